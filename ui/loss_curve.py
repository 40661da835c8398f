"""The loss while a model trains."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.PyQt.QtCore import QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPen, QPolygonF
from qgis.PyQt.QtWidgets import QWidget

from ..core.text import tr
from . import widgets

Points = Sequence[Sequence[float]]
_TRAINING, _VALIDATION = QColor("#3d9bd6"), QColor("#d97b00")


class LossCurve(QWidget):
    """The two lines measure differently, so each is drawn from 0 to its own highest value."""

    def __init__(self) -> None:
        super().__init__()
        self.loss: Points = []
        self.validation: Points = []
        self.setMinimumHeight(7 * self.fontMetrics().height())
        self.setAccessibleName(tr("Learning curve"))
        self.setToolTip(
            tr("Both lines should fall. If the dots rise again, the model at the lowest dot is kept.")
        )

    def show_curves(self, loss: Points, validation: Points) -> None:
        self.loss, self.validation = loss, validation
        self.update()

    def paintEvent(self, _: Any) -> None:
        painter = QPainter(self)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        line = self.fontMetrics().height()
        frame = QRectF(self.rect()).adjusted(4, line + 6, -4, -line - 2)
        steps = max([point[0] for point in (*self.loss, *self.validation)], default=0)
        painter.setPen(widgets.ink(self, 90))
        painter.drawPolyline(QPolygonF([frame.topLeft(), frame.bottomLeft(), frame.bottomRight()]))
        painter.setPen(widgets.ink(self))
        corner = Qt.AlignmentFlag.AlignBottom | Qt.AlignmentFlag.AlignRight
        painter.drawText(self.rect(), corner, tr("{count} steps").format(count=steps))
        lines = (
            (self.loss, _TRAINING, "— " + tr("Error in training"), Qt.AlignmentFlag.AlignLeft, 0),
            (
                self.validation,
                _VALIDATION,
                "● " + tr("Error on other ground"),
                Qt.AlignmentFlag.AlignRight,
                2.5,
            ),
        )
        for points, colour, label, side, dot in lines:
            painter.setPen(QPen(colour, 1.5))
            painter.setBrush(colour)
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignTop | side, label)
            top = max([value for _, value in points], default=0) or 1
            placed = [
                frame.bottomLeft() + QPointF(frame.width() * step / steps, -frame.height() * value / top)
                for step, value in points
            ]
            painter.drawPolyline(QPolygonF(placed))
            for point in placed if dot else ():
                painter.drawEllipse(point, dot, dot)
        painter.end()

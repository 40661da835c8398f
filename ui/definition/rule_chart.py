"""Height against density: the rule cells, the run's pixels under them, and thresholds to drag."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QPointF, QRectF, QSize, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QImage, QPainter, QPen
from qgis.PyQt.QtWidgets import QSizePolicy, QWidget

from ...core.classes import RULE_CELLS, RULE_CF_SF, RULE_NF_SF, RULE_OF
from ...core.definition import KEYS, THRESHOLDS, Definition
from ...core.histogram import PER_METRE, Histogram
from ...core.text import tr
from .. import widgets

_GRIP = 7
_CENTRE = Qt.AlignmentFlag.AlignCenter


def _is_height(key: str) -> bool:
    return KEYS[key].unit == "m"


class RuleChart(QWidget):
    """Heights are on a square-root scale, which leaves room for the low thresholds."""

    dragged = pyqtSignal(str, float)
    released = pyqtSignal()
    approached = pyqtSignal()

    def __init__(self, *, editable: bool = True) -> None:
        super().__init__()
        self._editable = editable
        self._definition = Definition()
        self._histogram: Histogram | None = None
        self._density: QImage | None = None
        self._marker: tuple[float, float] | None = None
        self._top = 30.0
        self._held: list[str] = []
        self._chosen = "tree_height"
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        if editable:
            self.setMouseTracking(True)
            self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
            self.setToolTip(
                tr(
                    "Drag a line to move its threshold. Shading shows where this map's pixels lie. "
                    "By keyboard, Space picks a line and the arrows move it."
                )
            )

    def sizeHint(self) -> QSize:
        return QSize(240, self.fontMetrics().height() * (12 if self._editable else 9))

    @property
    def dragging(self) -> bool:
        return bool(self._held)

    def show_definition(self, definition: Definition) -> None:
        self._definition = definition
        self._rescale()

    def show_pixels(self, histogram: Histogram | None) -> None:
        self._histogram, self._density = histogram, None
        self._rescale()

    def show_marker(self, th: float, tcd: float) -> None:
        self._marker = th, tcd
        self._rescale()

    def grip(self, key: str) -> QPointF:
        """Where a threshold's handle is. Partners have theirs apart, so that both can be had when they meet."""
        value, share = (
            getattr(self._definition, key),
            0.78 if key in ("tree_height", "closed_cover") else 0.92,
        )
        plot = self._plot()
        if _is_height(key):
            return QPointF(plot.left() + plot.width() * share, self.position(value, 0).y())
        return QPointF(self.position(0, value).x(), plot.bottom() - plot.height() * share)

    def position(self, th: float, tcd: float) -> QPointF:
        plot = self._plot()
        up = math.sqrt(min(max(th, 0) / self._top, 1))
        return QPointF(plot.left() + plot.width() * tcd / 100, plot.bottom() - plot.height() * up)

    def _plot(self) -> QRectF:
        line = self.fontMetrics().height()
        return QRectF(self.rect()).adjusted(line * 2.4, line * 0.5, -line * 0.9, -line * 2.1)

    def _rescale(self) -> None:
        if not self._held:
            heights = [20, self._definition.tree_height * 1.3, self._marker[0] * 1.1 if self._marker else 0]
            top = min(
                math.ceil(max(*heights, self._histogram.tallest() if self._histogram else 0) / 10) * 10, 60
            )
            if top != self._top:
                self._top, self._density = top, None
        self.update()

    def paintEvent(self, event: Any) -> None:
        painter = QPainter(self)
        font = painter.font()
        font.setPointSizeF(font.pointSizeF() * 0.85)
        painter.setFont(font)
        painter.setOpacity(1 if self.isEnabled() else 0.4)
        self._paint_cells(painter)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        self._paint_axes(painter)
        self._paint_thresholds(painter)
        if self._marker:
            painter.setPen(QPen(QColor("white"), 1.5))
            painter.setBrush(QColor("black"))
            painter.drawEllipse(self.position(*self._marker), 4.5, 4.5)

    def _paint_cells(self, painter: QPainter) -> None:
        d, plot = self._definition, self._plot()
        painter.fillRect(
            plot, QColor("#f4f4f4")
        )  # on a light ground in any theme, as the colours are for one
        if self._histogram:
            self._density = self._density or self._shading(self._histogram)
            painter.drawImage(plot, self._density)
        for code, low, high in (
            (RULE_OF, (d.tree_height, d.open_cover), (self._top, d.closed_cover)),
            (RULE_NF_SF, (d.shrub_height, d.closed_cover), (d.tree_height, 100)),
            (RULE_CF_SF, (d.tree_height, d.closed_cover), (self._top, 100)),
        ):
            colour = QColor(RULE_CELLS[code].colour)
            colour.setAlpha(125)
            painter.fillRect(QRectF(self.position(*low), self.position(*high)).normalized(), colour)

    def _shading(self, histogram: Histogram) -> QImage:
        edges = np.unique(np.rint(np.linspace(0, 1, 49) ** 2 * self._top * PER_METRE).astype(int))
        bands = np.add.reduceat(histogram.counts, edges[:-1]).astype(float)
        rows = np.searchsorted(edges, (np.arange(192) / 192) ** 2 * self._top * PER_METRE, "right") - 1
        weight = bands / np.diff(np.sqrt(edges))[:, None]
        most = np.percentile(weight[weight > 0], 97) if weight.any() else 1
        pixels = np.zeros((len(rows), bands.shape[1], 4), np.uint8)
        pixels[..., 3] = 190 * np.sqrt(np.minimum(weight / most, 1))[rows[::-1]]
        data = pixels.tobytes()
        return QImage(data, pixels.shape[1], pixels.shape[0], QImage.Format.Format_RGBA8888).copy()

    def _paint_axes(self, painter: QPainter) -> None:
        plot, line = self._plot(), self.fontMetrics().height()
        painter.setPen(widgets.ink(self))
        for cover in range(0, 101, 20):
            painter.drawText(
                QRectF(self.position(0, cover).x() - 20, plot.bottom(), 40, line), _CENTRE, str(cover)
            )
        right, last = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter, math.inf
        for height in (0, 1, 3, 5, 10, 20, 30, 40, 60):
            y = self.position(height, 0).y()
            if height <= self._top and last - y > line * 0.7:
                painter.drawText(QRectF(0, y - line / 2, plot.left() - 4, line), right, str(height))
                last = y
        painter.drawText(
            QRectF(plot.left(), plot.bottom() + line, plot.width(), line), _CENTRE, tr("Canopy density (%)")
        )
        painter.save()
        painter.rotate(-90)
        painter.drawText(
            QRectF(-self.height(), 0, self.height() + line * 1.6, line), _CENTRE, tr("Tree height (m)")
        )
        painter.restore()

    def _paint_thresholds(self, painter: QPainter) -> None:
        plot = self._plot()
        for key in THRESHOLDS:
            grip = self.grip(key)
            lit = key in self._held or (self.hasFocus() and key == self._chosen)
            painter.setPen(QPen(QColor("#0072b2" if lit else "#303030"), 2 if lit else 1))
            if _is_height(key):
                painter.drawLine(QPointF(plot.left(), grip.y()), QPointF(plot.right(), grip.y()))
            else:
                painter.drawLine(QPointF(grip.x(), plot.top()), QPointF(grip.x(), plot.bottom()))
            if self._editable:
                label = f"{getattr(self._definition, key):g} {KEYS[key].unit}"
                box = QRectF(painter.fontMetrics().boundingRect(label)).adjusted(-4, 0, 4, 0)
                box.moveCenter(grip)
                painter.setBrush(QColor("white"))
                painter.drawRoundedRect(box, 4, 4)
                painter.drawText(box, _CENTRE, label)

    def _near(self, point: Any) -> list[str]:
        """The threshold under the pointer, in a list of one or none."""

        def distances(key: str) -> tuple[float, float]:
            offset = self.grip(key) - QPointF(point)
            across = abs(offset.y() if _is_height(key) else offset.x())
            to_grip = math.hypot(offset.x(), offset.y())
            return 0 if to_grip < 2 * _GRIP else across, to_grip

        nearest = min(THRESHOLDS, key=distances)
        return [nearest] if self._editable and distances(nearest)[0] <= _GRIP else []

    def enterEvent(self, event: Any) -> None:
        self.approached.emit()

    def mousePressEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._held = self._near(event.pos())
            self._chosen = next(iter(self._held), self._chosen)
            self.update()

    def mouseMoveEvent(self, event: Any) -> None:
        plot, point = self._plot(), event.pos()
        for key in self._held:
            up = min(max((plot.bottom() - point.y()) / plot.height(), 0), 1)
            self._move(
                key,
                up * up * self._top if _is_height(key) else 100 * (point.x() - plot.left()) / plot.width(),
            )
        shapes = Qt.CursorShape
        over = [
            shapes.SplitVCursor if _is_height(key) else shapes.SplitHCursor
            for key in self._held or self._near(point)
        ]
        self.setCursor(next(iter(over), shapes.ArrowCursor))

    def mouseReleaseEvent(self, event: Any) -> None:
        if self._held:
            self._held = []
            self._rescale()
            self.released.emit()

    def keyPressEvent(self, event: Any) -> None:
        keys = Qt.Key
        steps = {keys.Key_Up: 1, keys.Key_Right: 1, keys.Key_Down: -1, keys.Key_Left: -1}
        if event.key() == keys.Key_Space:
            self._chosen = THRESHOLDS[(THRESHOLDS.index(self._chosen) + 1) % len(THRESHOLDS)]
            self.update()
        elif event.key() in steps:
            value = getattr(self._definition, self._chosen)
            self._move(self._chosen, value + steps[event.key()] * KEYS[self._chosen].step)
        else:
            super().keyPressEvent(event)

    def _move(self, key: str, value: float) -> None:
        step, (low, high) = KEYS[key].step, self._definition.limits(key)
        value = min(max(round(round(value / step) * step, 6), low), high)
        if value != getattr(self._definition, key):
            self.dragged.emit(key, value)

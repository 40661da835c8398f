"""One plot: its pictures side by side, its values beside the map's, the explanation and the verdict."""

from __future__ import annotations

import base64
from collections.abc import Mapping, Sequence
from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QRect, QRectF, QSize, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QIcon, QImage, QPainter, qGray
from qgis.PyQt.QtWidgets import QGridLayout, QLineEdit, QSizePolicy, QVBoxLayout, QWidget

from ...core.markup import join, tag
from ...core.plots import records
from ...core.plots.records import Record
from ...core.plots.verdicts import VERDICTS
from ...core.text import later, tr
from .. import widgets
from .sheet import MarkupView

_SLOTS = ("imagery", "th", "tcd", "forest_type", "correction")
_VERDICT_TIPS = {
    "map_wrong": later("The plot is right and the map is not (Ctrl+1)"),
    "plot_outdated": later("The stand has changed since the plot was surveyed (Ctrl+2)"),
    "definitions_differ": later("Both are right, each by its own definition of forest (Ctrl+3)"),
}


class Picture(QWidget):
    """A square image between its title and its legend, as large as there is room for."""

    def __init__(self) -> None:
        super().__init__()
        self.title, self.image = "", QImage()
        self._legend: Sequence[Sequence[str]] = ()
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Expanding)
        self.setMinimumSize(70, 100)

    def sizeHint(self) -> QSize:
        return QSize(120, 150)

    def show_image(self, title: str, image: QImage) -> None:
        self.title, self.image = title, image
        self.setAccessibleName(title)
        self.update()

    def show_picture(self, picture: Mapping[str, Any]) -> None:
        """One of the engine's."""
        self._legend = picture["legend"]
        lines = (join([records.legend([entry]), tag("br")]) for entry in self._legend)
        self.setToolTip(tag("qt", *lines, tr("The outline is the footprint, and the red dot its centre.")))
        self.show_image(
            picture["title"], QImage.fromData(base64.b64decode(picture["source"].partition(",")[2]))
        )

    def paintEvent(self, _event: object) -> None:
        painter, font = QPainter(self), self.font()
        font.setPointSizeF(font.pointSizeF() * 0.85)
        painter.setFont(font)
        painter.setPen(widgets.ink(self))
        line = painter.fontMetrics().height() + 2
        title = painter.fontMetrics().elidedText(self.title, Qt.TextElideMode.ElideRight, self.width())
        painter.drawText(QRect(0, 0, self.width(), line), Qt.AlignmentFlag.AlignLeft, title)
        side = min(self.width(), self.height() - 2 * line - 2)
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        painter.fillRect(QRect(0, line, side, side), widgets.ink(self, 20))
        if self.image.isNull():
            return
        painter.drawImage(QRect(0, line, side, side), self.image)
        for number, (colour, _, brief) in enumerate(self._legend):
            width = side / len(self._legend)
            box = QRectF(number * width, line + side + 2, width, line)
            painter.fillRect(box, QColor(colour))
            painter.setPen(QColor("black" if qGray(QColor(colour).rgb()) > 120 else "white"))
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, brief)


class PlotCard(QWidget):
    judged = pyqtSignal()
    """The verdict or the note was changed."""

    def __init__(self) -> None:
        super().__init__()
        self.heading = widgets.text()
        self.heading.setStyleSheet("font-weight: bold")
        self.pictures = {slot: Picture() for slot in _SLOTS}
        self.values, self.words = (
            MarkupView(tr("The plot’s values beside the map’s")),
            MarkupView(tr("Explanation")),
        )
        self.verdicts = {
            key: widgets.button(tr(label), tr(_VERDICT_TIPS[key])) for key, label in VERDICTS.items()
        }
        for number, (key, button) in enumerate(self.verdicts.items(), start=1):
            button.setCheckable(True)
            button.setAutoDefault(False)
            button.setShortcut(f"Ctrl+{number}")
            button.clicked.connect(lambda on, key=key: self._choose(key if on else ""))
        self.note = QLineEdit()
        self.note.setPlaceholderText(tr("Your note"))
        self.note.setToolTip(
            tr("Saved as you type, in a file of ForestLens’s own. Enter goes to the next plot.")
        )
        self.note.textEdited.connect(self.judged)

        middle = QGridLayout()
        middle.setSpacing(4)
        middle.addWidget(self.values, 0, 0)
        middle.addWidget(self.words, 0, 1)
        middle.setColumnStretch(0, 13)
        middle.setColumnStretch(1, 11)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(4, 0, 0, 0)
        layout.setSpacing(4)
        layout.addWidget(self.heading)
        layout.addLayout(widgets.row(*self.pictures.values()), 1)
        layout.addLayout(middle, 1)
        layout.addLayout(widgets.row(*self.verdicts.values()))
        layout.addWidget(self.note)
        self.show_plot(None)

    @property
    def verdict(self) -> str:
        return next((key for key, button in self.verdicts.items() if button.isChecked()), "")

    def show_plot(self, plot: Record | None) -> None:
        """What is known at once. `show_details` adds what the engine finds."""
        for picture in self.pictures.values():
            picture.show_image(picture.title if plot else "", QImage())
        for control in (self.note, *self.verdicts.values()):
            control.setEnabled(plot is not None and plot["x"] is not None)
        self._check(plot["verdict"] if plot else "")
        if self.note.text() != (note := plot["note"] if plot else ""):
            self.note.setText(note)
        if plot is None:
            self.heading.setText(tr("Choose a plot in the table."))
            self.values.clear()
            self.words.clear()
            return
        self.heading.setText(f"{records.marked_name(plot)} · {records.outcome_label(plot)}")
        self.values.show_markup(records.values_table(plot, plot["map_top_height"]))
        if not records.on_map(plot):
            cause = records.reason(plot) or tr("Its centre lies beyond this map.")
            self.show_words(f"{cause} {tr('It is row {row} of the plots.').format(row=plot['row'])}")
        else:
            self.words.clear()

    def show_details(self, plot: Record, details: Mapping[str, Any]) -> None:
        found = {picture["key"]: picture for picture in details["pictures"]}
        for slot, widget in self.pictures.items():
            widget.setVisible(slot in found or slot == "imagery")
            if picture := found.get(slot):
                widget.show_picture(picture)
        self.values.show_markup(records.values_table(plot, details["top_height"]))
        self.show_words(f"{records.reason(plot)} {details['explanation']}")

    def show_words(self, words: str) -> None:
        self.words.setPlainText(words.strip())

    def _check(self, verdict: str) -> None:
        for key, button in self.verdicts.items():
            button.setChecked(key == verdict)
            tick = QgsApplication.getThemeIcon("mIconSuccess.svg")
            button.setIcon(tick if key == verdict else QIcon())

    def _choose(self, verdict: str) -> None:
        self._check(verdict)
        self.judged.emit()

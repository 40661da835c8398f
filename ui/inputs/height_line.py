"""One line that says how a layer of heights will be read, and the controls that change it."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QFormLayout, QToolButton, QVBoxLayout, QWidget

from ...core.height_reading import UNITS
from ...core.text import tr
from .. import widgets
from .height_settings import GAPS, UNIT


class HeightLine(QWidget):
    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self._layer: Any = None
        self.words = widgets.text(small=True)
        self.change = QToolButton()
        self.change.setText(tr("Change"))
        self.change.setToolTip(tr("Set the unit of the heights, and what their gaps are"))
        self.change.setCheckable(True)
        self.change.setFont(self.words.font())
        self.unit = _choice(
            {unit: tr(title) for unit, title in UNITS.items()}, tr("The unit of the canopy heights")
        )
        self.gaps = _choice(
            {"ground": tr("Ground"), "no-data": tr("No data")},
            tr("What pixels without a value are. Some tools leave out the ground between the crowns."),
        )
        self._controls = QWidget()
        form = QFormLayout(self._controls)
        form.addRow(tr("Heights in"), self.unit)
        form.addRow(tr("Gaps are"), self.gaps)
        line = widgets.row(self.words, self.change)
        line.setStretch(0, 1)
        line.setAlignment(self.change, Qt.AlignmentFlag.AlignTop)
        layout = QVBoxLayout(self)
        layout.addLayout(line)
        layout.addWidget(self._controls)
        for part in (form, layout):
            part.setContentsMargins(0, 0, 0, 0)
        self._controls.hide()
        self.change.toggled.connect(self._controls.setVisible)
        self.unit.currentIndexChanged.connect(lambda: self._remember(UNIT, self.unit))
        self.gaps.currentIndexChanged.connect(lambda: self._remember(GAPS, self.gaps))

    def show_layer(self, layer: Any, form: str) -> None:
        if layer is not self._layer:
            self._layer = None  # so that showing its values stores none
            for key, box in ((UNIT, self.unit), (GAPS, self.gaps)):
                box.setCurrentIndex(max(0, box.findData(layer.customProperty(key, "") if layer else "")))
            self._layer = layer
        self.setVisible(layer is not None and form != "image")
        self.gaps.setEnabled(form == "height")

    def _remember(self, key: str, box: QComboBox) -> None:
        if self._layer is not None:
            self._layer.setCustomProperty(key, box.currentData())
            self.changed.emit()


def _choice(titles: dict[str, str], tip: str) -> Any:
    box = widgets.narrow(QComboBox())
    for value, title in {"": tr("Guess"), **titles}.items():
        box.addItem(title, value)
    box.setToolTip(tip)
    return box

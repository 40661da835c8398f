"""The controls for her word on land use."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QFormLayout,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ...core.classes import ABBREVIATIONS, FOREST_TYPES, LAND_USES
from ...core.run import Run
from ...core.text import tr
from .. import widgets
from ..area_table import hectares
from .hectares import LandUseHectares

_ROWS_SHOWN = 4


class LandUsePanel(QWidget):
    hidden = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.layer = widgets.layer_box(
            tr("A polygon layer, with its filter. The map keeps a copy."), widgets.POLYGONS
        )
        self.exclude = widgets.button(tr("Never forest"), tr("Such as settlements, orchards and parks"))
        self.include = widgets.button(tr("Always forest"), tr("Such as felled, windthrown and young stands"))
        self.forest_class = widgets.narrow(QComboBox())
        for entry, key in zip(FOREST_TYPES, ABBREVIATIONS):
            self.forest_class.addItem(widgets.swatch_icon(entry.colour), tr(entry.name), key)
        self.forest_class.setToolTip(tr("The class that you draw"))
        self.reason = QLineEdit()
        self.reason.setPlaceholderText(tr("Such as: felled last winter"))
        self.reason.setToolTip(tr("Why the drawn polygons have that class"))
        self.draw = widgets.button(tr("Draw"), tr("Click each corner on the map, and right-click to finish."))
        self.draw.setCheckable(True)
        self.how = widgets.text(self.draw.toolTip(), small=True)
        self.entries = QListWidget()
        self.entries.setToolTip(tr("Your layers and drawings, with the hectares that they cover"))
        self.entries.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.undo = widgets.icon_button("mActionUndo.svg", tr("Take back the last layer or drawing"))
        self.remove = widgets.icon_button("mActionDeleteSelected.svg", tr("Take back the selected one"))
        self.effects = LandUseHectares()

        form = QFormLayout()
        form.addRow(tr("Layer"), self.layer)
        form.addRow(widgets.row(self.exclude, self.include))
        form.addRow(tr("Reason"), self.reason)
        form.addRow(tr("Class"), widgets.row(self.forest_class, self.draw))
        buttons = QVBoxLayout()
        buttons.addWidget(self.undo)
        buttons.addWidget(self.remove)
        buttons.addStretch()
        self._given = QWidget()
        self._given.setLayout(given := widgets.row(self.entries))
        given.addLayout(buttons)
        given.setContentsMargins(0, 0, 0, 0)
        layout = QVBoxLayout(self)
        layout.addWidget(
            widgets.text(
                tr("No image shows land use. Name a layer, or draw: your word is final."), small=True
            )
        )
        layout.addLayout(form)
        for widget in (self.how, self._given, self.effects):
            layout.addWidget(widget)
        self.how.hide()
        self.draw.toggled.connect(self.how.setVisible)
        self.layer.layerChanged.connect(self._enable)
        self.entries.itemSelectionChanged.connect(self._enable)

    @property
    def selected_numbers(self) -> list[int]:
        return [item.data(Qt.ItemDataRole.UserRole) for item in self.entries.selectedItems()]

    def show_run(self, run: Run | None) -> None:
        self.setEnabled(run is not None)
        self.entries.clear()
        for entry in reversed(run.land_use if run else []):
            words = f"{hectares(entry.area_ha)} · {entry.title}"
            item = QListWidgetItem(widgets.swatch_icon(LAND_USES[entry.code].colour), words, self.entries)
            item.setData(Qt.ItemDataRole.UserRole, entry.number)
            item.setToolTip(widgets.plain_tip(f"{entry.title} ({entry.date})"))
        rows = min(max(self.entries.count(), 3), _ROWS_SHOWN)
        self.entries.setFixedHeight(rows * max(self.entries.sizeHintForRow(0), 16) + 6)
        self._given.setVisible(bool(self.entries.count()))
        self.effects.show_run(run)
        self._enable()

    def hideEvent(self, event: Any) -> None:
        self.hidden.emit()

    def _enable(self) -> None:
        for button in (self.exclude, self.include):
            button.setEnabled(self.layer.currentLayer() is not None)
        self.remove.setEnabled(bool(self.selected_numbers))

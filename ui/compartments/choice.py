"""Her compartments and the field that names them. The project remembers both, for the table and the sheet."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QFormLayout, QWidget

from ...core.jobs.declaration import options_of
from ...core.jobs.table import TableJob
from ...core.text import tr
from .. import widgets
from ..analyses.choosers import LayerChoice

_LAYER, _FIELD = ("forestlens", "compartments"), ("forestlens", "compartment_names")


class CompartmentChoice(QWidget):
    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.layers, self.field = LayerChoice(widgets.POLYGONS, None), widgets.narrow(QComboBox())
        self.rows = QFormLayout(self)
        self.rows.setContentsMargins(0, 0, 0, 0)
        self.add_row("polygons", self.layers)
        self.add_row("name_field", self.field)
        self.layers.layerChanged.connect(self._layer_changed)
        self.field.currentIndexChanged.connect(self.changed)
        self.layers.activated.connect(self._remember)
        self.field.activated.connect(self._remember)
        self._layer_changed()

    def add_row(self, name: str, control: QWidget) -> None:
        option = options_of(TableJob)[name]
        control.setToolTip(tr(option.help))
        self.rows.addRow(tr(option.label), control)

    @property
    def layer(self) -> Any:
        return self.layers.currentLayer()

    @property
    def name_field(self) -> str | None:
        return self.field.currentData() or None

    def recall(self) -> None:
        project = QgsProject.instance()
        if (layer := project.mapLayer(project.readEntry(*_LAYER)[0])) is not None:
            self.layers.setLayer(layer)
            self.field.setCurrentIndex(max(0, self.field.findData(project.readEntry(*_FIELD)[0])))

    def showEvent(self, event: Any) -> None:
        self.recall()

    def _layer_changed(self, *_: object) -> None:
        self.field.blockSignals(True)
        self.field.clear()
        self.field.addItem(tr("Automatic"), "")
        for name in () if self.layer is None else self.layer.fields().names():
            self.field.addItem(name, name)
        self.field.blockSignals(False)
        self.field.setEnabled(self.layer is not None)
        self.changed.emit()

    def _remember(self) -> None:
        project = QgsProject.instance()
        project.writeEntry(*_LAYER, "" if self.layer is None else self.layer.id())
        project.writeEntry(*_FIELD, self.name_field or "")

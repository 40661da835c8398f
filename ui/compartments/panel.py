"""The section's controls. It is passive."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QAbstractItemView, QHeaderView, QTableView, QVBoxLayout, QWidget

from ...core import species
from ...core.jobs.table import TableResult
from ...core.text import tr
from .. import widgets
from ..analyses.choosers import LayerChoice
from .choice import CompartmentChoice
from .rows import CompartmentRows

_ROWS_IN_VIEW = 9


def is_species_map(layer: Any) -> bool:
    return Path(layer.source()).name == f"{species.METHOD}.tif"


class CompartmentsPanel(QWidget):
    shown = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.choice, self.species = CompartmentChoice(), LayerChoice(widgets.RASTERS, is_species_map)
        self.choice.add_row("species", self.species)
        self._no_species: list[str] = []
        self.rows, self.table = CompartmentRows(), QTableView()
        self.note = widgets.text(small=True)
        self.export = widgets.main_button(
            tr("Export the table…"), tr("A workbook (.xlsx), a CSV file or a GeoPackage")
        )
        self._set_up_table()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(4, 4, 4, 4)
        for part in (self.choice, self.table, self.note, self.export):
            layout.addWidget(part)

    def offer_species(self) -> None:
        """Only species maps, and no empty box if there is none."""
        layers = list(QgsProject.instance().mapLayers().values())
        others = [layer for layer in layers if not is_species_map(layer)]
        # Setting it makes the box announce its layer, which starts a count.
        if (ids := [layer.id() for layer in others]) != self._no_species:
            self._no_species = ids
            self.species.setExceptedLayerList(others)
        for widget in (self.species, self.choice.rows.labelForField(self.species)):
            widget.setVisible(len(others) < len(layers))

    def show_result(self, result: TableResult | None, note: str) -> None:
        chosen = [self.rows.order[index.row()] for index in self.table.selectionModel().selectedRows()]
        self.rows.show_result(result)
        self.note.setText(note)
        self.table.setVisible(result is not None)
        self.table.setEnabled(True)
        self.export.setEnabled(result is not None)
        self.table.resizeColumnsToContents()
        for place in set(chosen).intersection(self.rows.order):
            self.table.selectRow(self.rows.order.index(place))
        rows = self.table.verticalHeader().defaultSectionSize() * min(len(self.rows.order), _ROWS_IN_VIEW)
        bars = (self.table.horizontalHeader(), self.table.horizontalScrollBar())
        self.table.setFixedHeight(rows + sum(bar.sizeHint().height() for bar in bars) + 4)

    def show_counting(self) -> None:
        """The figures are those of the map before, so they are greyed."""
        self.table.setEnabled(False)
        self.note.setText(tr("Counting the hectares") + "…")

    def showEvent(self, event: Any) -> None:
        self.shown.emit()

    def _set_up_table(self) -> None:
        table, line = self.table, self.fontMetrics().height()
        table.setModel(self.rows)
        table.setToolTip(tr("Click a row to zoom to its compartment, or a heading to sort"))
        table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        table.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        table.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        table.setTabKeyNavigation(False)
        table.setCornerButtonEnabled(False)
        names, headings = table.verticalHeader(), table.horizontalHeader()
        names.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        names.setDefaultSectionSize(line + 6)
        names.setMaximumWidth(7 * line)
        names.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        headings.setResizeContentsPrecision(20)
        headings.setHighlightSections(False)
        headings.setDefaultAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignBottom)
        headings.sectionClicked.connect(self.rows.sort_by)

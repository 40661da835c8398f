"""Shows how the plots would be read, and lets the user change every guess."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem
from qgis.gui import QgsProjectionSelectionWidget
from qgis.PyQt.QtCore import QSignalBlocker, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QAbstractItemView,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QGridLayout,
    QHeaderView,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from ...core.plots.outcomes import CLASS_LABELS
from ...core.plots.schemes import SCHEMES
from ...core.text import later, tr
from .. import widgets

_COLUMNS = {
    "x_field": (later("&X (east)"), later("The column of eastings or longitudes")),
    "y_field": (later("&Y (north)"), later("The column of northings or latitudes")),
    "id_field": (later("&Name"), later("The column that names each plot")),
    "class_field": (
        later("C&lass"),
        later("The column that says whether a plot is forest, and of which type"),
    ),
    "cover_field": (later("Co&ver"), later("Canopy cover in per cent, to set against the map’s density")),
    "height_field": (later("&Height"), later("Top height in metres, to set against the map’s")),
    "year_field": (
        later("Y&ear"),
        later("Where a spot was visited more than once, only the latest visit counts"),
    ),
}


class ReadingDialog(QDialog):
    chosen = pyqtSignal(str, str)
    """A field of `Choices`, and its new value."""
    code_classed = pyqtSignal(str, str)
    guess_again = pyqtSignal()

    def __init__(self, parent: QWidget, name: str) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("How to read {name}").format(name=name))
        self.boxes: dict[str, QComboBox] = {}
        self._form = form = QFormLayout()
        form.setSpacing(6)
        form.addRow(
            tr("&Sheet or layer"), self._box("layer", tr("The part of the file that holds the plots"))
        )
        for key, (label, tip) in _COLUMNS.items():
            form.addRow(tr(label), self._box(key, tr(tip)))
        self.crs = QgsProjectionSelectionWidget()
        self.crs.setOptionVisible(QgsProjectionSelectionWidget.CrsOption.CrsNotSet, True)
        self.crs.setNotSetText(tr("Not known yet"))
        self.crs.setToolTip(tr("The coordinate system that the plots’ positions are written in"))
        self.crs.crsChanged.connect(
            lambda crs: self.chosen.emit(
                "crs", crs.authid() if crs.authid().startswith("EPSG:") else crs.toWkt()
            )
        )
        form.insertRow(3, tr("Coordinates in"), self.crs)

        schemes = QFormLayout()
        schemes.setSpacing(6)
        schemes.addRow(
            tr("Class c&odes"), self._box("scheme", tr("A ready-made reading of the class column"))
        )
        self.codes = _table(tr("What each value of the class column means. Your changes are remembered."))
        self.codes.setColumnCount(3)
        self.codes.setHorizontalHeaderLabels([tr("Value"), tr("Plots"), tr("Means")])
        for column, mode in enumerate(("Stretch", "ResizeToContents", "Stretch")):
            self.codes.horizontalHeader().setSectionResizeMode(column, getattr(QHeaderView.ResizeMode, mode))
        self.rows = _table(tr("The first rows of the plots"))
        self.status, self.notes = widgets.text(), widgets.text(small=True)
        self.status.setStyleSheet("font-weight: bold")

        kinds = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel)
        self.ok = buttons.button(kinds.Ok)
        self.ok.setText(tr("Compare with the map"))
        self.ok.setToolTip(tr("Read the plots like this. The file itself is never changed."))
        again = buttons.addButton(tr("Guess again"), QDialogButtonBox.ButtonRole.ResetRole)
        again.setToolTip(tr("Drop these choices, and guess them all afresh"))
        again.setAutoDefault(False)
        again.clicked.connect(self.guess_again)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)

        layout = QGridLayout(self)
        layout.setHorizontalSpacing(16)
        layout.addLayout(form, 0, 0, 2, 1)
        layout.addLayout(schemes, 0, 1)
        layout.addWidget(self.codes, 1, 1)
        for row, part in enumerate((self.rows, self.status, self.notes, buttons), start=2):
            layout.addWidget(part, row, 0, 1, 2)
        for column in (0, 1):
            layout.setColumnStretch(column, 1)
        layout.setRowStretch(2, 1)
        self.resize(860, 580)

    def show_waiting(self) -> None:
        self.ok.setEnabled(False)

    def show_problem(self, message: str) -> None:
        self.status.setText(message)
        self.ok.setEnabled(False)

    def show_preview(self, preview: Mapping[str, Any]) -> None:
        choices = preview["choices"]
        together = [] if choices["layer"] else [(tr("All folders"), "")]
        self._fill("layer", [*together, *((name, name) for name in preview["layers"])], choices)
        self._fill("scheme", [(tr(scheme.title), key) for key, scheme in SCHEMES.items()], choices)
        for key in _COLUMNS:
            from_geometry = preview["has_geometry"] and key in ("x_field", "y_field")
            nothing = tr("(from the geometry)") if from_geometry else tr("(none)")
            self._fill(key, [(nothing, ""), *((name, name) for name in preview["columns"])], choices)
        for part in (self.boxes["layer"], self._form.labelForField(self.boxes["layer"])):
            part.setVisible(len(preview["layers"]) > 1)
        with QSignalBlocker(self.crs):
            self.crs.setCrs(QgsCoordinateReferenceSystem(choices["crs"] or ""))
        self._show_codes(preview["codes"], with_cover=choices["scheme"] == "swiss-nfi")
        self._show_rows(preview["columns"])
        self.notes.setText("\n".join(preview["notes"]))
        if preview["problem"]:
            self.show_problem(preview["problem"])
        else:
            self.status.setText(tr("Plots on the map: {on_map} of {total}").format(**preview))
            self.ok.setEnabled(True)

    def _box(self, key: str, tip: str) -> QComboBox:
        box = self.boxes[key] = widgets.narrow(QComboBox())
        box.setToolTip(tip)
        box.activated.connect(lambda _: self.chosen.emit(key, box.currentData()))
        return box

    def _fill(self, key: str, entries: Sequence[tuple[str, str]], choices: Mapping[str, Any]) -> None:
        box = self.boxes[key]
        if [(box.itemText(n), box.itemData(n)) for n in range(box.count())] != list(entries):
            box.clear()
            for label, value in entries:
                box.addItem(label, value)
        box.setCurrentIndex(box.findData(choices[key] or ""))

    def _show_codes(self, codes: Sequence[Mapping[str, Any]], with_cover: bool) -> None:
        """The boxes of the rows stay, so that the keyboard's focus does."""
        self.codes.setRowCount(len(codes))
        for row, code in enumerate(codes):
            self.codes.setItem(row, 0, QTableWidgetItem(code["code"] or tr("(empty)")))
            self.codes.setItem(row, 1, QTableWidgetItem(str(code["plots"])))
            if (box := self.codes.cellWidget(row, 2)) is None:
                box = widgets.narrow(QComboBox())
                for key, label in CLASS_LABELS.items():
                    box.addItem(tr(label), key)
                box.activated.connect(partial(self._classed, box))
                self.codes.setCellWidget(row, 2, box)
            box.setProperty("code", code["code"])
            box.setItemText(
                box.findData("F"), tr("Forest, typed by its cover") if with_cover else tr(CLASS_LABELS["F"])
            )
            box.setCurrentIndex(box.findData(code["class"]))

    def _classed(self, box: QComboBox, _index: int) -> None:
        self.code_classed.emit(box.property("code"), box.currentData())

    def _show_rows(self, columns: Mapping[str, Sequence[str]]) -> None:
        self.rows.setColumnCount(len(columns))
        self.rows.setHorizontalHeaderLabels(list(columns))
        self.rows.setRowCount(max(map(len, columns.values()), default=0))
        for column, cells in enumerate(columns.values()):
            for row, cell in enumerate(cells):
                self.rows.setItem(row, column, QTableWidgetItem(cell[:60]))
        self.rows.resizeColumnsToContents()


def _table(tip: str) -> QTableWidget:
    table = QTableWidget()
    table.setToolTip(tip)
    table.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
    table.setSelectionMode(QAbstractItemView.SelectionMode.NoSelection)
    table.setTabKeyNavigation(False)
    table.verticalHeader().hide()
    table.verticalHeader().setDefaultSectionSize(table.fontMetrics().height() + 9)
    return table

"""The table's rows: the total, and then the compartments in the order that she chose."""

from __future__ import annotations

import math
from typing import Any

from qgis.PyQt.QtCore import QAbstractTableModel, QLocale, QModelIndex, Qt
from qgis.PyQt.QtGui import QFont

from ...core import compartments
from ...core.compartments import TableColumn
from ...core.jobs.table import TableResult, columns_of
from ...core.text import tr
from .. import widgets
from ..plots.table import _natural

_FIRST = (compartments.FOREST, compartments.TOTAL, compartments.TOP_HEIGHT)
"""Those that a narrow dock has room for."""
_ROLES = Qt.ItemDataRole
_RIGHT = 0x82
"""Right and vertically centred, as a number: under Qt 5 a model's flags do not reach its view."""


class CompartmentRows(QAbstractTableModel):
    """Names are the rows' headings, so that they stay in view."""

    def __init__(self) -> None:
        super().__init__()
        self.result: TableResult | None = None
        self.columns: list[TableColumn] = []
        self.order: list[int | None] = []
        """For each row, its compartment's place in the layer. The total has none."""
        self.sorted_by: TableColumn | None = None
        self.descending = True

    def show_result(self, result: TableResult | None) -> None:
        self.beginResetModel()
        self.result, self.columns, self.order = result, [], []
        if result:
            self.columns = list(columns_of(result, _FIRST))
            self.order = [None, *self._sorted(result)]
        self.endResetModel()

    def sort_by(self, section: int) -> None:
        """Largest first, at the next click smallest first, and then by name again."""
        again = self.columns[section] == self.sorted_by
        self.sorted_by = None if again and not self.descending else self.columns[section]
        self.descending = not again
        self.show_result(self.result)

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return 0 if parent is not None and parent.isValid() else len(self.order)

    def columnCount(self, parent: QModelIndex | None = None) -> int:
        return len(self.columns)

    def headerData(self, section: int, orientation: Any, role: int = _ROLES.DisplayRole) -> Any:
        if not self.result or role not in (_ROLES.DisplayRole, _ROLES.ToolTipRole):
            return None
        if orientation == Qt.Orientation.Vertical:
            place = self.order[section]
            words = tr("Total") if place is None else self.result["names"][place]
        else:
            column = self.columns[section]
            arrow = " ▲▼"[1 + self.descending] if column == self.sorted_by else ""
            words = "\n".join([*tr(column.title).rsplit(" ", 1), f"{column.unit} {arrow}".strip()])
        return words if role == _ROLES.DisplayRole else widgets.plain_tip(words)

    def data(self, index: QModelIndex, role: int = _ROLES.DisplayRole) -> Any:
        place, column = self.order[index.row()], self.columns[index.column()]
        if role == _ROLES.DisplayRole and self.result:
            value = (self.result["totals"] if place is None else self.result["rows"][place])[column.key]
            return "–" if value is None else QLocale().toString(float(value), "f", column.decimals)
        if role == _ROLES.TextAlignmentRole:
            return _RIGHT
        if role == _ROLES.FontRole and place is None:
            bold = QFont()
            bold.setBold(True)
            return bold
        return None

    def _sorted(self, result: TableResult) -> list[int]:
        places = sorted(range(len(result["rows"])), key=lambda place: _natural(result["names"][place]))
        if self.sorted_by not in self.columns or self.sorted_by is None:
            return places
        sign, values = -1 if self.descending else 1, [row[self.sorted_by.key] for row in result["rows"]]
        keys = [math.inf if value is None else sign * value for value in values]
        return sorted(places, key=keys.__getitem__)

"""The plots as a table that sorts and filters quickly, however many they are."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import Any, Callable

from qgis.PyQt.QtCore import QAbstractTableModel, QModelIndex, Qt

from ...core.plots import records
from ...core.plots.outcomes import COLOURS, DISAGREEMENTS, OUTCOMES
from ...core.plots.records import Record
from ...core.plots.sections import class_label
from ...core.text import later, tr
from .. import widgets

_COLUMNS: tuple[tuple[str, Callable[[Record], Any]], ...] = (
    (later("Plot"), lambda plot: plot["plot"]),
    (later("Outcome"), records.outcome_label),
    (later("Verdict"), records.verdict_label),
    (
        later("Plot’s class"),
        lambda plot: class_label(plot["plot_class"]) if plot["plot_class"] else plot["plot_code"],
    ),
    (later("Map’s class"), lambda plot: class_label(plot["map_class"])),
    (later("TH (m)"), lambda plot: None if plot["map_th"] is None else round(plot["map_th"], 1)),
    (later("TCD (%)"), lambda plot: None if plot["map_tcd"] is None else round(plot["map_tcd"])),
    (
        later("Note"),
        lambda plot: " · ".join(filter(None, [plot["note"] or records.reason(plot), *records.marks(plot)])),
    ),
)
_OUTCOME_COLUMN = 1


class PlotTable(QAbstractTableModel):
    """A plot is known by its index in `plots`; `order` has that index for each row shown."""

    def __init__(self) -> None:
        super().__init__()
        self.plots: list[dict[str, Any]] = []
        self.order: list[int] = []
        self._outcomes: Collection[str] = DISAGREEMENTS
        self._sorting = (-1, False)
        self._icons = {outcome: widgets.swatch_icon(COLOURS[outcome]) for outcome in OUTCOMES}

    def show_plots(self, plots: list[dict[str, Any]], outcomes: Collection[str]) -> None:
        self.beginResetModel()
        self.plots, self._outcomes = plots, outcomes
        self.order = [index for index in self.in_order() if plots[index]["outcome"] in outcomes]
        self.endResetModel()

    def in_order(self) -> list[int]:
        """All plots as they are sorted, also those that are filtered out."""
        column, descending = self._sorting
        if column < 0:
            return list(range(len(self.plots)))
        keys = [_natural(_COLUMNS[column][1](plot)) for plot in self.plots]
        return sorted(range(len(keys)), key=keys.__getitem__, reverse=descending)

    def plot_changed(self, index: int) -> None:
        if index in self.order:
            row = self.order.index(index)
            self.dataChanged.emit(self.index(row, 0), self.index(row, len(_COLUMNS) - 1))

    def sort(self, column: int, order: Any = Qt.SortOrder.AscendingOrder) -> None:
        self._sorting = column, order == Qt.SortOrder.DescendingOrder
        self.show_plots(self.plots, self._outcomes)

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return 0 if parent is not None and parent.isValid() else len(self.order)

    def columnCount(self, parent: QModelIndex | None = None) -> int:
        return len(_COLUMNS)

    def headerData(self, section: int, orientation: Any, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if orientation == Qt.Orientation.Horizontal and role == Qt.ItemDataRole.DisplayRole:
            return tr(_COLUMNS[section][0])
        return None

    def data(self, index: QModelIndex, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        plot = self.plots[self.order[index.row()]]
        if role == Qt.ItemDataRole.DisplayRole:
            return _COLUMNS[index.column()][1](plot)
        if role == Qt.ItemDataRole.DecorationRole and index.column() == _OUTCOME_COLUMN:
            return self._icons[plot["outcome"]]
        return None


def _natural(value: Any) -> list[Any]:
    """A key that puts P2 before P10."""
    if not isinstance(value, str):
        return [-1 if value is None else value]
    return [
        int(part) if odd % 2 else part for odd, part in enumerate(re.split(r"(\d{1,18})", value.casefold()))
    ]

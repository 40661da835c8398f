"""The lines of a sheet's legend: for the whole map as figures, and for an atlas as formulas."""

from __future__ import annotations

from typing import NamedTuple

from qgis.core import QgsExpression

from ...core import compartments
from ...core.amounts import adding_up
from ...core.classes import FOREST_TYPES, NF
from ...core.compartments import TableColumn
from ...core.jobs.table import TableResult, columns_of
from ...core.run import Run
from ..area_table import decimals_for, hectares
from .sheet_layers import UNMAPPED_COLOUR

_COLOURS = {
    **{
        column.key: entry.colour or "white" for column, entry in zip(compartments.CLASS_COLUMNS, FOREST_TYPES)
    },
    compartments.UNMAPPED.key: UNMAPPED_COLOUR,
}
_OPEN_LAND, _TYPES = compartments.CLASS_COLUMNS[NF], compartments.CLASS_COLUMNS[NF + 1 :]
_FIRST = (compartments.FOREST, *_TYPES, _OPEN_LAND, compartments.UNMAPPED, compartments.TOTAL)


class LegendLine(NamedTuple):
    column: TableColumn
    formula: str

    @property
    def colour(self) -> str | None:
        return _COLOURS.get(self.column.key)

    @property
    def is_sum(self) -> bool:
        return self.column.key in (compartments.FOREST.key, compartments.TOTAL.key)


def map_legend(run: Run) -> list[LegendLine]:
    """The same figures as in the dock. Ground that was not mapped has no end, and so no figure."""
    figures = compartments.map_figures(run)
    decimals = decimals_for(figures[compartments.FOREST.key])
    types = adding_up([figures[column.key] for column in _TYPES], decimals)
    areas = {compartments.FOREST: sum(types), **dict(zip(_TYPES, types)), _OPEN_LAND: figures[_OPEN_LAND.key]}
    lines = [LegendLine(column, hectares(area, decimals)) for column, area in areas.items()]
    own = (column for column in compartments.LAND_USE_COLUMNS.values() if figures.get(column.key))
    return [
        *lines,
        LegendLine(compartments.UNMAPPED, ""),
        *(LegendLine(column, hectares(figures[column.key], decimals)) for column in own),
    ]


def atlas_legend(table: TableResult) -> list[LegendLine]:
    lines = []
    for column, name in columns_of(table, _FIRST).items():
        field, unit = QgsExpression.quotedColumnRef(name), column.unit
        figure = f"if({field} IS NULL, '–', format_number({field}, {column.decimals}) || ' {unit}')"
        lines.append(LegendLine(column, f"[% {figure} %]"))
    return lines


def name_expression(table: TableResult) -> str:
    """As in the table, one that has no name goes by its place in the layer."""
    field = table["name_field"]
    own = QgsExpression.quotedColumnRef(field) if field else "NULL"
    return f"coalesce(nullif(to_string({own}), ''), '#' || $id)"

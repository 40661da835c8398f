"""From sums over pixels to a table's columns."""

from __future__ import annotations

import numpy as np

from ...core import compartments as columns
from ...core.amounts import adding_up
from ...core.compartments import TableColumn
from .species_shares import SpeciesClasses
from .tallying import Tallies

FigureColumns = dict[TableColumn, np.ndarray]
"""A cell for each polygon, and a last one for their total. NaN is empty."""
_STORED_DECIMALS = {"ha": 6, "m": 2, "%": 1}
_SLIVER = 1e-3
"""m². Less is rounding error, and has no height."""


def figure_columns(
    found: Tallies, polygon_areas: np.ndarray, species: SpeciesClasses | None, *, has_heights: bool
) -> FigureColumns:
    classes, whole = _with_total(found.areas["forest_type"]), _with_total(polygon_areas)
    forest = classes[:, 1:].sum(axis=1)
    measured = forest * has_heights
    figures = {
        **dict(zip(columns.CLASS_COLUMNS, classes.T / 1e4)),
        columns.FOREST: forest / 1e4,
        columns.UNMAPPED: (whole - classes.sum(axis=1)) / 1e4,
        columns.TOTAL: whole / 1e4,
        columns.MEAN_HEIGHT: _per(_with_total(found.height), measured),
        columns.TOP_HEIGHT: _per(_with_total(found.top_height), _with_total(found.top_height_area)),
        columns.DENSITY: _per(_with_total(found.density), measured),
    }
    if "overrides" in found.areas:
        overrides = _with_total(found.areas["overrides"]) / 1e4
        figures |= {column: overrides[:, code] for code, column in columns.LAND_USE_COLUMNS.items()}
    if species:
        crowns = _with_total(found.areas["species"])[:, list(species.names)]
        figures[columns.CROWNS] = crowns.sum(axis=1) / 1e4
        for column, area in zip(columns.share_columns(list(species.names.values())), crowns.T):
            figures[column] = _per(100 * area, crowns.sum(axis=1))
    return {column: abs(cells.round(_STORED_DECIMALS[column.unit])) for column, cells in figures.items()}


def as_printed(figures: FigureColumns) -> FigureColumns:
    """The forest types add up to the forest, and that and the rest to the whole."""
    open_land, *types = columns.CLASS_COLUMNS
    decimals, unmapped = columns.FOREST.decimals, figures[columns.UNMAPPED]
    rounded = np.array([adding_up(row, decimals) for row in zip(*(figures[column] for column in types))])
    forest, whole = rounded.sum(axis=1), figures[columns.TOTAL].round(decimals)
    rest = (whole - forest).clip(0)
    smaller = np.minimum(np.minimum(figures[open_land], unmapped).round(decimals), rest)
    unmapped = np.where(unmapped <= figures[open_land], smaller, rest - smaller)
    printed = {
        columns.FOREST: forest,
        columns.TOTAL: whole,
        open_land: rest - unmapped,
        columns.UNMAPPED: unmapped,
    }
    printed |= dict(zip(types, rounded.T))
    return {**figures, **{column: abs(cells.round(decimals)) for column, cells in printed.items()}}


def _with_total(rows: np.ndarray) -> np.ndarray:
    return np.concatenate([rows, rows.sum(axis=0, keepdims=True)])


def _per(sums: np.ndarray, areas: np.ndarray) -> np.ndarray:
    return sums / np.where(areas > _SLIVER, areas, np.nan)

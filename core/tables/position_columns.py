"""Positions that a table holds in a single column: as geometries, or as pairs of coordinates."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import shapely

from .cells import is_missing
from .columns import OUTLINES, POSITIONS, named_like
from .coordinates import coordinates, split_positions
from .table import Table

_SRID = re.compile(r"SRID=(\d+);", re.IGNORECASE)
_HEXADECIMAL = re.compile(r"0[01][0-9A-Fa-f]{40,}")
_SAMPLE = 20


def geometry_column(table: Table) -> tuple[str, np.ndarray, str | None] | None:
    """The name, shapes and CRS of a column of well-known text or binary, or GeoJSON, whatever it is called."""
    named = named_like(OUTLINES, table.columns)
    for name in (*named, *table.columns):
        cells = table.columns[name]
        sample = _geometries(cells if name in named else _sample(cells))
        if shapely.is_geometry(sample).sum() > (0 if name in named else len(sample) / 2):
            shapes = sample if name in named else _geometries(cells)
            codes = set(shapely.get_srid(shapes).tolist()) - {0, -1}
            return name, shapely.force_2d(shapes), f"EPSG:{codes.pop()}" if len(codes) == 1 else None
    return None


def pair_column(table: Table) -> str | None:
    """The first column in which most cells hold two coordinates."""
    for name in (*named_like(POSITIONS, table.columns), *table.columns):
        sample = _sample(table.columns[name])
        east = split_positions(sample).east
        if np.isfinite(coordinates(east)).sum() > len(sample) / 2:
            return name
    return None


def _sample(cells: Sequence[str]) -> list[str]:
    filled = [cell for cell in cells[: 100 * _SAMPLE] if not is_missing(cell)]
    return filled[:: len(filled) // _SAMPLE + 1]


def _geometries(cells: Sequence[str]) -> np.ndarray:
    return np.array([_geometry(cell) for cell in cells], object)


def _geometry(cell: str) -> shapely.Geometry | None:
    if _HEXADECIMAL.fullmatch(cell):
        return shapely.from_wkb(cell, on_invalid="ignore")
    if max(cell.count("(") - cell.count("),"), cell.count("[") - cell.count("],")) > 1000:
        return None  # Nested so deep, it would exhaust the parser's stack.
    if cell.startswith("{"):
        return shapely.from_geojson(cell, on_invalid="ignore")
    if "(" not in cell:
        return None
    srid = _SRID.match(cell)
    shape = shapely.from_wkt(cell[srid.end() :] if srid else cell, on_invalid="ignore")
    return shapely.set_srid(shape, int(srid[1][:9])) if srid else shape

"""Where each plot lies on the run's grid, or why that cannot be said."""

from __future__ import annotations

import dataclasses
import re

import numpy as np
import shapely

from ...core.errors import ForestLensError, first_few
from ...core.grid import Grid
from ...core.plots.choices import Choices
from ...core.tables.cells import is_missing
from ...core.tables.columns import crs_in_name
from ...core.tables.coordinates import coordinates
from ...core.tables.table import Table
from ...core.text import later
from ..sources.tables import TableSource
from .placing import CoordinateReading, distance, find_reading, is_in_degrees, known_crs, why_impossible

_POLYGONS = (shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON)
_METRES_IN_DEGREE = 111_200
_ROUND_DEGREES = ((10, 0.5), (60, 0.5), (100, 0.02), (600, 0.5), (1000, 0.2), (3600, 0.9))
"""Parts of a degree (decimals, minutes, their tenths, seconds), and the share of plots that is suspicious."""


@dataclasses.dataclass(frozen=True)
class Positions:
    x: np.ndarray
    y: np.ndarray
    """In the run's CRS. NaN for a plot that has a fault."""
    outlines: np.ndarray
    """The polygon of a plot that is one, else None."""
    faults: np.ndarray
    """Why a plot has no position, else ""."""
    crs: str
    """The system that the file was read in."""
    notes: list[str]


def locate(source: TableSource, choices: Choices, grid: Grid) -> Positions:
    if source.geometries is not None and not (choices.x_field and choices.y_field):
        x, y, outlines, faults = _from_geometries(source.geometries)
        stated, hinted = choices.crs or source.crs, None
    else:
        x, y, faults = _from_columns(source.table, choices.x_field or "", choices.y_field or "")
        outlines, stated, hinted = np.full(len(x), None), choices.crs, crs_in_name(choices.x_field or "")
        if source.halves and choices.x_field in source.halves:
            stated = stated or source.crs
    faults[(x == 0) & (y == 0)] = later("The coordinates are 0 / 0.")
    faults[(faults == "") & ~(np.isfinite(x) & np.isfinite(y))] = later("It has no geometry.")
    usable = faults == ""
    if not usable.any():
        raise ForestLensError(
            "No plot has a usable position; correct the coordinates. The first row: {faults}",
            faults=faults[0],
        )
    cells = source.table.columns.get(choices.x_field or "", ())
    three_decimals = any(re.search(r"[.,]\d{3}", cell) for cell in cells)
    reading, notes = find_reading(
        x[usable], y[usable], grid, stated and known_crs(stated), hinted and known_crs(hinted), three_decimals
    )
    if is_in_degrees(reading.crs) and not reading.packed:
        notes += _coarseness(x[usable], y[usable])
    east, north = _moved(reading, grid, np.column_stack([x, y])).T

    doubtful = np.flatnonzero(usable & ~(distance(grid, east, north) < 20_000))
    impossible = doubtful[~reading.possible(x[doubtful], y[doubtful])]
    if len(impossible):
        faults[impossible] = why_impossible(reading, x[impossible], y[impossible])
    east[faults != ""] = north[faults != ""] = np.nan
    outlines[faults != ""] = None
    outlines = shapely.transform(outlines, lambda points: _moved(reading, grid, points))
    return Positions(east, north, outlines, faults, reading.crs, notes)


def _coarseness(x: np.ndarray, y: np.ndarray) -> list[str]:
    """A warning if more positions in degrees are round than chance explains. A grid may truly lie so."""
    for parts, least_share in _ROUND_DEGREES:
        is_round = np.all(
            [np.abs(axis * parts - np.rint(axis * parts)) < 1e-7 * parts for axis in (x, y)], axis=0
        )
        if is_round.mean() > least_share:
            metres = float(f"{_METRES_IN_DEGREE / parts:.1g}")
            return [
                later(
                    "The positions of {is_round:,} plots seem to be rounded to about {metres:,.0f} m, "
                    "which is too coarse to find a plot on a 1 m map; use degrees with five decimals, or "
                    "metres.",
                    is_round=int(is_round.sum()),
                    metres=metres,
                )
            ]
    return []


def _moved(reading: CoordinateReading, grid: Grid, points: np.ndarray) -> np.ndarray:
    """Rounded to centimetres, so that a plot on a pixel's edge stays there whatever system it came in."""
    return np.column_stack(reading.to(grid.crs, points[:, 0], points[:, 1])).round(2)


def _from_columns(table: Table, x_field: str, y_field: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    if not (x_field and y_field):
        if "PLT_CN" in table.columns:
            raise ForestLensError(
                "This FIA table has no coordinates, which are in the PLOT "
                "table; load that, or join the two in "
                "QGIS (its CN to this PLT_CN) and choose the joined layer."
            )
        raise ForestLensError(
            "No coordinates were found among the columns {columns}; choose the X and Y columns if the "
            "file has any.",
            columns=first_few(table.columns),
            flag="--x-field, --y-field",
        )
    if x_field == y_field:
        raise ForestLensError(
            "X and Y are both the column “{x_field}”; choose two different columns.", x_field=x_field
        )
    if all(map(is_missing, table.columns[x_field])) or all(map(is_missing, table.columns[y_field])):
        raise ForestLensError(
            "The plots have no coordinates, as “{x_field}” or “{y_field}” is empty in every row; use "
            "a file that gives the positions.",
            x_field=x_field,
            y_field=y_field,
        )
    faults = np.full(len(table), "", object)
    x, y = (coordinates(table.columns[name]) for name in (x_field, y_field))
    for name, values in ((y_field, y), (x_field, x)):
        for row in np.flatnonzero(np.isnan(values)):
            cell = table.columns[name][row]
            faults[row] = (
                later("“{name}” is empty.", name=name)
                if is_missing(cell)
                else later("“{name}” is not a number.", name=name)
            )
    faults[np.isin(table.lines, list(table.overlong))] = later("The row has more cells than the header.")
    return x, y, faults


def _from_geometries(geometries: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """A polygon's centre is its centroid, or a point inside it if the centroid is not."""
    is_polygon = np.isin(shapely.get_type_id(geometries), _POLYGONS)
    outlines = geometries.copy()
    outlines[~is_polygon] = None
    broken = is_polygon & ~shapely.is_valid(outlines)
    outlines[broken] = shapely.buffer(shapely.make_valid(outlines[broken]), 0)
    shapes = np.where(is_polygon, outlines, geometries)
    centres = shapely.centroid(shapes)
    astray = is_polygon & ~shapely.contains(outlines, centres)
    centres[astray] = shapely.point_on_surface(outlines[astray])

    faults = np.full(len(geometries), "", object)
    faults[~is_polygon & (shapely.get_num_coordinates(shapes) > 1)] = later(
        "It is a line or several points, not one point or a polygon."
    )
    empty = shapely.is_missing(shapes) | shapely.is_empty(shapes)
    faults[empty] = later("It has no geometry.")
    centres[empty] = None
    return shapely.get_x(centres), shapely.get_y(centres), outlines, faults

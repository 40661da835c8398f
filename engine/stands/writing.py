"""The result: a styled GeoPackage, or CSV files."""

from __future__ import annotations

import csv
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ...core.files import no_formula
from ...core.stands import style
from ...core.stands.measures import StandMeasures
from ...core.stands.record import LAYER, METADATA_KEY, TREETOP_LAYER, Record
from ..geopackage import embed_style, write_layer

Columns = Mapping[str, np.ndarray]
_RESERVED = ("fid", "geom")


def beside(own: Columns, ours: Iterable[str]) -> dict[str, np.ndarray]:
    """The user's columns. One whose name is taken gets a number: no letter case tells names apart in a file."""
    taken, renamed = {name.casefold() for name in (*ours, *_RESERVED)}, {}
    for name, cells in own.items():
        names = itertools.chain([name], (f"{name}_{number}" for number in itertools.count(1)))
        free = next(candidate for candidate in names if candidate.casefold() not in taken)
        taken.add(free.casefold())
        renamed[free] = cells
    return renamed


def rows(columns: Columns) -> Iterator[dict[str, Any]]:
    return (dict(zip(columns, cells)) for cells in zip(*(cells.tolist() for cells in columns.values())))


def treetop_columns(measured: Sequence[StandMeasures]) -> dict[str, np.ndarray]:
    x, y, height = np.concatenate([stand.treetops for stand in measured]).T
    numbers = np.repeat(np.arange(1, len(measured) + 1), [len(stand.treetops) for stand in measured])
    return {"stand_no": numbers.astype(np.int32), "x": x, "y": y, "height": height.round(2)}


def write_geopackage(
    path: Path, crs: str, outlines: np.ndarray, stands: Columns, tops: Columns, record: Record
) -> None:
    outlines = np.array([None if outline.is_empty else outline for outline in outlines], object)
    write_layer(path, LAYER, outlines, "MultiPolygon", crs, stands, {METADATA_KEY: record.to_text()})
    points = shapely.points(tops["x"], tops["y"])
    write_layer(path, TREETOP_LAYER, points, "Point", crs, {key: tops[key] for key in ("stand_no", "height")})
    embed_style(path, LAYER, style.first_style(record.model is not None, rows(stands)))
    embed_style(path, TREETOP_LAYER, style.TREETOPS)


def write_csv(path: Path, columns: Columns) -> None:
    """The mark at its start, which makes Excel read UTF-8, is there only if some letter needs it."""
    header = list(map(_cell, columns))
    cells = [list(map(_cell, column.tolist())) for column in columns.values()]
    plain = all(cell.isascii() for cell in itertools.chain(header, *cells) if isinstance(cell, str))
    with path.open("w", newline="", encoding="utf-8" if plain else "utf-8-sig") as file:
        csv.writer(file).writerows([header, *zip(*cells)])


def _cell(value: Any) -> Any:
    return None if value != value else no_formula(value)

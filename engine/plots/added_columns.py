"""The columns that a user has added to our layer of plots, which outlast the next comparison."""

from __future__ import annotations

import sqlite3
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...core.errors import ForestLensError, first_few
from ...core.plots.records import FIELDS, MARK_FIELDS, POSITION_FIELDS, Record
from ...core.plots.verdicts import Verdict, match

_OURS = {"fid", "geom", *FIELDS, *MARK_FIELDS, *POSITION_FIELDS}
_INDEX_FUNCTIONS = ("ST_IsEmpty", "ST_MinX", "ST_MaxX", "ST_MinY", "ST_MaxY")


class _Identity(NamedTuple):
    plot: str
    longitude: float | None
    latitude: float | None
    row: int


def carry_added_columns(earlier: Path, new: Path, plots: Sequence[Record]) -> None:
    """Give the layer in `new`, which holds `plots` in their order, the user's columns from `earlier`."""
    with closing(sqlite3.connect(earlier)) as database:
        columns = database.execute("SELECT name, type FROM pragma_table_info('plots')").fetchall()
        added = {_quoted(name): kind for name, kind in columns if name not in _OURS}
        if not added:
            return
        query = f"SELECT plot, longitude, latitude, row, {', '.join(added)} FROM plots"  # nosec B608: quoted
        filled = [row for row in database.execute(query) if any(cell not in (None, "") for cell in row[4:])]
    places = _places([_Identity(*row[:4]) for row in filled], plots)
    if lost := [str(row[0]) for index, row in enumerate(filled) if index not in places]:
        raise ForestLensError(
            "{earlier} holds columns of your own for plots that are no longer in the file ({lost}), "
            "which would be lost; choose a new name.",
            earlier=earlier,
            lost=first_few(lost, 5),
        )
    with closing(sqlite3.connect(new)) as database, database:
        for function in _INDEX_FUNCTIONS:  # The spatial index's triggers name them, and no shape changes.
            database.create_function(function, 1, lambda shape: None)
        for name, kind in added.items():
            database.execute(f"ALTER TABLE plots ADD COLUMN {name} {kind}")
        database.executemany(
            f"UPDATE plots SET {', '.join(f'{name} = ?' for name in added)} WHERE fid = ?",  # nosec B608
            [(*filled[index][4:], place + 1) for index, place in places.items()],
        )


def _places(earlier: list[_Identity], plots: Sequence[Record]) -> dict[int, int]:
    """The index in `plots` of each earlier row: the same row, the same plot, or as a verdict finds its plot."""
    now = [_Identity(*(plot[field] for field in _Identity._fields)) for plot in plots]
    places: dict[int, int] = {}
    for length in (4, 3):
        free: dict[tuple[Any, ...], list[int]] = {}
        for place in sorted(set(range(len(now))) - set(places.values()), reverse=True):
            free.setdefault(now[place][:length], []).append(place)
        for index, old in enumerate(earlier):
            if index not in places and (same := free.get(old[:length])):
                places[index] = same.pop()
    names = [plot.plot for plot in now]
    longitudes, latitudes = np.array([plot[1:3] for plot in now], float).T
    longitudes[list(places.values())] = np.nan
    for index, (name, longitude, latitude, _) in enumerate(earlier):
        if index not in places and longitude is not None and latitude is not None:
            for place in list(match([Verdict(name, longitude, latitude)], names, longitudes, latitudes))[:1]:
                places[index], longitudes[place] = place, np.nan
    return places


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'

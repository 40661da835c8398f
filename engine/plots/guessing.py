"""Fill in the choices that the user left open, from the columns' names and contents."""

from __future__ import annotations

import dataclasses
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from ...core.plots import column_names
from ...core.plots.choices import Choices
from ...core.plots.class_names import is_class_name
from ...core.plots.schemes import SCHEMES, guess_scheme
from ...core.tables import columns
from ...core.tables.cells import is_missing, numbers, percentages
from ...core.tables.coordinates import coordinates
from ...core.tables.table import Table
from ..sources.tables import TableSource

TALLEST = 120.0
"""A larger height is an altitude, or not in metres."""

_FIELDS = ("x_field", "y_field", "id_field", "class_field", "cover_field", "height_field", "year_field")
_SAMPLE = 500


def complete(source: TableSource, choices: Choices) -> Choices:
    """The choices with every column settled. The CRS is left to `placing`, which needs the run."""
    table = source.table
    given = {key: name and table.find(name) for key in _FIELDS if (name := getattr(choices, key)) is not None}
    east, north = ("", "") if source.geometries is not None else _position_columns(source)
    if source.halves and source.position_column in (given.get("x_field"), given.get("y_field")):
        given |= {"x_field": east, "y_field": north}
    if given.get("x_field") == north or given.get("y_field") == east:
        east, north = north, east
    fields: dict[str, Any] = {"x_field": east, "y_field": north, **given}
    guessers = {
        "class_field": _class_column,
        "cover_field": _cover_column,
        "height_field": _height_column,
        "year_field": _year_column,
        "id_field": _id_column,
    }
    for key, guess in guessers.items():
        if key not in fields:
            taken = {source.position_column, *(source.halves or ()), *fields.values()}
            fields[key] = guess(table, [name for name in table.columns if name not in taken])
    values = set(table.columns.get(fields["class_field"], ()))
    scheme = choices.scheme or guess_scheme(fields["class_field"], values)
    return dataclasses.replace(choices, layer=source.layer, scheme=scheme, **fields)


def _sample(table: Table, name: str) -> list[str]:
    filled = [cell for cell in table.columns[name] if not is_missing(cell)]
    return filled[:: len(filled) // _SAMPLE + 1]


def _first(names: Iterable[str]) -> str:
    return next(iter(names), "")


def _position_columns(source: TableSource) -> tuple[str, str]:
    """Two columns of the file's own go before the halves of one."""
    if not source.halves:
        return _coordinate_columns(source.table)
    own = {name: cells for name, cells in source.table.columns.items() if name not in source.halves}
    pair = _coordinate_columns(dataclasses.replace(source.table, columns=own))
    return pair if all(name and _sample(source.table, name) for name in pair) else source.halves


def _coordinate_columns(table: Table) -> tuple[str, str]:
    """The first named pair that holds numbers, else the only two columns that could be coordinates."""
    pairs = [
        pair
        for pair in columns.coordinate_pairs(list(table.columns))
        if columns.is_only_coordinate(pair[0]) or _could_be_coordinate(_sample(table, pair[0]))
    ]
    for pair in pairs:
        if all(np.isfinite(coordinates(_sample(table, name))).any() for name in pair):
            return pair
    if pairs:
        return pairs[0]
    unnamed = [name for name in table.columns if _could_be_coordinate(_sample(table, name))]
    unnamed = [name for name in unnamed if not columns.named_like(column_names.NAMES, [name])]
    return (unnamed[0], unnamed[1]) if len(unnamed) == 2 else ("", "")


def _could_be_coordinate(cells: list[str]) -> bool:
    values = np.abs(coordinates(cells))
    metres = (values > 50_000) & (values < 10_000_000)
    degrees = (values <= 180) & (values != values.round(3))
    return len(set(cells)) > len(cells) / 20 and max(metres.sum(), degrees.sum()) > 0.7 * len(cells)


def _class_column(table: Table, names: list[str]) -> str:
    def holds_names(name: str) -> bool:
        counts = Counter(_sample(table, name))
        return (
            len(counts) < 60
            and sum(n for cell, n in counts.items() if is_class_name(cell)) > counts.total() / 2
        )

    ready_made = ", ".join(scheme.columns for scheme in SCHEMES.values() if scheme.columns)
    named = columns.named_like(column_names.CLASSES, names)
    return (
        _first(filter(holds_names, named))
        or _first(columns.named_like(ready_made, names))
        or _first(filter(holds_names, names))
        or _first(name for name in named if _sample(table, name))
        or _first(named)
    )


def _cover_column(table: Table, names: list[str]) -> str:
    named = columns.named_like(column_names.COVERS, names)
    return _first(name for name in named if np.isfinite(percentages(_sample(table, name))).any())


def _mostly_between(table: Table, name: str, low: float, high: float) -> bool:
    values = numbers(_sample(table, name))
    return bool(((values >= low) & (values <= high)).sum() > len(values) / 2)


def _height_column(table: Table, names: list[str]) -> str:
    named = columns.named_like(column_names.HEIGHTS, names)
    return _first(name for name in named if _mostly_between(table, name, 0, TALLEST / 2))


def _year_column(table: Table, names: list[str]) -> str:
    named = columns.named_like(column_names.YEARS, names)
    return _first(name for name in named if _mostly_between(table, name, 1800, 2200))


def _id_column(table: Table, names: list[str]) -> str:
    """A column named like an id, or the table's first if it tells the rows apart."""

    def is_unique(name: str) -> bool:
        return len(set(table.columns[name])) > 0.9 * len(table)

    named = [name for name in columns.named_like(column_names.NAMES, names) if _sample(table, name)]
    axes = {name for pair in columns.coordinate_pairs(list(table.columns)) for name in pair}
    leading = [name for name in names[:1] if name == _first(table.columns) and name not in axes]
    return _first(filter(is_unique, named)) or _first(named) or _first(filter(is_unique, leading))

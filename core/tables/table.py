"""A table of text cells, and finding its header among titles and empty rows."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import ForestLensError, first_few
from .cells import numbers, squeezed
from .columns import coordinate_pairs

HEADER_WITHIN = 40
"""Rows that may lie above the header."""

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a\x00"))

NumberedRow = tuple[int, Sequence[str]]


@dataclass(frozen=True)
class Table:
    """Cells by column name. `lines` numbers the rows as the user's own program shows them."""

    columns: dict[str, list[str]]
    lines: list[int]
    overlong: frozenset[int] = frozenset()
    """The lines that have more cells than the header."""
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.lines)

    def find(self, name: str) -> str:
        """The column that the user means by `name`, whatever its letter case."""
        if name in self.columns:
            return name
        for column in self.columns:
            if squeezed(column) == squeezed(name):
                return column
        raise ForestLensError(
            "The plots have no column “{name}”; choose one of {columns}.",
            name=name,
            columns=first_few(self.columns),
        )


def clean(cell: str) -> str:
    """macOS may store an accent apart from its letter."""
    cell = unicodedata.normalize("NFC", cell)
    return (cell if cell.isprintable() else cell.translate(_INVISIBLE)).strip()


def table_from_rows(rows: Iterable[NumberedRow], notes: Sequence[str] = ()) -> Table:
    """Make a table of what lies under the header, without empty rows and repeated headers."""
    cleaned = ((line, [clean(cell) for cell in cells]) for line, cells in rows)
    filled = [(line, cells) for line, cells in cleaned if any(cells)]
    if not filled:
        return Table({}, [])
    start = _header_index([cells for _, cells in filled[:HEADER_WITHIN]])
    if start is None:
        header, body = [""] * max(len(cells) for _, cells in filled), filled
    else:
        header = filled[start][1]
        body = [(line, cells) for line, cells in filled[start + 1 :] if cells != header]
    columns = {}
    for index, name in enumerate(_distinct(header)):
        cells = [row[index] if index < len(row) else "" for _, row in body]
        if header[index] or any(cells):
            columns[name] = cells
    overlong = frozenset(line for line, cells in body if any(cells[len(header) :]))
    return Table(columns, [line for line, _ in body], overlong, tuple(notes))


def _header_index(rows: Sequence[Sequence[str]]) -> int | None:
    """The first row that names coordinates, else the first wide row if it is one of words."""
    for index, row in enumerate(rows):
        if coordinate_pairs(row):
            return index
    widths = [sum(map(bool, row)) for row in rows]
    wide = [index for index, width in enumerate(widths) if width > 0.6 * max(widths)]
    return wide[0] if np.isfinite(numbers(rows[wide[0]])).sum() < 0.3 * widths[wide[0]] else None


def _distinct(header: Sequence[str]) -> list[str]:
    names: list[str] = []
    for number, cell in enumerate(header, start=1):
        name = " ".join(cell.split()) or f"Column {number}"
        names.append(f"{name} ({number})" if name in names else name)
    return names

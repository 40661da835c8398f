"""High and low naturalness from a column, however it is spelt."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..errors import ForestLensError, first_few
from ..tables.cells import is_missing, plain

_HIGH = {
    "1",
    "high",
    "true",
    "yes",
    "hoch",
    "ja",
    "wahr",
    "haute",
    "elevee",
    "oui",
    "vrai",
    "alta",
    "si",
    "hog",
}
_LOW = {
    "0",
    "low",
    "false",
    "no",
    "gering",
    "niedrig",
    "tief",
    "nein",
    "falsch",
    "faible",
    "basse",
    "non",
    "faux",
}
_LOW |= {"bassa", "lag", "nej"}


def read_labels(cells: Sequence[Any], field: str, high: Sequence[str] | None = None) -> np.ndarray:
    """1 for high, 0 for low, NaN for an empty cell. With `high` values, all others are low."""
    texts = [_text(cell) for cell in cells]
    present = dict.fromkeys(text for text in texts if not is_missing(text))
    if high:
        wanted = {value.strip().casefold() for value in high}
        meanings = {text: text.casefold() in wanted for text in present}
    else:
        if unknown := [text for text in present if text.startswith("-") or plain(text) not in _HIGH | _LOW]:
            raise ForestLensError(
                "The column {field} holds {unknown}; use high and low, or 1 and 0, or name the values "
                "that mean high naturalness.",
                field=field,
                unknown=first_few(unknown, 6),
                flag="--high",
            )
        meanings = {text: plain(text) in _HIGH for text in present}
    if len(set(meanings.values())) < 2:
        raise ForestLensError(
            "The column {field} does not hold both high and low naturalness ({present}); label stands "
            "of each kind.",
            field=field,
            present=first_few(present, 6) or "-",
        )
    return np.array([meanings.get(text, np.nan) for text in texts], float)


def _text(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else str(cell).strip()

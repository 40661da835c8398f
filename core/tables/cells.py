"""Read words and numbers from table cells, however the locale or the spreadsheet spelt them."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

MISSING = frozenset({"", "na", "n/a", "#n/a", "#nv", "nan", "null", "none", "-", "–", "?", "k.a.", "\\n"})

_SIMPLE = re.compile(r"-?\d{1,15}(\.\d+)?", re.ASCII)
_GROUPING = re.compile(r"[\s'’‘`´ʼ]")
_UNIT = re.compile(r"\s*(%|m|°)$")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,]\d{3})+")
_DECIMAL = r"\d+(?:[.,]\d+)?"
_RANGE = re.compile(
    rf"[\[(\]]?\s*({_DECIMAL})\s*%?\s*(?:-|–|,\s|;|bis|to|à|a)\s*({_DECIMAL})\s*%?\s*[\])\[]?"
)
_INTERVAL = re.compile(r"[\[(\]](\d+),(\d+)[\])\[]")
_OPEN_RANGE = re.compile(rf"([<>≤≥])=?\s*({_DECIMAL})")


def plain(text: str) -> str:
    """Lower-case words without accents or punctuation: "Forêt_fermée" is "foret fermee"."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    unaccented = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+", unaccented))


def squeezed(text: str) -> str:
    """A key under which "Gebüschwald", "Gebueschwald" and "GEBUSCH-WALD" are the same name."""
    return re.sub(r"([aou])e", r"\1", plain(text)).replace(" ", "")


def is_missing(cell: str) -> bool:
    return cell.casefold() in MISSING


def numbers(cells: Sequence[str]) -> np.ndarray:
    """A column as floats, with NaN where a cell is no number.

    "1,234" alone could be a fraction or a thousand, so the column's other cells decide.
    """
    if all(map(_SIMPLE.fullmatch, cells)):
        return np.array(cells, dtype=float)
    distinct = list(dict.fromkeys(cells))
    bare = [_GROUPING.sub("", _UNIT.sub("", cell)).replace("−", "-") for cell in distinct]
    marks = {mark for cell in bare if (mark := _decimal_mark(cell))}
    values = {cell: _number(text, marks) for cell, text in zip(distinct, bare)}
    return np.array([values[cell] for cell in cells], dtype=float)


def percentages(cells: Sequence[str]) -> np.ndarray:
    """Like `numbers`, and a class such as "21-40 %", "(20, 40]" or "> 80" counts as its middle."""
    values = numbers(cells)
    for index in np.flatnonzero(np.isnan(values)).tolist():
        cell = _UNIT.sub("", cells[index])
        if span := _INTERVAL.fullmatch(cell) or _RANGE.fullmatch(cell):
            values[index] = (_fraction(span[1]) + _fraction(span[2])) / 2
        elif limit := _OPEN_RANGE.fullmatch(cell):
            values[index] = (_fraction(limit[2]) + (0 if limit[1] in "<≤" else 100)) / 2
    return values


def _decimal_mark(cell: str) -> str:
    """The decimal mark that this cell proves, or "" if it proves none."""
    last = max(cell.rfind("."), cell.rfind(","))
    if last < 0 or not cell[-1].isdigit() or not cell.lstrip("+-")[:1].isdigit():
        return ""
    mark = cell[last]
    other = "," if mark == "." else "."
    if cell.count(mark) > 1:
        return other if _GROUPED.fullmatch(cell) else ""
    return mark if other in cell or not _GROUPED.fullmatch(cell) else ""


def _number(cell: str, column_marks: set[str]) -> float:
    mark = _decimal_mark(cell)
    if not mark:
        mark = next(iter(column_marks)) if len(column_marks) == 1 else "," if "," in cell else "."
    whole, _, fraction = cell.partition(mark)
    if _GROUPED.fullmatch(whole):
        whole = re.sub("[.,]", "", whole)
    text = f"{whole}.{fraction}" if fraction else whole
    value = float(text) if _NUMBER.fullmatch(text) else math.nan
    return value if math.isfinite(value) else math.nan


def _fraction(text: str | None) -> float:
    return float(text.replace(",", ".")) if text else 0.0

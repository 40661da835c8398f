"""The table that says which species each image holds, as a user may have typed it."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import ForestLensError, first_few
from ..species import MOST_CLASSES
from ..text import later
from .cells import is_missing, numbers, squeezed
from .table import NumberedRow, clean

LEAST_SHARE = 0.05
"""A class labels a patch if it has this share of it."""

_LIST_COLUMN = re.compile(
    r"(main|haupt|tree)?(species|labels?|class(es)?|baumart(en)?|essences?|specie|arten?)\d*"
)
_IMAGE_NAME = re.compile(r"(?i).+\.(tiff?|jpe?g|png|jp2)")
_MARKS = dict.fromkeys(("x", "yes", "y", "true", "ja", "wahr", "oui", "vrai", "si", "sì", "vero"), "1")
_MARKS |= dict.fromkeys(("no", "n", "false", "nein", "falsch", "non", "faux", "falso"), "0")


class ClassNames:
    """Gives "Oak", "oak " and "OAK" the spelling that came first. An empty value gives ""."""

    def __init__(self) -> None:
        self._names: dict[str, str] = {}

    def __call__(self, value: Any) -> str:
        text = f"{value:.15g}" if isinstance(value, (float, np.floating)) else clean(str(value))
        text = unicodedata.normalize("NFC", " ".join(text.split()))
        return "" if is_missing(text) else self._names.setdefault(text.casefold(), text)

    def sorted(self) -> list[str]:
        return [self._names[key] for key in sorted(self._names)]


class Images:
    """Finds an image by its name, with or without folders and suffix, in any letter case."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self._paths: dict[str, list[Path]] = {}
        for path in paths:
            for name in {path.name, path.stem, f"{path.parent.name}/{path.name}"}:
                self._paths.setdefault(_key(name), []).append(path)

    def named(self, cell: str) -> list[Path]:
        parts = _key(cell).split("/")
        return self._paths.get("/".join(parts[-2:])) or self._paths.get(parts[-1], [])


def _key(name: str) -> str:
    name = name.encode("utf-8", "surrogateescape").decode("utf-8", "replace")  # under an ASCII locale
    return unicodedata.normalize("NFC", clean(name)).replace("\\", "/").casefold()


class SpeciesLabels(NamedTuple):
    classes: list[str]
    of_image: dict[Path, list[str]]
    notes: list[str]


def split_rows(text: str, images: Images) -> list[NumberedRow]:
    """By the delimiter under which the most lines name an image."""

    def rows(delimiter: str) -> list[NumberedRow]:
        # A last line of our own shows whether an unclosed quotation mark has swallowed the rest.
        reader = csv.reader(
            io.StringIO(text + "\nend", newline=""), delimiter=delimiter, skipinitialspace=True
        )
        try:
            return [(reader.line_num, cells) for cells in reader]
        except csv.Error:
            return [(0, [])]

    def naming(found: list[NumberedRow]) -> int:
        return sum(len(cells) > 1 and any(map(images.named, cells)) for _, cells in found)

    *best, (_, last) = max(map(rows, ",;\t|"), key=naming)
    if last != ["end"]:
        line = best[-1][0] + 1 if best else 1
        raise ForestLensError(
            "A quotation mark on line {line} of the label table is never closed; close it.", line=line
        )
    return best


def read_labels(rows: Sequence[NumberedRow], images: Images, columns: Sequence[str] = ()) -> SpeciesLabels:
    """The classes are listed in a column, or have a column each. `columns` names these, if they are not found."""
    header, body, file = _parts(rows, images)
    cells = {
        index: [row[index] if index < len(row) else "" for _, row in body] for index in range(len(header))
    }
    del cells[file]
    if columns:
        cells = {index: cells[index] for index in (_column(name, header, cells) for name in columns)}
    lines, names, notes = [line for line, _ in body], ClassNames(), []
    shares = {index: values for index in cells if (values := _shares(cells[index])) is not None}
    if lists := _list_columns(cells, header, len(shares), bool(columns)):
        held = [
            [names(name) for i in lists for name in re.split(r"[,;|/+]", cells[i][n])]
            for n in range(len(body))
        ]
    else:
        present = _present(shares, cells, header, lines, bool(columns))
        held = [[names(header[i]) for i in present if present[i][n]] for n in range(len(body))]
        if unused := [header[index] for index in cells if index not in present and header[index]]:
            notes.append(
                later(
                    "These columns of the label table were not taken as classes: {unused}.",
                    unused=first_few(unused),
                )
            )
    if len(names.sorted()) > MOST_CLASSES:
        raise ForestLensError(
            "The label table names {count} classes, and a model can have {most_classes}; join the "
            "rare ones, or check the column.",
            count=len(names.sorted()),
            most_classes=MOST_CLASSES,
        )
    of_image: dict[Path, list[str]] = {}
    for (line, row), found in zip(body, held):
        of_image.setdefault(_image(row[file], line, images), []).extend(filter(None, found))
    if empty := [path.name for path, found in of_image.items() if not found]:
        notes.append(
            later("These images have no class and were left out: {empty}.", empty=first_few(empty, 5))
        )
    return SpeciesLabels(
        names.sorted(),
        {path: sorted(set(of_image[path])) for path in sorted(of_image) if of_image[path]},
        notes,
    )


def _parts(rows: Sequence[NumberedRow], images: Images) -> tuple[list[str], list[NumberedRow], int]:
    """The header, which may be blank, the rows under it, and the column of the images' names."""
    filled = [(line, [clean(cell) for cell in cells]) for line, cells in rows]
    filled = [(line, cells) for line, cells in filled if any(cells) and not cells[0].startswith("#")]
    naming = [index for _, cells in filled for index, cell in enumerate(cells) if images.named(cell)]
    if not naming:
        raise ForestLensError(
            "No row of the label table names an image of the folder; give each image a row such as "
            "plot_1.tif,pine;oak."
        )
    file = int(np.bincount(naming).argmax())
    filled = [(line, [*cells, *[""] * (file + 1 - len(cells))]) for line, cells in filled]

    def is_data(cells: Sequence[str]) -> bool:
        return bool(images.named(cells[file]) or _IMAGE_NAME.fullmatch(cells[file]))

    first = next(index for index, (_, cells) in enumerate(filled) if is_data(cells))
    # Titles above the header and units under it have fewer cells.
    above = [cells for _, cells in filled[max(0, first - 2) : first] if sum(map(bool, cells)) > 1]
    header = max(above, key=lambda cells: sum(map(bool, cells)), default=[])
    body: list[NumberedRow] = [(line, cells) for line, cells in filled[first:] if cells != header]
    while not is_data(body[-1][1]):  # totals and remarks
        body.pop()
    width = max(len(cells) for _, cells in body)
    return [*header, *[""] * (width - len(header))], body, file


def _list_columns(cells: dict[int, list[str]], header: Sequence[str], numeric: int, named: bool) -> list[int]:
    """The columns that list classes by name or code. Empty if each class has a column of its own."""
    if numeric < 2 and (named or len(cells) == 1):
        lists = list(cells)
    else:
        lists = [
            i
            for i in cells
            if any(cells[i]) and (not header[i] or _LIST_COLUMN.fullmatch(squeezed(header[i])))
        ]
        if numeric >= 2 and any(header) and not any(header[index] for index in lists):
            return []
    return [index for index in lists if not any(re.fullmatch(r"\d+\.\d+", cell) for cell in cells[index])]


def _column(name: str, header: Sequence[str], among: dict[int, list[str]]) -> int:
    for index in among:
        if squeezed(header[index]) == squeezed(name):
            return index
    raise ForestLensError(
        "The label table has no column '{name}'; it has {header}.",
        name=name,
        header=first_few(filter(None, header)),
    )


def _shares(cells: Sequence[str]) -> np.ndarray | None:
    """A column of marks or numbers, with NaN for a slip. None if it is one of words."""
    values = numbers(["0" if is_missing(cell) else _MARKS.get(cell.casefold(), cell) for cell in cells])
    values /= [100 if cell.endswith("%") else 1 for cell in cells]
    return (
        values
        if np.isfinite(values[[bool(cell) for cell in cells]]).sum() > sum(map(bool, cells)) / 2
        else None
    )


def _present(
    shares: dict[int, np.ndarray],
    cells: dict[int, list[str]],
    header: Sequence[str],
    lines: Sequence[int],
    named: bool,
) -> dict[int, np.ndarray]:
    """For each class's column, the rows that hold it."""
    if unnamed := [index for index in shares if not header[index]]:
        line = next(line for line, cell in zip(lines, cells[unnamed[0]]) if cell)
        raise ForestLensError(
            "Line {line} of the label table has more cells than the header, as happens when commas "
            "separate both columns and decimals; save the table with semicolons.",
            line=line,
        )
    fractions = {
        index: values
        for index, values in shares.items()
        if np.nanmedian(np.append(values[values > 0], 1)) <= 1
    }
    whole = 1 if len(fractions) >= 2 else 100
    if whole == 1 and not named:
        shares = fractions
    mixed = any(np.nanmax(values) > 0 for values in fractions.values())
    if len(shares) < 2 or (
        whole == 100 and not named and (mixed or np.nansum(list(shares.values()), 0).max() > 101)
    ):
        raise ForestLensError(
            "It is not clear which columns of the label table hold the classes; call the column "
            "'species', or name the columns.",
            flag="--classes pine,oak",
        )
    for index, values in shares.items():
        for row in np.flatnonzero(~((values >= 0) & (values <= whole)))[:1]:
            raise ForestLensError(
                "Line {lines} of the label table has '{cells}' under {header}; write a share from 0 "
                "to {whole}, or x.",
                lines=lines[row],
                cells=cells[index][row],
                header=header[index],
                whole=whole,
            )
    return {index: values >= LEAST_SHARE * whole for index, values in shares.items()}


def _image(cell: str, line: int, images: Images) -> Path:
    found = images.named(cell)
    if not found:
        raise ForestLensError(
            "Line {line} of the label table names '{cell}', which is not in the folder; correct or "
            "remove the line.",
            line=line,
            cell=cell,
        )
    if len(found) > 1:
        raise ForestLensError(
            "Line {line} of the label table names '{cell}', which fits several images; add its folder "
            "and suffix.",
            line=line,
            cell=cell,
        )
    return found[0]

"""From a plot file to plots with a name, a position, a class and perhaps a cover and a height."""

from __future__ import annotations

import dataclasses
import functools
import json
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ...core.errors import ForestLensError, first_few
from ...core.grid import Grid
from ...core.plots.choices import Choices
from ...core.plots.outcomes import CLASS_CODES
from ...core.plots.schemes import SCHEMES, code_key, split_by_cover, translate
from ...core.plots.verdicts import MAY_MOVE
from ...core.tables.cells import is_missing, numbers, percentages
from ...core.tables.columns import named_like
from ...core.tables.table import Table
from ...core.text import later
from ..sources.tables import TableSource, open_source
from .guessing import TALLEST, complete
from .placing import DEGREES, CoordinateReading
from .positions import Positions, locate


@dataclasses.dataclass(frozen=True)
class Plots:
    """One entry for each row of the file, in its order."""

    names: list[str]
    lines: list[int]
    positions: Positions
    longitudes: np.ndarray
    latitudes: np.ndarray
    codes: list[str]
    """The class as the file spells it."""
    classes: np.ndarray
    cover: np.ndarray
    height: np.ndarray
    superseded: np.ndarray
    """Whether the file has a later visit to the same plot."""
    choices: Choices
    """With every guess filled in."""
    notes: list[str]
    notes_without_quotes: list[str]
    """Those that are known to repeat nothing from the file."""
    class_notes: list[str]
    """Those that concern only the classes and the cover."""

    @property
    def only_heights(self) -> list[str]:
        """A note, if they have no classes."""
        note = later("These plots have no class, so they serve only to set the map’s heights.")
        return [note] if all(map(is_missing, self.codes)) else []


def load_plots(file: str | Path, choices: Choices, grid: Grid, needs_class: bool = True) -> Plots:
    """The file is read again only when it has changed, as each edit of the definition asks for it."""
    return _cached(str(file), _stamp(Path(file)), json.dumps(choices.to_dict()), grid, needs_class)


def plots_from(source: TableSource, choices: Choices, grid: Grid, needs_class: bool = True) -> Plots:
    table, choices = source.table, complete(source, choices)
    positions = locate(source, choices, grid)
    if needs_class and not choices.class_field:
        raise ForestLensError(
            "No forest class was found among the columns {columns}; choose its column.",
            columns=first_few(table.columns),
            flag="--class-field",
        )
    notes = [*table.notes, *positions.notes]
    blank = [""] * len(table)
    codes = table.columns.get(choices.class_field or "", blank)
    if needs_class and all(map(is_missing, codes)):
        raise ForestLensError(
            "The class column “{class_field}” is empty; fill it in, or choose another.",
            class_field=choices.class_field,
            flag="--class-field",
        )
    class_notes: list[str] = []
    cover = _cover(table, choices, class_notes)
    classes = _classes(codes, choices, class_notes)
    notes += class_notes
    if choices.scheme == "swiss-nfi":
        classes = split_by_cover(classes, cover)
    longitudes, latitudes = CoordinateReading(grid.crs).to(DEGREES, positions.x, positions.y)
    ids, years = (table.columns.get(field or "", blank) for field in (choices.id_field, choices.year_field))
    names = [name or f"#{line}" for name, line in zip(ids, table.lines)]
    return Plots(
        names=names,
        lines=table.lines,
        positions=positions,
        longitudes=longitudes,
        latitudes=latitudes,
        codes=codes,
        classes=classes,
        cover=cover,
        height=_measurements(table, choices.height_field, numbers, TALLEST, notes),
        superseded=_superseded(numbers(years), names, positions),
        choices=dataclasses.replace(choices, crs=positions.crs),
        notes=notes,
        class_notes=class_notes,
        notes_without_quotes=[
            *(table.notes if len(source.layers) < 2 else ()),  # Else they list the layers' names.
            *positions.notes,
            SCHEMES[choices.scheme or "names"].caution,
            *(note for note in notes if note in _cover_notes(choices.cover_field or "")),
        ],
    )


def class_of_codes(codes: list[str], choices: Choices) -> dict[str, str]:
    """The class of each distinct value, the commonest first."""
    distinct = [code for code, _ in Counter(codes).most_common()]
    return translate(distinct, choices.class_field or "", choices.scheme or "names", choices.codes)


def _stamp(path: Path) -> tuple[tuple[int, int], ...]:
    parts = (
        path,
        path.with_name(f"{path.name}-wal"),
        *(path.with_name(path.stem + end) for end in (".dbf", ".prj", ".cpg")),
    )
    return tuple((part.stat().st_mtime_ns, part.stat().st_size) for part in parts if part.is_file())


@functools.lru_cache(maxsize=2)
def _cached(file: str, stamp: object, choices_as_json: str, grid: Grid, needs_class: bool) -> Plots:
    choices = Choices(**json.loads(choices_as_json))
    return plots_from(open_source(file, choices.layer, choices.encoding), choices, grid, needs_class)


def _classes(codes: list[str], choices: Choices, notes: list[str]) -> np.ndarray:
    classes = class_of_codes(codes, choices)
    scheme = SCHEMES[choices.scheme or "names"]
    own = set(map(code_key, choices.codes))
    if scheme.caution and set(map(str, scheme.codes)) & (set(map(code_key, classes)) - own):
        notes.append(scheme.caution)
    unknown = [code for code, cls in classes.items() if cls == "unknown" and not is_missing(code)]
    if unknown := [code for code in unknown if code_key(code) not in own]:
        notes.append(
            later(
                "These values of “{class_field}” have no class yet: {unknown}; give each its class.",
                class_field=choices.class_field,
                unknown=first_few(unknown),
                flag="--code",
            )
        )
    return np.array([CLASS_CODES[classes[code]] for code in codes], np.uint8)


def _cover(table: Table, choices: Choices, notes: list[str]) -> np.ndarray:
    """Per cent, also from shares and from the Swiss inventory's five steps."""
    name = choices.cover_field or ""
    cover = _measurements(table, name, percentages, 100, notes)
    known = cover[np.isfinite(cover)]
    swiss = choices.scheme == "swiss-nfi" or named_like("dgrad25kl20", [name])
    if len(known) and swiss and np.isin(known, range(6)).all():
        notes.append(_cover_notes(name)[0])
        return np.maximum(cover * 20 - 10, 0)
    if len(known) and 0 < known.max() <= 1 and not any("%" in cell for cell in table.columns[name]):
        notes.append(_cover_notes(name)[1])
        return (cover * 100).round(6)
    return cover


def _cover_notes(name: str) -> tuple[str, str]:
    return (
        later("“{name}” was read as the steps 1 (up to 20 %) to 5 (over 80 %).", name=name),
        later("“{name}” was read as a share, where 1 is 100 %.", name=name),
    )


def _measurements(
    table: Table, name: str | None, parse: Callable[[list[str]], np.ndarray], most: float, notes: list[str]
) -> np.ndarray:
    if not name:
        return np.full(len(table), np.nan)
    cells = table.columns[name]
    values = parse(cells)
    values[~((values >= 0) & (values <= most))] = np.nan
    if odd := dict.fromkeys(
        cells[row] for row in np.flatnonzero(np.isnan(values)) if not is_missing(cells[row])
    ):
        notes.append(
            later(
                "These values of “{name}” are not numbers from 0 to {most:g} and were left out: {odd}.",
                name=name,
                most=most,
                odd=first_few(odd, 5),
            )
        )
    return values


def _superseded(years: np.ndarray, names: list[str], positions: Positions) -> np.ndarray:
    """A later visit is on the same spot, or has the same name and is near."""
    spots = positions.x.round() + 1j * positions.y.round()
    superseded = np.zeros(len(years), bool)
    by_year = [row for row in np.argsort(years).tolist() if np.isfinite(years[row])]
    for keys in (spots.tolist(), names):
        latest = {keys[row]: row for row in by_year}
        last = np.array([latest.get(key, row) for row, key in enumerate(keys)])
        superseded |= (years < years[last]) & (np.abs(spots - spots[last]) <= MAY_MOVE)
    return superseded

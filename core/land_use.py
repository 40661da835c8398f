"""The forester's own word on land use, which no image shows: layers that are never or always forest, and drawings."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from .classes import ABBREVIATIONS, CF, FOREST_TYPES, NF, NODATA, OF, OVERRIDES
from .text import later, tr

NO_WORD, EXCLUDED, INCLUDED, DRAWN = 0, 1, 2, 3
"""Codes of land_use.tif. A drawing has `DRAWN` plus its forest type."""
REMOVED, ADDED, RETYPED = 8, 9, 10
"""Codes of overrides.tif, where her word gives another class than the map would have without it."""
EFFECTS_OF_WORD = {"removed": OVERRIDES[REMOVED], "added": OVERRIDES[ADDED], "retyped": OVERRIDES[RETYPED]}
"""By the keys of `land_use_ha` in run.json."""

LandUseKind = Literal["include", "exclude", "drawn"]
WEAKEST_FIRST = ("include", "exclude", "drawn")
_LAYER_TITLES = {"exclude": later("Never forest"), "include": later("Always forest")}


@dataclasses.dataclass(frozen=True)
class LandUseEntry:
    """A layer or a drawing, as `land_use` in run.json lists it."""

    number: int
    kind: LandUseKind
    label: str
    """A layer's name, or the reason for a drawing."""
    file: str
    """Its polygons, in kept/."""
    date: str
    forest_class: str | None = None
    """Of a drawing: NF, OF, CF or SF."""
    source: str = ""
    """Where a layer came from. Given again, it takes this one's place."""
    area_ha: float = 0
    """The mapped ground on which it has the last word."""
    changed_ha: float = 0

    @classmethod
    def from_dict(cls, content: Mapping[str, Any]) -> LandUseEntry:
        return cls(**{field.name: content[field.name] for field in dataclasses.fields(cls)})

    @property
    def code(self) -> int:
        if self.forest_class:
            return DRAWN + ABBREVIATIONS.index(self.forest_class)
        return EXCLUDED if self.kind == "exclude" else INCLUDED

    @property
    def title(self) -> str:
        """Such as "Never forest: Settlements"."""
        what = _LAYER_TITLES.get(self.kind) or FOREST_TYPES[self.code - DRAWN].name
        return f"{tr(what)}: {self.label}" if self.label else tr(what)


def imposed(types: np.ndarray, word: np.ndarray, if_forest: np.ndarray) -> np.ndarray:
    """Forest types that obey the codes of land_use.tif. Ground without data stays so.

    Ground that is always forest keeps its type, and takes that of `if_forest` where it has none.
    """
    cases = [(types == NODATA) | (word == NODATA), word >= DRAWN, word == EXCLUDED]
    cases.append((word == INCLUDED) & (types == NF))
    return np.select(cases, [types, word - np.uint8(DRAWN), np.uint8(NF), if_forest], types)


def by_density(dense: np.ndarray) -> np.ndarray:
    """The type of forest land on which the rules find no trees."""
    return np.where(dense == 1, np.uint8(CF), np.uint8(OF))


def effects_of_word(without: np.ndarray, final: np.ndarray, word: np.ndarray) -> np.ndarray:
    """`REMOVED`, `ADDED` or `RETYPED` within her polygons, against the map `without` them; else 0."""
    cases = [(word == NO_WORD) | (without == final), final == NF, without == NF]
    return np.select(cases, [np.uint8(code) for code in (0, REMOVED, ADDED)], np.uint8(RETYPED))

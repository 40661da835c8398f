"""A quick map from a sample of TH and TCD, for the preview: every step of a definition but its correction."""

from __future__ import annotations

import numpy as np

from .classes import ABBREVIATIONS
from .definition import THRESHOLDS, Definition
from .land import stand_rules
from .land_use import by_density, imposed
from .minimum_sizes import limited_at_once
from .rules import apply_rules, break_ties

SKETCHED_KEYS = (*THRESHOLDS, "max_gap", "min_patch", "min_area", "min_width")


def sketch(
    th: np.ndarray, tcd: np.ndarray, definition: Definition, pixel: float = 1, word: np.ndarray | None = None
) -> np.ndarray:
    """Forest types. At a `pixel` of 1 m they are those of a run without correction. `word` is its land_use.tif."""
    types = break_ties(stand_rules(apply_rules(th, tcd, definition), tcd, definition, pixel))
    dense = tcd >= np.float32(definition.closed_cover)
    if word is None:
        return limited_at_once(types, dense, definition, pixel)
    types = imposed(types, word, by_density(dense))
    return imposed(limited_at_once(types, dense, definition, pixel), word, types)


def hectares(types: np.ndarray, pixel: float) -> dict[str, float]:
    return {name: np.count_nonzero(types == code) * pixel**2 / 1e4 for code, name in enumerate(ABBREVIATIONS)}

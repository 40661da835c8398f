"""Maps of where the class differs, or nearly does. The codes are those of the legends in `classes`."""

from __future__ import annotations

import numpy as np

from .classes import NF, NODATA
from .definition import Definition
from .rules import apply_rules, break_ties

TO_NON_FOREST, TOO_SMALL, BETWEEN_TREES, JOINED = 4, 5, 6, 7
GAINED, LOST, RETYPED = 1, 2, 3


def overrides(rules: np.ndarray, land: np.ndarray, corrected: np.ndarray, final: np.ndarray) -> np.ndarray:
    """The paper's Figure 15, for all steps after the rules: the last one that changed the class."""
    codes = (land != rules) * np.uint8(BETWEEN_TREES)
    np.copyto(
        codes, corrected + (corrected == NF) * np.uint8(TO_NON_FOREST), where=corrected != break_ties(land)
    )
    np.copyto(codes, JOINED - (final == NF) * np.uint8(JOINED - TOO_SMALL), where=final != corrected)
    codes[final == NODATA] = NODATA
    return codes


def borderline(
    th: np.ndarray, tcd: np.ndarray, definition: Definition, errors: tuple[np.ndarray | float, float]
) -> np.ndarray:
    """Where an error of that size in the height (1), the density (2) or both (3) would change the rule."""
    th_error, tcd_error = (np.nan_to_num(np.asarray(error, np.float32)) for error in errors)
    low_th, high_th = np.maximum(th - th_error, 0), th + th_error
    low_tcd, high_tcd = np.maximum(tcd - tcd_error, 0), tcd + tcd_error
    # The rules only rise with height and density, so the ends of a range tell whether they change in it.
    on_height = apply_rules(low_th, tcd, definition) != apply_rules(high_th, tcd, definition)
    on_density = apply_rules(th, low_tcd, definition) != apply_rules(th, high_tcd, definition)
    lowest = apply_rules(low_th, low_tcd, definition)
    together = (lowest != apply_rules(high_th, high_tcd, definition)) & ~(on_height | on_density)
    codes = (on_height | together) + (on_density | together) * np.uint8(2)
    codes[lowest == NODATA] = NODATA
    return codes


def difference(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Forest gained, lost and changed in type between two maps of forest type."""
    unknown = (before == NODATA) | (after == NODATA)
    cases = [unknown, before == after, before == NF, after == NF]
    return np.select(cases, [np.uint8(code) for code in (NODATA, 0, GAINED, LOST)], np.uint8(RETYPED))

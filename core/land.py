"""From trees to land: the ground between trees that stand close together belongs to their stand.

As in an inventory's boundary line, the outline runs straight from one outer tree to the next.
"""

from __future__ import annotations

import math

import numpy as np

from .classes import NODATA, RULE_CF_SF, RULE_OF
from .definition import Definition

_STEPS = [(0, 1), (1, 1), (1, 2), (1, 3), (2, 3)]
_DIRECTIONS = sorted(
    {max((a, b * sign), (-a, -b * sign)) for one in _STEPS for a, b in (one, one[::-1]) for sign in (1, -1)}
)
"""Sixteen lines of sight, as steps in rows and columns."""
_SMOOTHING = 2
_MISSED = 1.0


def reach(definition: Definition) -> int:
    """How many metres away a tree can matter."""
    gap = definition.max_gap
    return math.ceil(gap) + 2 * _sliver(gap) + _SMOOTHING + 4 if gap else 0


def stand_rules(rules: np.ndarray, tcd: np.ndarray, definition: Definition, pixel: float = 1) -> np.ndarray:
    """The codes of rules.tif (..., rows, columns), with the ground between trees as if it bore them.

    Its own density says whether it is open or closed. `pixel` is in metres.
    """
    if not definition.max_gap:
        return rules
    trees = (rules == RULE_OF) | (rules == RULE_CF_SF)
    # A coarse sample misses trees, so its gaps look wider than they are.
    gap = definition.max_gap / pixel + _MISSED * (1 - 1 / pixel)
    between = land_between(trees, gap, round(_SMOOTHING / pixel))
    dense = tcd >= np.float32(definition.closed_cover)
    as_trees = np.uint8(RULE_OF) + dense * np.uint8(RULE_CF_SF - RULE_OF)
    return rules + (as_trees - rules) * (between & ~trees & (rules != NODATA))


def land_between(trees: np.ndarray, gap: float, smoothing: int = _SMOOTHING) -> np.ndarray:
    """The pixels on a straight line between two trees at most `gap` pixels apart, and the slivers among those."""
    margin, (rows, columns) = math.ceil(gap) + 4, trees.shape[-2:]
    padded = np.pad(trees, [(0, 0)] * (trees.ndim - 2) + [(margin, margin)] * 2)
    # In one long row, a step in any direction is an offset. The margin keeps lines from wrapping around.
    flat, width = padded.ravel(), padded.shape[-1]
    land = flat.copy()
    for down, across in _DIRECTIONS:
        land |= _closed(flat, down * width + across, int(gap / math.hypot(down, across)))
    for offset in (1, width):
        land = _closed(land, offset, _sliver(gap))
    if smoothing:
        votes = _summed(_summed(land.view(np.uint8), 1, smoothing), width, smoothing)
        land = (votes > (2 * smoothing + 1) ** 2 // 2) | flat
    return land.reshape(padded.shape)[..., margin : margin + rows, margin : margin + columns]


def _sliver(gap: float) -> int:
    return int(gap / 3)


def _closed(mask: np.ndarray, offset: int, longest: int) -> np.ndarray:
    """With every gap of up to `longest` steps of `offset` filled."""
    shifts, covered = [], 1
    while covered <= longest:
        shifts.append(min(covered, longest + 1 - covered) * offset)
        covered += shifts[-1] // offset
    closed = np.concatenate([mask, np.zeros(sum(shifts), bool)])
    for shift in shifts:
        closed = np.concatenate([closed[:shift], closed[shift:] | closed[:-shift]])
    for shift in shifts:
        closed = closed[shift:] & closed[:-shift]
    return closed


def _summed(counts: np.ndarray, offset: int, steps: int) -> np.ndarray:
    total = counts.copy()
    for shift in range(offset, (steps + 1) * offset, offset):
        total[shift:] += counts[:-shift]
        total[:-shift] += counts[shift:]
    return total

"""Values in a height model that are no heights: 101 for water, 255 for cloud, -9999 for nothing."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

NO_DATA_CODES = (255, 999, 9999, 32767, 65535)
USUAL_CODES = (99, 100, 101, 102, 103, 250, 251, 252, 253, 254, *NO_DATA_CODES)
_LOWEST_CODE, _HIGHEST_NEGATIVE_CODE = 60, -9


def find_codes(patches: Sequence[np.ndarray]) -> tuple[float, ...]:
    """Whole values that many pixels share, and that the heights around them do not lead up to."""
    values, counts = np.unique(
        np.concatenate([patch[~np.isnan(patch)] for patch in patches]), return_counts=True
    )
    possible = (values % 1 == 0) & ((values >= _LOWEST_CODE) | (values <= _HIGHEST_NEGATIVE_CODE))
    possible &= (counts >= 3) | np.isin(values, USUAL_CODES)
    commonest = sorted(np.flatnonzero(possible), key=lambda index: -counts[index])[:12]
    is_code = np.zeros(values.size, bool)
    for index in sorted({*commonest, *np.flatnonzero(np.isin(values, USUAL_CODES))}, reverse=True):
        value, others = values[index], ~is_code & (values != values[index])
        is_code[index] = _stands_apart(value, counts[index], values[others], counts[others]) or (
            _piles_up(value, counts[index], values[others], counts[others]) and _has_cliffs(value, patches)
        )
    if values[values < 0].tolist() == [-1] and 0 in values and _lies_in_sheets(-1, patches):
        is_code |= values == -1
    return tuple(values[is_code].tolist())


def _stands_apart(value: float, count: int, others: np.ndarray, counts: np.ndarray) -> bool:
    """Beyond all heights, alone or among a few other codes."""
    ratios = others / value
    if value > 0 and value not in USUAL_CODES and np.count_nonzero(ratios < 0.6) < 5:
        return False  # a raster of a few height classes
    return bool(
        np.count_nonzero(abs(ratios - 1) <= 0.1) <= 6
        and counts[(ratios > 0.6) & (ratios < 0.9)].sum() <= min(count / 5, counts.sum() / 1000)
        and counts[ratios > 1.1].sum() <= counts.sum() / 20
    )


def _piles_up(value: float, count: int, others: np.ndarray, counts: np.ndarray) -> bool:
    near = counts[abs(others / value - 1) <= 0.1]
    return bool(near.size > 6 and count >= 30 * np.median(near) and count >= 10 * np.percentile(near, 80))


def _has_cliffs(value: float, patches: Sequence[np.ndarray]) -> bool:
    """Heights that were capped at `value` rise to it gently."""
    beside = np.concatenate([other[(one == value) & (other != value)] for one, other in _neighbours(patches)])
    beside = beside[~np.isnan(beside)]
    return bool(beside.size == 0 or np.median(abs(beside / value - 1)) > 0.4)


def _lies_in_sheets(value: float, patches: Sequence[np.ndarray]) -> bool:
    beside = np.concatenate([other[one == value] for one, other in _neighbours(patches)])
    return bool(beside.size and np.mean(beside == value) > 0.8)


def _neighbours(patches: Sequence[np.ndarray]) -> list[tuple[np.ndarray, np.ndarray]]:
    pairs = [pair for patch in patches for pair in ((patch[1:], patch[:-1]), (patch[:, 1:], patch[:, :-1]))]
    return [*pairs, *((other, one) for one, other in pairs)]

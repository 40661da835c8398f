"""Fit a `HeightFit` to top heights, and judge it by leaving each out in turn.

A top height is the mean of the tallest points of a footprint's 10 m squares. A rising curve keeps each square's
tallest point its tallest, so those points are all that the fit needs of the map.
"""

from __future__ import annotations

import dataclasses

import numpy as np

from ..height_fit import GROUND, HeightFit

FEWEST = 5
LOWEST = 2.0
"""Metres. A lower top height, known or mapped, says nothing about the heights of trees."""
SMOOTHNESS = 0.08
"""The share of a top height that a network misses when its mean height is right, as it levels the treetops."""
SLICES = 16
_STIFFNESS = 100.0
"""In m². The slope is half the plots' own once the squares of their heights' deviations sum to this."""
_SLOPES = (0.3, 2.0)
_FLATTEST = 0.2


@dataclasses.dataclass(frozen=True)
class JudgedFit:
    """The top heights include the fit's allowance, so that they compare with the known ones."""

    fit: HeightFit
    before: np.ndarray
    left_out: np.ndarray
    """Each by the fit to all the others."""


def in_equal_slices(tallest: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """A footprint's tallest points as a fixed number of equal weight, with the same mean. NaN if it has none."""
    known = np.isfinite(tallest) & (weights > 0)
    if not known.any():
        return np.full(SLICES, np.nan)
    order = np.argsort(tallest[known])
    tallest, shares = tallest[known][order], weights[known][order] / weights[known].sum()
    sums = np.interp(
        np.linspace(0, 1, SLICES + 1), np.r_[0, shares.cumsum()], np.r_[0, (tallest * shares).cumsum()]
    )
    return np.diff(sums) * SLICES


def fit_top_heights(tallest: np.ndarray, known: np.ndarray, allowance: float) -> JudgedFit:
    """`tallest` has a row of `in_equal_slices` for each of the `known` top heights. All reach `LOWEST`."""
    mapped, wanted = tallest.mean(axis=1), known * (1 - allowance)
    knee = max(round(float(mapped.mean()) + GROUND) / 2, LOWEST)
    # A fitted top height is the mapped one + shift × raised + tilt × above.
    raised = ((tallest - GROUND) / (knee - GROUND)).clip(0, 1).mean(axis=1)
    above = (tallest - knee).clip(0).mean(axis=1)
    terms = np.stack([mapped, wanted, raised, above])
    products = terms[:, None] * terms
    shift, tilt = _solved(terms.sum(axis=-1), products.sum(axis=-1), knee)
    shifts, tilts = _solved(_of_the_others(terms), _of_the_others(products), knee)
    before, left_out = mapped / (1 - allowance), (mapped + shifts * raised + tilts * above) / (1 - allowance)
    errors = _rmse(before - known), _rmse(left_out - known)
    fit = HeightFit(knee, round(knee + float(shift), 2), round(1 + float(tilt), 3), allowance, *errors)
    return JudgedFit(fit, before, left_out)


def _rmse(misses: np.ndarray) -> float:
    return round(float(np.sqrt(np.mean(misses**2))), 2)


def _of_the_others(values: np.ndarray) -> np.ndarray:
    return values.sum(axis=-1, keepdims=True) - values


def _solved(sums: np.ndarray, products: np.ndarray, knee: float) -> tuple[np.ndarray, np.ndarray]:
    """Least squares, with the slope held back: a few plots of like height cannot tell it.

    It is held to 1 where the map reads too low, and to the ratio of the heights where it reads too high.
    """
    mapped, wanted, raised, above = range(4)
    missing = products[wanted] - products[mapped]
    overlap = products[raised, above] / products[raised, raised]
    spread = products[above, above] - overlap * products[raised, above]
    expected = np.minimum(sums[wanted] / sums[mapped] - 1, 0)
    tilt = (missing[above] - overlap * missing[raised] + _STIFFNESS * expected) / (spread + _STIFFNESS)
    tilt = np.clip(1 + tilt, *_SLOPES) - 1
    shift = missing[raised] / products[raised, raised] - tilt * overlap
    return np.maximum(shift, (_FLATTEST - 1) * (knee - GROUND)), tilt

"""Search for the thresholds under which the rules agree with most plots."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..classes import CF, NF, OF
from ..definition import Definition
from ..text import later
from .accuracy import Z95
from .outcomes import FOREST

FITTED_KEYS = ("tree_height", "open_cover", "closed_cover")
"""The shrub height is not among them: by the rules alone it never changes a class."""
FITTED_SOURCE = later("Fitted to inventory plots")
FOLDS, REPEATS = 5, 3

_HEIGHTS = np.arange(0.5, 15.1, 0.5)
_COVERS = np.arange(5.0, 96, 5)


def best_thresholds(th: np.ndarray, tcd: np.ndarray, classes: np.ndarray, current: Definition) -> Definition:
    """Try every combination. Of those that do equally well, the nearest to `current` wins."""
    heights = np.union1d(np.maximum(_HEIGHTS, current.shrub_height), [current.tree_height])
    covers = np.union1d(_COVERS, [current.open_cover, current.closed_cover])

    def reaching(code: int) -> np.ndarray:
        """How many plots of a class reach each height (rows) and each cover (columns)."""
        own = classes == code
        return (th[own] >= heights[:, None]).astype(float) @ (tcd[own, None] >= covers).astype(float)

    as_forest = reaching(OF) + reaching(FOREST) - reaching(NF)
    as_closed = reaching(CF) - reaching(OF)
    agreeing = as_forest[:, :, None] + as_closed[:, None, :]
    height, open_, closed = np.meshgrid(heights, covers, covers, indexing="ij")
    agreeing[open_ > closed] = -np.inf
    moved = (
        10 * abs(height - current.tree_height)
        + abs(open_ - current.open_cover)
        + abs(closed - current.closed_cover)
    )
    best = np.where(agreeing == agreeing.max(), moved, np.inf).argmin()
    return current.edited(
        **{key: float(axis.flat[best]) for key, axis in zip(FITTED_KEYS, (height, open_, closed))}
    )


def folds(classes: np.ndarray) -> Iterator[np.ndarray]:
    """For each repeat, the fold of every plot. Each class is spread evenly, and always in the same way."""
    generator = np.random.default_rng(0)
    for _ in range(REPEATS):
        order = np.lexsort((generator.random(len(classes)), classes))
        yield order.argsort() % FOLDS


def gain(before: np.ndarray, held_out: np.ndarray) -> dict[str, float]:
    """The share of plots that agree now and under cross-validation, and the paired difference."""
    difference = held_out - before
    mean, half = float(difference.mean()), Z95 * float(difference.std(ddof=1) / np.sqrt(len(difference)))
    return {
        "current": float(before.mean()),
        "cross_validated": float(held_out.mean()),
        "gain": mean,
        "low": mean - half,
        "high": mean + half,
    }

"""A stand's features, summed tile by tile so that a stand of any size fits in memory."""

from __future__ import annotations

import dataclasses
import math

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from .canopy import TREE_HEIGHT
from .features import FEATURES

DIRECTIONS = 100
_ANGLES = np.arange(DIRECTIONS) * math.pi / DIRECTIONS
_AT_ONCE = 2_000_000


@dataclasses.dataclass(frozen=True)
class StandMeasures:
    features: dict[str, float]
    """NaN where one is undefined."""
    treetops: np.ndarray
    """Rows of x, y and height."""
    covered: float
    """The share of the stand that has heights."""


class StandTally:
    def __init__(self) -> None:
        self.missing = 0.0
        """Square metres without heights."""
        self._known = self._edges = self._trees = 0
        self._sum = self._squares = 0.0
        self._maxima = [np.empty((0, 3))]

    def add(self, heights: np.ndarray, edges: np.ndarray, maxima: np.ndarray) -> None:
        """Some of the stand's pixels, whether each is edge-like, and the x, y and height of their maxima."""
        known = ~np.isnan(heights)
        trees = heights[heights >= TREE_HEIGHT].astype(np.float64)
        self.missing += int((~known).sum())
        self._known += int(known.sum())
        self._edges += int((edges & known).sum())
        self._trees += len(trees)
        self._sum += trees.sum()
        self._squares += np.square(trees).sum()
        self._maxima.append(maxima)

    def measures(self) -> StandMeasures:
        features = dict.fromkeys(FEATURES, math.nan)
        tops = one_for_each_plateau(np.concatenate(self._maxima))
        if known := self._known:
            features.update(TD=self._trees / known, TTD=len(tops) / known * 1e4, ELP=self._edges / known)
        if self._trees:
            mean = self._sum / self._trees
            features.update(THM=mean, THV=math.sqrt(max(self._squares / self._trees - mean**2, 0)) / mean)
        if len(tops):
            mean = tops[:, 2].mean()
            features.update(TTHM=mean, TTHV=tops[:, 2].std() / mean, TTSD=scatter(tops[:, :2]))
        return StandMeasures(features, tops, known / (known + self.missing) if known else 0.0)


def one_for_each_plateau(maxima: np.ndarray) -> np.ndarray:
    """Of maxima that touch, even at a corner, the first from the north-west."""
    if len(maxima) < 2:
        return maxima
    columns = np.rint(maxima[:, 0] - maxima[:, 0].min()).astype(np.int64)
    rows = np.rint(maxima[:, 1].max() - maxima[:, 1]).astype(np.int64)
    width = columns.max() + 2
    order = np.argsort(rows * width + columns)
    cells = (rows * width + columns)[order]
    wanted = cells[:, None] + [1, width - 1, width, width + 1]
    found = np.searchsorted(cells, wanted).clip(max=len(cells) - 1)
    touching = cells[found] == wanted
    links = coo_array((touching[touching], (touching.nonzero()[0], found[touching])), (len(cells),) * 2)
    plateaus = connected_components(links, directed=False)[1]
    return maxima[order[np.sort(np.unique(plateaus, return_index=True)[1])]]


def scatter(points: np.ndarray) -> float:
    """TTSD: the least share of 1 m bins that the points fill, when projected on lines in 100 directions."""
    x, y = ((points - points[0]) * [1, -1]).T  # columns and rows, as in an image
    least = 1.0
    for angles in np.array_split(_ANGLES, min(DIRECTIONS, 1 + len(x) * DIRECTIONS // _AT_ONCE)):
        along = np.cos(angles)[:, None] * x + np.sin(angles)[:, None] * y
        bins = (along - along.min(1, keepdims=True) + 1e-6).astype(np.int64)
        filled = np.zeros((len(angles), bins.max() + 1), bool)
        np.put_along_axis(filled, bins, True, 1)
        least = min(least, float((filled.sum(1) / (bins.max(1) + 1)).min()))
    return least

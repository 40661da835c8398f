"""How much of each pixel a polygon covers, exactly.

Its rings are cut at every pixel's edge. Each piece adds its rise to all that lies east of it in its row, or takes
it away, so a running sum along the rows leaves the covered share. Holes and parts need no treatment of their own.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely

from ...core.grid import Grid


class OutlineCover:
    def __init__(self, polygons: Any) -> None:
        """`polygons` is one valid polygon or multipolygon."""
        rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(polygons)))
        points, ring = shapely.get_coordinates(rings, return_index=True)
        self._x, self._y = points.T
        self._is_edge = np.append(ring[:-1] == ring[1:], False)

    def on(self, window: Grid) -> np.ndarray:
        """Shares from 0 to 1 (rows, columns). The window may hold any part of the polygon."""
        rows, columns = window.shape
        x, y, corners = self._x - window.west, window.north - self._y, np.arange(len(self._x), dtype=float)
        cuts = np.sort(np.concatenate([corners, _crossings(x, columns), _crossings(y, rows)]))
        x, y = np.interp(cuts, corners, x).clip(0, columns), np.interp(cuts, corners, y).clip(0, rows)
        rise = np.diff(y) * self._is_edge[cuts[:-1].astype(int)]
        middle = (x[:-1] + x[1:]) / 2
        column, row = middle.astype(int), np.minimum((y[:-1] + y[1:]) / 2, rows - 1).astype(int)
        pixel, beyond = row * (columns + 2) + column, rise * (middle - column)
        steps = np.bincount(
            np.concatenate([pixel, pixel + 1]), np.concatenate([rise - beyond, beyond]), rows * (columns + 2)
        )
        return steps.reshape(rows, -1)[:, :columns].cumsum(axis=1)


def _crossings(along: np.ndarray, size: int) -> np.ndarray:
    """Where a path passes the whole numbers from 0 to `size`: a corner's index, plus the share of the next edge."""
    start, end = along[:-1], along[1:]
    first = np.maximum(np.floor(np.minimum(start, end)) + 1, 0)
    counts = np.maximum(np.minimum(np.ceil(np.maximum(start, end)), size + 1) - first, 0).astype(int)
    edge = np.repeat(np.arange(len(start)), counts)
    line = np.arange(len(edge)) + (first - counts.cumsum() + counts)[edge]
    return edge + (line - start[edge]) / (end - start)[edge]

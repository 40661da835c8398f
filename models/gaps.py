"""Continuing a raster beyond its valid pixels, for a network that was never shown an edge."""

from __future__ import annotations

import numpy as np


class Mirrored:
    """`values` (bands, rows, columns) with each gap filled by reflection in its nearest edge, piece by piece.

    Edges are found on the 1 m grid, of which `scale` pixels make a side: a large window has too many pixels.
    """

    def __init__(self, values: np.ndarray, valid: np.ndarray, scale: int) -> None:
        self._values, self._valid, self._scale = values, valid, scale
        self._nearest = None
        if not valid.all():
            from scipy.ndimage import distance_transform_edt  # slow to import, and seldom needed

            rows = np.logical_and.reduce([valid[row::scale] for row in range(scale)])
            whole = np.logical_and.reduce([rows[:, column::scale] for column in range(scale)])
            if whole.any():
                self._nearest = distance_transform_edt(~whole, return_distances=False, return_indices=True)

    def read(self, rows: slice, columns: slice) -> np.ndarray:
        values, valid = self._values[:, rows, columns], self._valid[rows, columns]
        if valid.all():
            return values
        if self._nearest is None:
            return np.nan_to_num(values)
        inside = np.nonzero(~valid)
        gaps = np.add(inside, [[rows.start], [columns.start]])
        corner = self._nearest[:, gaps[0] // self._scale, gaps[1] // self._scale] * self._scale
        edge = gaps.clip(corner, corner + self._scale - 1)
        mirrored = (2 * edge - gaps).clip(0, np.array(self._valid.shape)[:, None] - 1)
        row, column = np.where(self._valid[mirrored[0], mirrored[1]], mirrored, edge)
        values = values.copy()
        values[:, inside[0], inside[1]] = self._values[:, row, column]
        return values


def mirror_into_gaps(values: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """`Mirrored` for whole windows (N, C, H, W), whose valid pixels are (N, H, W)."""
    if valid.all():
        return values
    whole = slice(0, None)
    return np.stack([Mirrored(window, known, 1).read(whole, whole) for window, known in zip(values, valid)])

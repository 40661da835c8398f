"""Square metres that no pulse hit, and pits, where one slipped through a crown. NaN is no data."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

_WIDEST_HOLE = 4
_PIT_DEPTH = 2
_AROUND = [(down, right) for down in range(3) for right in range(3) if (down, right) != (1, 1)]


def without_holes(height: np.ndarray) -> np.ndarray:
    """Holes take the median of their neighbours. Wider ones, such as lakes, and the outline stay as they are."""
    known = ~np.isnan(height)
    enclosed = ndimage.minimum_filter(ndimage.maximum_filter(known, _WIDEST_HOLE + 1), _WIDEST_HOLE + 1)
    for _ in range(_WIDEST_HOLE // 2):
        height = _with_medians(height, enclosed & np.isnan(height))
    return height


def without_pits(height: np.ndarray) -> np.ndarray:
    """A cell that lies well below six of its eight neighbours takes their median."""
    padded, rim = np.pad(height, 1, constant_values=np.nan), height + _PIT_DEPTH
    rows, columns = height.shape
    higher = np.zeros(height.shape, np.uint8)
    for down, right in _AROUND:
        higher += padded[down : down + rows, right : right + columns] > rim
    return _with_medians(height, higher >= 6)


def _with_medians(height: np.ndarray, where: np.ndarray) -> np.ndarray:
    rows, columns = np.nonzero(where)
    padded = np.pad(height, 1, constant_values=np.nan)
    around = np.sort(np.stack([padded[rows + down, columns + right] for down, right in _AROUND], axis=1))
    middle = np.count_nonzero(~np.isnan(around), axis=1) // 2  # NaN sorts last
    padded[rows + 1, columns + 1] = around[np.arange(rows.size), middle]
    return padded[1:-1, 1:-1]

"""Returns from birds, wires and haze: far above the trees, with no crown beneath them."""

from __future__ import annotations

import numpy as np

from ..units import TALLEST_TREE

REACH = 16
"""The pixels of context that `find_spikes` needs."""
_WIDEST_PIXEL = 2.5
"""Metres. In coarser pixels a whole tree stands alone."""


def spike_limit(top: float) -> float:
    """The height above which a pixel needs a crown, where all but a few trees are lower than `top` metres."""
    return max(45, 1.4 * top)


def find_spikes(height: np.ndarray, pixel_size: float, above: float) -> np.ndarray:
    """Where `height`, in metres with NaN for no data, is taller than any tree, or over `above` and alone."""
    spikes, tall = height > TALLEST_TREE, height > above
    if pixel_size > _WIDEST_PIXEL or not (tall & ~spikes).any():
        return spikes
    return spikes | (tall & (height > 1.5 * crown_height(np.where(spikes, np.nan, height), pixel_size) + 5))


def crown_height(height: np.ndarray, pixel_size: float) -> np.ndarray:
    """The height of the tallest solid square of about 2 m that lies at or beside each pixel."""
    from scipy import ndimage  # slow to load

    side = int(np.clip(round(2 / pixel_size) | 1, 3, 9))
    known = ~np.isnan(height)
    solid = ndimage.minimum_filter(np.where(known, height, np.inf), side, mode="mirror")
    solid[~known | (ndimage.uniform_filter(known.astype(np.float32), side) < 0.5)] = 0
    return ndimage.maximum_filter(solid, 2 * side + 1)


def stands_alone(values: np.ndarray) -> np.ndarray:
    """Where six of the eight neighbours are under a quarter as high, in any unit."""
    padded, (rows, columns) = np.pad(values, 1, mode="edge"), values.shape
    shifted = (padded[down : down + rows, right : right + columns] for down, right in np.ndindex(3, 3))
    return np.sum([neighbour < values / 4 for neighbour in shifted], axis=0) >= 6

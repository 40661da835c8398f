"""The shift, bias and noise between two years, measured on a sample of the ground that has trees in both."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

import numpy as np
from scipy import fft, ndimage

from ...core.change_record import SourceAgreement
from ...core.grid import Grid
from ...core.progress import Progress
from .years import Year

LARGEST_SHIFT = 12
_WINDOW = 128
_MOST_WINDOWS = 96
_FEWEST_PIXELS = 1000  # with trees in both years
_CLEAR_MATCH = 0.3  # a correlation
_LOW_TREES = 3.0
"""Metres from which heights are compared, whatever the definition."""
_NORMAL_RANGE = 2 * 1.645  # standard deviations from the 5th to the 95th percentile


def local_mean(values: np.ndarray, size: int) -> np.ndarray:
    """Of the known values in a square. NaN stays NaN."""
    known = ~np.isnan(values)
    total = ndimage.uniform_filter(np.nan_to_num(values), size, mode="constant")
    count = ndimage.uniform_filter(known.astype(np.float32), size, mode="constant")
    return np.divide(total, count, out=np.full_like(total, np.nan), where=known)


def relative_drop(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The measure of noise and of change: near 1 where tall trees went, near -1 where they came.

    It is a share of a little more than the height, as low heights are noisy too.
    """
    return (first - second) / (np.maximum(first, second) + np.float32(_LOW_TREES))


def measure_agreement(before: Year, after: Year, grid: Grid, progress: Progress) -> SourceAgreement:
    windows: list[tuple[Grid, np.ndarray]] = []
    matches = []
    for window in _scattered_windows(grid):
        progress(len(windows) / _MOST_WINDOWS / 2, "Measuring how well the two maps agree")
        if np.any((late := after.height(window)) >= _LOW_TREES):
            early = before.height(window)
            if np.count_nonzero((early >= _LOW_TREES) & (late >= _LOW_TREES)) > 100:
                windows.append((window, late))
                matches.append(_correlations(early, late))
        if len(windows) == _MOST_WINDOWS:
            break
    shift, lean = _shift_and_lean(matches)
    moved, pairs = dataclasses.replace(before, shift=shift), []
    for done, (window, late) in enumerate(windows):
        progress(0.5 + done / len(windows) / 2)
        pair = np.stack([local_mean(moved.height(window), 3), local_mean(late, 3)])
        pairs.append(np.where((pair >= _LOW_TREES).all(0), pair, np.float32("nan")))
    if sum(np.count_nonzero(pair[0] > 0) for pair in pairs) < _FEWEST_PIXELS:
        return SourceAgreement(*shift, lean, height_ratio=1.0, noise=None)
    ratio = float(np.nanmedian([late / early for early, late in pairs]))
    drops = [relative_drop(early * min(ratio, 1), late / max(ratio, 1)) for early, late in pairs]
    if not (before.from_imagery or after.from_imagery):
        # What a whole stand of measured heights does is growth or thinning, and no noise.
        drops = [drop - local_mean(drop, 15) for drop in drops]
    low, high = np.nanpercentile(drops, [5, 95])
    return SourceAgreement(*shift, lean, round(ratio, 3), round(float(high - low) / _NORMAL_RANGE, 3))


def _scattered_windows(grid: Grid) -> Iterator[Grid]:
    """All of one size, in an order that spreads any first few over the map."""
    rows, columns = (-(-side // _WINDOW) for side in grid.shape)
    for number in np.random.default_rng(0).permutation(rows * columns):
        row, column = divmod(int(number), columns)
        west, north = grid.west + column * _WINDOW, grid.north - row * _WINDOW
        yield Grid(grid.crs, west, north - _WINDOW, west + _WINDOW, north)


def _correlations(early: np.ndarray, late: np.ndarray) -> np.ndarray:
    """Of the crowns and edges in the two, for each shift in rows and columns up to `LARGEST_SHIFT`."""
    unknown = np.isnan(early + late)
    heights = (np.where(unknown, np.float32("nan"), height) for height in (early, late))
    # Clipped, so that the edge of one felling does not outweigh all the crowns.
    first, second = (np.nan_to_num(height - local_mean(height, 15)).clip(-3, 3) for height in heights)
    size = (_WINDOW + 32,) * 2
    products = fft.irfft2(fft.rfft2(second, size) * fft.rfft2(first, size).conj(), size)
    near = np.arange(-LARGEST_SHIFT, LARGEST_SHIFT + 1)
    return products[np.ix_(near, near)] / max(float(np.linalg.norm(first) * np.linalg.norm(second)), 1.0)


def _shift_and_lean(matches: list[np.ndarray]) -> tuple[tuple[int, int], float | None]:
    """The shift of the whole, and by how much more three in four of its parts are off at most."""
    clear = [match for match in matches if match.max() >= _CLEAR_MATCH]
    if not clear or len(clear) < len(matches) / 4:
        return (0, 0), None
    peaks = np.array([np.unravel_index(match.argmax(), match.shape) for match in clear]) - LARGEST_SHIFT
    south, east = middle = np.rint(np.median(peaks, axis=0))
    return (int(east), -int(south)), round(float(np.percentile(np.hypot(*(peaks - middle).T), 75)), 1)

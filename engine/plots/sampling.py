"""Read a run's rasters at plots. Nearby plots share one read, and are worked on as one stack of windows."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from numpy.lib.stride_tricks import sliding_window_view

from ...core.classes import NF, NODATA
from ...core.grid import Grid
from ...core.plots.choices import Footprint
from ...core.plots.smoothing import REACH, smoothed_centres
from ...core.plots.top_heights import SLICES, in_equal_slices
from ...core.progress import Progress
from ...core.run import Run
from .. import rasters

_TILE = 1024
_STACK_PIXELS = 4_000_000
_DOMINANT_CELL = 10
"""Top height is that of the 100 tallest trees on a hectare: one in each square of this many metres."""


@dataclasses.dataclass(frozen=True)
class Cutouts:
    """Windows of one raster, all of one shape."""

    plots: np.ndarray
    """The index of each window's plot."""
    values: np.ndarray
    inside: np.ndarray
    """The pixels of a window that count."""
    centres: np.ndarray
    """The value at each plot's centre."""


@dataclasses.dataclass(frozen=True)
class PlotSampler:
    """Plots whose centres lie on the run."""

    run: Run
    x: np.ndarray
    y: np.ndarray
    outlines: np.ndarray
    footprint: Footprint
    progress: Progress

    def at_centres(self, layer: str) -> np.ndarray:
        return self._collect(self.around(layer, 0), lambda cut: cut.centres)[0]

    def classes(self, layer: str, to_classes: Callable[[np.ndarray], np.ndarray] = np.asarray) -> np.ndarray:
        """Two rows: the map's class for each plot by the footprint's method, and the code of its centre pixel."""
        return self._collect(
            self.deciding(layer), lambda cut: self.decide(to_classes(cut.values), cut.inside)
        )

    def heights(self) -> np.ndarray:
        """Two rows: each footprint's top height, and TH at its centre."""
        return self._collect(self.within("th"), _top_heights)

    def tallest_points(self) -> np.ndarray:
        """A row for each plot, whose mean is its top height. NaN if its centre has no data."""
        found = np.full((len(self.x), SLICES), np.nan)
        for cut in self.within("th"):
            for plot, centre, heights, weights in zip(cut.plots, cut.centres, *_tallest_in_cells(cut)):
                if np.isfinite(centre):
                    found[plot] = in_equal_slices(heights, weights)
        return found

    def deciding(self, layer: str) -> Iterator[Cutouts]:
        """The pixels that decide each plot's class."""
        return self.around(layer, REACH) if self.footprint.method == "centre" else self.within(layer)

    def decide(self, classes: np.ndarray, inside: np.ndarray) -> np.ndarray:
        return (
            smoothed_centres(classes) if self.footprint.method == "centre" else majority(classes[:, inside])
        )

    def around(self, layer: str, reach: int) -> Iterator[Cutouts]:
        """Squares about the centre pixels. The pixels that count are those within 5 m."""
        west, north = self._centre_pixels
        offsets = np.arange(-reach, reach + 1)
        near = np.hypot(offsets, offsets[:, None]) < 5
        return self._squares(layer, np.arange(len(west)), west - reach, north + reach, near)

    def within(self, layer: str) -> Iterator[Cutouts]:
        """The footprints, to the nearest pixel."""
        size = round(self.footprint.size)
        offsets = np.arange(size) - (size - 1) / 2
        inside = np.hypot(offsets, offsets[:, None]) <= (
            size / 2 if self.footprint.shape == "circle" else size
        )
        is_point = shapely.is_missing(self.outlines)
        west, north = np.floor(self.x - size / 2 + 0.5), np.ceil(self.y + size / 2 - 0.5)
        yield from self._squares(layer, np.flatnonzero(is_point), west, north, inside)
        with rasters.opened(self.run.path(layer)) as dataset:
            for plot in np.flatnonzero(~is_point).tolist():
                self.progress()
                yield self._polygon(dataset, plot)

    @cached_property
    def _centre_pixels(self) -> tuple[np.ndarray, np.ndarray]:
        """Their west and north sides. A plot on the run's very edge is read just inside it."""
        grid = self.run.grid
        west, north = np.floor(self.x).astype(int), np.ceil(self.y).astype(int)
        return west.clip(grid.west, grid.east - 1), north.clip(grid.south + 1, grid.north)

    def _collect(self, cutouts: Iterator[Cutouts], reduce: Callable[[Cutouts], np.ndarray]) -> np.ndarray:
        found = np.full((2, len(self.x)), np.nan)
        for cut in cutouts:
            found[:, cut.plots] = reduce(cut), cut.centres
        return found

    def _squares(
        self, layer: str, plots: np.ndarray, west: np.ndarray, north: np.ndarray, inside: np.ndarray
    ) -> Iterator[Cutouts]:
        size, grid = len(inside), self.run.grid
        west, north = west.astype(int), north.astype(int)
        with rasters.opened(self.run.path(layer)) as dataset:
            for group in _neighbours(plots, west - grid.west, grid.north - north, _STACK_PIXELS // size**2):
                self.progress()
                left, top = west[group], north[group]
                part = Grid(grid.crs, left.min(), top.min() - size, left.max() + size, top.max())
                values = rasters.read(dataset, part)[0]
                windows = sliding_window_view(values, (size, size))[part.north - top, left - part.west]
                x, y = (side[group] for side in self._centre_pixels)
                yield Cutouts(group, windows, inside, values[part.north - y, x - part.west])

    def _polygon(self, dataset: Any, plot: int) -> Cutouts:
        """The part of a polygon that lies on the run. One that is kilometres wide is read more coarsely."""
        grid, outline = self.run.grid, self.outlines[plot]
        part = Grid.covering(grid.crs, *outline.bounds).grown(1).overlap(grid) or grid
        step = math.ceil(max(part.shape) / _TILE)
        shape = math.ceil(part.height / step), math.ceil(part.width / step)
        values = dataset.read([1], window=rasters.window(grid, part), out_shape=(1, *shape))
        x = part.west + (np.arange(shape[1]) + 0.5) * part.width / shape[1]
        y = part.north - (np.arange(shape[0]) + 0.5) * part.height / shape[0]
        shapely.prepare(outline)
        inside = shapely.contains_xy(outline, x, y[:, None])
        west, north = (side[plot] for side in self._centre_pixels)
        row, column = np.abs(y - north + 0.5).argmin(), np.abs(x - west - 0.5).argmin()
        inside[row, column] = True
        return Cutouts(np.array([plot]), values, inside, values[:, row, column])


def majority(pixels: np.ndarray) -> np.ndarray:
    """For each row of classes: forest if most of it is, and then its commonest type.

    A row that is mostly without data has no class.
    """
    counts = np.stack([np.count_nonzero(pixels == code, axis=1) for code in range(4)], axis=1)
    known = counts.sum(axis=1)
    classes = np.where(2 * counts[:, NF] >= known, NF, 1 + counts[:, 1:].argmax(axis=1))
    return np.where(2 * known >= pixels.shape[1], classes, NODATA)


def _neighbours(plots: np.ndarray, columns: np.ndarray, rows: np.ndarray, most: int) -> Iterator[np.ndarray]:
    """The plots in groups that lie in one tile."""
    tiles = (rows[plots] // _TILE << 24) + columns[plots] // _TILE
    order = np.argsort(tiles, kind="stable")
    for group in np.split(plots[order], np.flatnonzero(np.diff(tiles[order])) + 1):
        for start in range(0, len(group), most):
            yield group[start : start + most]


def _tallest_in_cells(cut: Cutouts) -> tuple[np.ndarray, np.ndarray]:
    """The tallest point in each cell, and its weight. A cell that the footprint cuts counts in part."""
    heights = cut.values if cut.inside.all() else np.where(cut.inside, cut.values, np.float32("nan"))
    heights, weights = _per_cell(np.fmax, heights), _per_cell(np.add, cut.inside.astype(float))
    return heights, weights * np.isfinite(heights)


def _top_heights(cut: Cutouts) -> np.ndarray:
    heights, weights = _tallest_in_cells(cut)
    with np.errstate(invalid="ignore"):
        return np.nansum(heights * weights, axis=(1, 2)) / weights.sum(axis=(1, 2))


def _per_cell(combine: np.ufunc, values: np.ndarray) -> np.ndarray:
    for _ in range(2):
        strips = np.split(values, range(_DOMINANT_CELL, values.shape[-2], _DOMINANT_CELL), axis=-2)
        values = np.stack([combine.reduce(strip, axis=-2) for strip in strips], axis=-1)
    return values

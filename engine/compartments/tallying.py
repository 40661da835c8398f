"""Sums a map's pixels within polygons, a tile at a time."""

from __future__ import annotations

import contextlib
import dataclasses
from typing import Any

import numpy as np
import shapely

from ...core.classes import FOREST_TYPES, NF, NODATA, OVERRIDES
from ...core.compartments import TOP_HEIGHT_SQUARE
from ...core.grid import Grid
from ...core.progress import Progress
from ...core.run import Run
from .. import rasters
from .outline_cover import OutlineCover
from .species_shares import SpeciesClasses

TILE = 128 * TOP_HEIGHT_SQUARE
_LEAST_TREE = 1.0
"""Metres. A square with nothing as tall is a gap, and has no part in the top height."""


@dataclasses.dataclass
class Tallies:
    """A row for each polygon. Areas are in m², and the other sums are weighted by them."""

    areas: dict[str, np.ndarray]
    """For each raster of classes, (polygons, codes)."""
    height: np.ndarray
    density: np.ndarray
    top_height: np.ndarray
    top_height_area: np.ndarray
    overlap: float = 0.0


@dataclasses.dataclass(frozen=True)
class _MapTile:
    """Species, height and density are blank off the forest."""

    grid: Grid
    forest: np.ndarray
    codes: dict[str, np.ndarray]
    concepts: list[np.ndarray]
    """Height and density, which a black box lacks."""


def tally(run: Run, outlines: np.ndarray, species: SpeciesClasses | None, progress: Progress) -> Tallies:
    codes = {"forest_type": len(FOREST_TYPES), **({"overrides": len(OVERRIDES)} if run.land_use else {})}
    layers = [*codes, *(() if run.about.black_box else ("th", "tcd"))]
    codes |= {"species": max(species.names) + 1} if species else {}
    areas = {name: np.zeros((len(outlines), count)) for name, count in codes.items()}
    found = Tallies(areas, *np.zeros((4, len(outlines))))
    index, tiles = shapely.STRtree(outlines), list(run.grid.snapped(TOP_HEIGHT_SQUARE).tiles(TILE))
    bounds = shapely.bounds(outlines).tolist()
    with contextlib.ExitStack() as files:
        datasets = {name: files.enter_context(rasters.opened(run.path(name))) for name in layers}
        for done, grid in enumerate(tiles):
            progress(done / len(tiles), "Counting the hectares")
            boxes = {
                row: Grid.covering(grid.crs, *bounds[row]) for row in index.query(shapely.box(*grid.bounds))
            }
            windows = {
                row: window for row, box in boxes.items() if (window := grid.overlap(_whole_squares(box)))
            }
            if not windows:
                continue
            tile, covered = _read(datasets, species, grid), np.zeros(grid.shape)
            for row, window in windows.items():
                progress()
                covered[grid.slices(window)] += _add(found, row, OutlineCover(outlines[row]), tile, window)
            twice = (covered > 1 + 1e-6) & (tile.codes["forest_type"] != NODATA)
            found.overlap += float((covered[twice] - 1).sum())
    return found


def _whole_squares(box: Grid) -> Grid:
    return box.grown(1).snapped(TOP_HEIGHT_SQUARE)


def _read(datasets: dict[str, Any], species: SpeciesClasses | None, grid: Grid) -> _MapTile:
    codes = {name: rasters.read(dataset, grid)[0] for name, dataset in datasets.items()}
    forest = (codes["forest_type"] != NF) & (codes["forest_type"] != NODATA)
    concepts = [np.fmax(codes.pop(name), 0) * forest for name in ("th", "tcd") if name in codes]
    if species:
        codes["species"] = np.where(forest, species.read(grid), np.uint8(NODATA))
    return _MapTile(grid, forest, codes, concepts)


def _add(found: Tallies, row: int, outline: OutlineCover, tile: _MapTile, window: Grid) -> np.ndarray:
    """Returns the polygon's share of each pixel."""
    part, around = tile.grid.slices(window), outline.on(window.grown(1))
    cover = np.ascontiguousarray(around[1:-1, 1:-1])
    for name, areas in found.areas.items():
        count = areas.shape[1]
        areas[row] += np.bincount(tile.codes[name][part].ravel(), cover.ravel(), count)[:count]
    if tile.concepts:
        height, density = (values[part] for values in tile.concepts)
        found.height[row] += np.vdot(cover, height)
        found.density[row] += np.vdot(cover, density)
        tallest = _by_square(np.maximum, height * _inner(around > 0.5))
        weights = _by_square(np.add, cover * tile.forest[part]) * (tallest >= _LEAST_TREE)
        found.top_height[row] += np.vdot(weights, tallest)
        found.top_height_area[row] += weights.sum()
    return cover


def _inner(inside: np.ndarray) -> np.ndarray:
    """A pixel's height is the greatest of 3 × 3, so one on the border may be that of the neighbours' trees."""
    rows = inside[:-2] & inside[1:-1] & inside[2:]
    return rows[:, :-2] & rows[:, 1:-1] & rows[:, 2:]


def _by_square(join: np.ufunc, values: np.ndarray) -> np.ndarray:
    strips = join.reduce(values.reshape(-1, TOP_HEIGHT_SQUARE, values.shape[1]), axis=1)
    return join.reduceat(strips, np.arange(0, values.shape[1], TOP_HEIGHT_SQUARE), axis=1)

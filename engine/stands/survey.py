"""Measuring many stands in one pass over the tiles that they touch."""

from __future__ import annotations

import collections
import dataclasses
from typing import Any

import numpy as np
import rasterio
import shapely
from rasterio import features

from ...core.grid import Grid
from ...core.progress import SILENT, Progress
from ...core.stands import canopy
from ...core.stands.measures import StandMeasures, StandTally
from .. import rasters
from .heights import Heights

TILE = 384


@dataclasses.dataclass(frozen=True)
class Survey:
    stands: list[StandMeasures]
    roughness: float
    """The mean over the trees around the stands, in metres; NaN without any."""


def survey(
    outlines: np.ndarray, heights: Heights, progress: Progress = SILENT, tile_size: int = TILE
) -> Survey:
    """A pixel belongs to each stand that holds its centre."""
    tallies, extent = [StandTally() for _ in outlines], shapely.box(*heights.extent.bounds)
    by_tile: dict[Grid, list[int]] = collections.defaultdict(list)
    for index, outline in enumerate(outlines):
        progress()
        if not extent.covers(outline):
            tallies[index].missing = outline.difference(extent).area
        for tile in _tiles(outline, heights.extent, tile_size):
            by_tile[tile].append(index)
    rough = np.zeros(2)
    with rasterio.Env():
        for done, (tile, near) in enumerate(by_tile.items()):
            progress(0.8 * done / len(by_tile), "Measuring the stands")
            around = tile.grown(canopy.CONTEXT)
            height = heights.read(around)
            edges, maxima, roughness = (
                canopy.edge_like(height),
                canopy.local_maxima(height),
                canopy.roughness(height),
            )
            rough += np.nansum(roughness), np.count_nonzero(~np.isnan(roughness))
            for index in near:
                progress()
                if part := tile.overlap(Grid.covering(tile.crs, *outlines[index].bounds)):
                    window, inside = around.slices(part), _inside(outlines[index], part)
                    rows, columns = np.nonzero(maxima[window] & inside)
                    tops = (part.west + columns + 0.5, part.north - rows - 0.5, height[window][rows, columns])
                    tallies[index].add(height[window][inside], edges[window][inside], np.column_stack(tops))
    measured: list[StandMeasures] = []
    for tally in tallies:
        progress(0.8 + 0.2 * len(measured) / len(tallies))
        measured.append(tally.measures())
    return Survey(measured, rough[0] / rough[1] if rough[1] else np.nan)


def _tiles(outline: Any, extent: Grid, size: int) -> list[Grid]:
    if outline.is_empty or not (box := extent.overlap(Grid.covering(extent.crs, *outline.bounds))):
        return []
    tiles = (tile.overlap(extent) for tile in box.snapped(size).tiles(size))
    return [tile for tile in tiles if tile and outline.intersects(shapely.box(*tile.bounds))]


def _inside(outline: Any, part: Grid) -> np.ndarray:
    near = shapely.clip_by_rect(outline, *part.grown(1).bounds)
    if not near.area:
        return np.zeros(part.shape, bool)
    return features.rasterize([near], part.shape, transform=rasters.transform(part), dtype="uint8") > 0

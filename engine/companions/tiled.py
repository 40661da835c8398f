"""Maps of the companion methods: imagery in, styled rasters out, one tile in memory at a time."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
import rasterio
import shapely
from rasterio.transform import Affine

from ...core.errors import ForestLensError
from ...core.grid import Grid
from ...core.progress import SILENT, Progress
from ...core.text import later
from .. import rasters
from ..mapping.area import MappedArea
from ..mapping.outline import Outline
from ..writer import RasterStyle, file_tiles, writing

Layers = dict[str, np.ndarray]
"""Rasters by name, (rows, columns) or (bands, rows, columns): bytes with 255 for no data, or floats with NaN."""


@dataclasses.dataclass(frozen=True)
class Tiling:
    """A map is the same for every `tile` and extent if `margin` covers all that a pixel depends on."""

    pixel_size: float = 1.0
    """Of the result, in metres: a whole number, or one over a whole number."""
    margin: int = 0
    """Metres of context on each side."""
    stride: int = 1
    """The corners of windows are multiples of this many metres, which is a whole number of pixels."""
    tile: int = 2 * rasters.BLOCK
    """Pixels along a side. Multiples of 256 fill whole blocks of the files."""

    def in_pixels(self, grid: Grid) -> Grid:
        return Grid.covering(grid.crs, *(side / self.pixel_size for side in grid.bounds))

    def window(self, tile: Grid) -> Grid:
        """The ground, in metres, to read for a `tile` that is in pixels."""
        ground = Grid.covering(tile.crs, *(side * self.pixel_size for side in tile.bounds))
        return ground.grown(self.margin).snapped(self.stride)


def map_tiles(
    folder: Path,
    area: MappedArea,
    tiling: Tiling,
    predict: Callable[[Grid], Layers | None],
    looks: Mapping[str, RasterStyle],
    progress: Progress = SILENT,
    seen: Callable[[Layers], None] = lambda _: None,
) -> None:
    """Write NAME.tif for each layer that `predict` gives for a window; it gives None where there is no data.

    `seen` gets each tile's layers as they are written, without margin and with no data outside the polygons.
    """
    pixels = tiling.in_pixels(area.grid)
    outline = _in_pixels(area.outline, tiling.pixel_size) if area.outline else None
    tiles = [tile for tile in file_tiles(pixels, tiling.tile) if not outline or outline.touches(tile)]
    paths: set[Path] = set()
    with writing(pixels, progress) as writer:
        for done, tile in enumerate(tiles):
            progress(
                done / len(tiles), later("Mapping tile {done} of {count}", done=done + 1, count=len(tiles))
            )
            window = tiling.window(tile)
            if (layers := predict(window)) is None:
                continue
            core = (..., *tiling.in_pixels(window).slices(tile))
            layers = {name: values[core].copy() for name, values in layers.items()}
            if outline:
                outside = outline.mask(tile) == 0
                for values in layers.values():
                    values[..., outside] = rasters.nodata(values.dtype)
            seen(layers)
            for name, values in layers.items():
                paths.add(path := folder / f"{name}.tif")
                writer.write(path, tile, values, looks.get(name, RasterStyle()))
    if not paths:
        raise ForestLensError("The imagery has no data in this area; choose an area that it covers.")
    if tiling.pixel_size != 1:  # the writer counted in pixels
        for path in paths:
            with rasterio.open(path, "r+") as dataset:
                dataset.transform = Affine.scale(tiling.pixel_size) * dataset.transform


def _in_pixels(outline: Outline, pixel_size: float) -> Outline:
    polygons = shapely.transform(outline.polygons.geometries, lambda points: points / pixel_size)
    return Outline(outline.crs, shapely.STRtree(polygons))

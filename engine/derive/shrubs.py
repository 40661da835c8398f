"""A shrub map as a run keeps it: kept/shrubs.tif, with the class that prevails around each metre.

Most runs have none. One that has it passes it on to every edit, and no longer needs the map itself.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from rasterio.enums import Resampling
from rasterio.windows import Window

from ...core import concepts
from ...core.classes import NODATA
from ...core.errors import ForestLensError
from ...core.files import replacing
from ...core.grid import Grid
from ...core.progress import SILENT, Progress
from ...core.shrubs.classes import OTHER, SHRUB, TREE
from ...core.shrubs.ties import RADIUS
from .. import rasters
from ..canopy_store import CanopyStore
from ..shrubs.maps import open_map, read_codes
from ..sources.header import Header
from ..sources.mosaic import Mosaic
from ..sources.resample import Pixels
from ..writer import file_tiles

_IN_A_DRAW = np.array([TREE, OTHER, SHRUB], np.uint8)
"""The first wins, so that shrubs must be in the lead to make shrub forest."""


class _Shares:
    """A band for each class, which resampling turns into its share of a pixel."""

    count = len(_IN_A_DRAW)
    dtype = np.float32

    def __call__(self, dataset: Any, header: Header, window: Window) -> Pixels:
        codes, valid = read_codes(dataset, header, window)
        return (codes == _IN_A_DRAW[:, None, None]).astype(np.float32), valid


def open_shrubs(shrub_map: str | Path | None, grid: Grid) -> Mosaic | None:
    """A shrub map, if one is given, once it is sure that it reaches into the run's `grid`."""
    if not shrub_map:
        return None
    header = open_map(shrub_map)
    mosaic = Mosaic([header], {header.layout: _Shares()}, 1, Resampling.bilinear)
    if not mosaic.touches(grid):
        raise _elsewhere(mosaic)
    return mosaic


def keep_shrubs(store: CanopyStore, shrubs: Mosaic | None, progress: Progress = SILENT) -> None:
    """Put `shrubs` in the place of any that the run has. None only removes."""
    store.shrubs.unlink(missing_ok=True)  # it may be linked to another run's
    if shrubs is None:
        return
    tiles, known = file_tiles(store.grid), False
    with replacing(store.shrubs) as scratch:
        with rasters.create(scratch, store.grid, np.uint8) as dataset:
            dataset.update_tags(source=str(shrubs.headers[0].path))
            for done, tile in enumerate(tiles):
                progress(done / len(tiles), "Reading the shrub map")
                codes = _prevailing(shrubs, tile, progress)
                known |= bool((codes != NODATA).any())
                dataset.write(codes, 1, window=rasters.window(store.grid, tile))
        rasters.check_written(scratch)
        if not known:
            raise _elsewhere(shrubs)


def read_shrubs(store: CanopyStore, part: Grid) -> np.ndarray:
    with rasters.opened(store.shrubs) as dataset:
        return rasters.read(dataset, part)[0]


def source_of(store: CanopyStore) -> str:
    with rasters.opened(store.shrubs) as dataset:
        return str(dataset.tags()["source"])


def _prevailing(shrubs: Mosaic, tile: Grid, progress: Progress) -> np.ndarray:
    around = tile.grown(RADIUS)
    if not shrubs.touches(around):
        return np.full(tile.shape, NODATA, np.uint8)
    shares, valid = shrubs.read(around, progress)
    near = [concepts.cover_density(np.where(valid, share, np.float32("nan")), RADIUS) for share in shares]
    codes = np.where(valid, _IN_A_DRAW[np.nan_to_num(near).argmax(0)], np.uint8(NODATA))
    return codes[around.slices(tile)]


def _elsewhere(shrubs: Mosaic) -> ForestLensError:
    return ForestLensError(
        "The shrub map {path} has no data in this run's area; map the shrubs there first.",
        path=shrubs.headers[0].path,
    )

"""Writes a folder's styled rasters tile by tile, in a thread of its own, while the caller computes."""

from __future__ import annotations

import collections
import contextlib
import errno
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import rasterio
from rasterio.enums import Resampling

from ..core.classes import Entry
from ..core.files import replacing
from ..core.grid import Grid
from ..core.progress import SILENT, Progress
from ..core.styles import Stop, classes_style, ramp_style, rgba, write_style
from . import rasters

TILE = 4 * rasters.BLOCK
_WAITING = 12
_SCREEN = 2048
_GDAL_CACHE = 24 << 20

Filler = Callable[[Path, Progress], None]
"""Adds to a written file, before that gets its overviews."""


class RasterStyle(NamedTuple):
    """How a raster appears: as classes, or as a ramp over its last band."""

    classes: Sequence[Entry] = ()
    ramp: Sequence[Stop] = ()
    opacity: float = 0.65
    bands: Sequence[str] = ()

    def write_beside(self, raster: Path) -> None:
        """A style that is there already is the user's, and stays."""
        style = raster.with_suffix(".qml")
        if style.exists() or not (self.classes or self.ramp):
            return
        with replacing(style) as scratch:
            if self.classes:
                write_style(scratch, classes_style(self.classes, self.opacity))
            else:
                write_style(scratch, ramp_style(self.ramp, len(self.bands) or 1, self.opacity))


def file_tiles(grid: Grid, size: int | None = None) -> list[Grid]:
    """Tiles that each fill whole blocks of a GeoTIFF on `grid`, so that no block is compressed twice."""
    size = size or TILE
    return [
        Grid(grid.crs, west, max(north - size, grid.south), min(west + size, grid.east), north)
        for north in range(grid.north, grid.south, -size)
        for west in range(grid.west, grid.east, size)
    ]


class Writer:
    """Make one with `writing`."""

    def __init__(self, grid: Grid, thread: ThreadPoolExecutor) -> None:
        self._grid = grid
        self._thread = thread
        self._waiting: collections.deque[Future[None]] = collections.deque()
        self._datasets: dict[Path, Any] = {}

    def write(
        self, path: Path, tile: Grid, values: np.ndarray, style: RasterStyle, grid: Grid | None = None
    ) -> None:
        """The first tile creates the file, on the writer's grid unless another is given."""
        self._waiting.append(self._thread.submit(self._write, path, tile, values, style, grid or self._grid))
        while len(self._waiting) > _WAITING:
            self._waiting.popleft().result()

    def _write(self, path: Path, tile: Grid, values: np.ndarray, style: RasterStyle, grid: Grid) -> None:
        values = values.reshape(-1, *tile.shape)
        with rasterio.Env():  # GDAL's messages go to the log, not to the terminal
            if path not in self._datasets:
                dataset = self._datasets[path] = rasters.create(path, grid, values.dtype, len(values))
                if style.classes:
                    dataset.write_colormap(1, {entry.code: rgba(entry.colour) for entry in style.classes})
                if style.bands:
                    dataset.descriptions = tuple(style.bands)
                style.write_beside(path)
            self._datasets[path].write(values, window=rasters.window(grid, tile))

    def finish(self, progress: Progress, fill: Filler | None = None) -> None:
        while self._waiting:
            self._waiting.popleft().result()
        for path, dataset in self._datasets.items():
            progress()
            if fill:
                dataset.close()
                rasters.check_written(path)
                fill(path, progress)
                dataset = self._datasets[path] = rasterio.open(path, "r+")
            longest = max(dataset.shape)
            if longest > _SCREEN and dataset.count == 1 and not path.name.startswith("."):
                factors = [4**n for n in range(1, 6) if longest / 4**n > rasters.BLOCK]
                dataset.build_overviews(factors, Resampling.nearest)
            dataset.close()
            rasters.check_written(path)

    def close(self) -> None:
        self._thread.shutdown(cancel_futures=True)
        for dataset in self._datasets.values():
            dataset.close()


@contextlib.contextmanager
def writing(grid: Grid, progress: Progress = SILENT, fill: Filler | None = None) -> Iterator[Writer]:
    """A writer whose files are whole, with overviews where they are large, when the block ends."""
    writer = Writer(grid, ThreadPoolExecutor(1))
    with rasterio.Env(GDAL_CACHEMAX=_GDAL_CACHE, ZLEVEL_OVERVIEW=1), contextlib.closing(writer):
        try:
            yield writer
            writer.finish(progress, fill)
        except rasterio.errors.RasterioIOError as error:
            if "rite" in f"{error} {error.__cause__}":  # GDAL says only that a write failed
                raise OSError(errno.ENOSPC, "No space left on device") from error
            raise

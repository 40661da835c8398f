"""Our own GeoTIFFs, on the 1 m grid: bytes with 255 for no data, or floats with NaN."""

from __future__ import annotations

import contextlib
import errno
import functools
import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.crs import CRS
from rasterio.errors import RasterioIOError
from rasterio.transform import Affine
from rasterio.windows import Window

from ..core.classes import NODATA
from ..core.grid import Grid
from ..core.patches import runs
from . import digests

BLOCK = 256


def nodata(dtype: Any) -> float:
    return NODATA if np.dtype(dtype) == np.uint8 else np.nan


def transform(grid: Grid) -> Affine:
    return Affine(1, 0, grid.west, 0, -1, grid.north)


def window(grid: Grid, part: Grid) -> Window:
    return Window.from_slices(*grid.slices(part))


@functools.lru_cache(maxsize=8)
def _crs(text: str) -> CRS:
    return CRS.from_user_input(text)


def create(path: Path, grid: Grid, dtype: Any, count: int = 1, *, private: bool = False) -> Any:
    """A tiled, compressed GeoTIFF, open for writing.

    A `private` one is for the engine alone, and is quicker: it has no CRS, and a compression that not every GIS reads.
    """
    return rasterio.open(
        path,
        "w",
        driver="GTiff",
        width=grid.width,
        height=grid.height,
        count=count,
        dtype=dtype,
        nodata=nodata(dtype),
        crs=None if private else _crs(grid.crs),
        transform=transform(grid),
        tiled=True,
        blockxsize=BLOCK,
        blockysize=BLOCK,
        interleave="band",
        **({"photometric": "minisblack"} if count > 1 else {}),
        **({"compress": "zstd", "zstd_level": 1} if private else {"compress": "deflate", "zlevel": 1}),
        bigtiff="if_safer",
    )


@contextlib.contextmanager
def opened(path: Path, *, thorough: bool = False, **options: Any) -> Iterator[Any]:
    """One of a run's rasters, open for reading, unless it is damaged.

    A large one is compared with its checksum only if `thorough`, which is for jobs that read all of it.
    """
    recorded = digests.recorded_digest(path)
    if recorded and not digests.is_as_recorded(path, quick=not thorough):
        raise digests.damaged_file(path)
    try:
        with rasterio.open(path, **options) as dataset:
            if not recorded and digests.run_folder_of(path) and not _has_every_block(dataset, path):
                raise digests.damaged_file(path)
            yield dataset
    except RasterioIOError as error:
        if path.name not in f"{error} {error.__cause__}":
            raise
        raise digests.damaged_file(path) from None


def grid_of(dataset: Any, crs: str) -> Grid:
    return Grid.covering(crs, *dataset.bounds)


def read_into(dataset: Any, part: Grid, out: np.ndarray, bands: Sequence[int] | None = None) -> None:
    """Fill `out` (bands, rows, columns) on `part` where the dataset has it. Bands count from 0."""
    whole = grid_of(dataset, part.crs)
    if shared := whole.overlap(part):
        indexes = list(dataset.indexes) if bands is None else [band + 1 for band in bands]
        out[(..., *part.slices(shared))] = dataset.read(indexes, window=window(whole, shared))


def read(dataset: Any, part: Grid) -> np.ndarray:
    """All bands (bands, rows, columns) on `part`, with no data beyond the dataset's edge."""
    out = np.full((dataset.count, *part.shape), nodata(dataset.dtypes[0]), dataset.dtypes[0])
    read_into(dataset, part, out)
    return out


def count(codes: np.ndarray) -> np.ndarray:
    """The number of pixels with each of the 256 codes."""
    return np.bincount(*runs(codes), 256).astype(np.int64)


def check_written(path: Path) -> None:
    """GDAL only logs a write that fails as the file closes, so look whether its blocks are there."""
    with contextlib.suppress(RasterioIOError), rasterio.open(path) as dataset:
        if _has_every_block(dataset, path):
            return
    raise OSError(errno.ENOSPC, "No space left on device", str(path))


def _has_every_block(dataset: Any, path: Path) -> bool:
    """GDAL reads some files that were cut short as if they held no data."""
    length, (block_height, block_width) = path.stat().st_size, dataset.block_shapes[0]
    rows, columns = range(-(-dataset.height // block_height)), range(-(-dataset.width // block_width))
    for band, row, column in itertools.product(dataset.indexes, rows, columns):
        start, size = (
            int(dataset.get_tag_item(f"BLOCK_{item}_{column}_{row}", "TIFF", bidx=band) or 0)
            for item in ("OFFSET", "SIZE")
        )
        if not (start and size and start + size <= length):
            return False
    return True

"""Finding raster files, and what each says about itself."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import math
import os
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Union

import rasterio
from rasterio.enums import MaskFlags
from rasterio.errors import NotGeoreferencedWarning, RasterioIOError
from rasterio.transform import Affine
from rasterio.windows import Window

from ...core.decoding import decode
from ...core.errors import ForestLensError
from ...core.progress import SILENT, Progress
from ...core.run import MANIFEST
from . import crs as crss
from . import jpeg_tiles, text_grids

Paths = Union[str, os.PathLike, Iterable[Union[str, os.PathLike]], None]

_SUFFIXES = {".tif", ".tiff", ".jp2", ".jpg", ".jpeg", ".png", ".img", ".asc", ".bil", ".ecw", ".sid"}
_GDAL = {
    "GDAL_ERROR_ON_LIBJPEG_WARNING": True,  # or a cut-off JPEG reads as grey
    "GDAL_PNG_WHOLE_IMAGE_OPTIM": False,  # or a cut-off PNG reads without an error
}

warnings.filterwarnings("ignore", category=NotGeoreferencedWarning)  # we say it in our own words


@dataclasses.dataclass(frozen=True)
class Layout:
    """What a file's bands are. Files of one layout share their band roles, stretch and unit."""

    dtype: str
    colours: tuple[str, ...]
    descriptions: tuple[str, ...]
    unit: str
    scale: float
    offset: float

    @property
    def count(self) -> int:
        return len(self.colours)


@dataclasses.dataclass(frozen=True)
class Header:
    path: Path
    stamp: tuple[int, int]
    """The size and the time of the last change."""
    crs: str
    transform: Affine
    width: int
    height: int
    layout: Layout
    nodata: float | None
    has_mask: bool
    overviews: tuple[int, ...]
    credit: str
    parts: tuple[str, ...]
    """The files that a virtual raster refers to."""
    can_halve: bool = False
    halved: bool = False
    """Whether this header describes the file's JPEG tiles as decoded at half size."""
    level: int | None = None
    """The overview that this header describes, if not the full resolution."""
    copy: Path | None = None
    """The GeoTIFF that is read in place of a text grid."""

    @property
    def bounds(self) -> crss.Bounds:
        xs, ys = zip(*(self.transform * (x, y) for x in (0, self.width) for y in (0, self.height)))
        return min(xs), min(ys), max(xs), max(ys)

    @functools.cached_property
    def pixel_size(self) -> float:
        """In metres on the ground."""
        return math.sqrt(math.prod(self.ground_size()))

    def ground_size(self) -> tuple[float, float]:
        size = crss.ground_size(self.crs, self.transform, self.width / 2, self.height / 2)
        if not min(size) > 0:
            raise ForestLensError(
                "{path} does not lie on the earth in {crs}; give it its true CRS.",
                path=self.path,
                crs=crss.label(self.crs),
            )
        return size

    def widened(self, window: Window, reach: int) -> tuple[Window, tuple[slice, slice]]:
        """`window` with as much of `reach` around it as the file has, and where it lies in that."""
        left, top, width, height = window.flatten()
        wide = Window(left - reach, top - reach, width + 2 * reach, height + 2 * reach)
        wide = wide.intersection(Window(0, 0, self.width, self.height))
        return wide, Window(left - wide.col_off, top - wide.row_off, width, height).toslices()

    @contextlib.contextmanager
    def opened(self) -> Iterator[Any]:
        options = {} if self.level is None else {"overview_level": self.level}
        try:
            with rasterio.Env(**_GDAL), rasterio.open(self.copy or self.path, **options) as dataset:
                yield jpeg_tiles.Halved(dataset, self.path) if self.halved else dataset
        except RasterioIOError as error:
            if self.path.suffix.lower() == ".vrt":
                raise ForestLensError(
                    "A file that {path} refers to is missing or damaged ({cause}); restore it or "
                    "build the virtual raster again.",
                    path=self.path,
                    cause=error.__cause__ or error,
                ) from None
            raise damaged(self.path) from None

    def reduced(self, most: float) -> Header:
        """The coarsest overview whose pixels are at most `most` times as large, or else itself."""
        levels = [(factor, level) for level, factor in enumerate(self.overviews) if factor <= most]
        if not levels:
            return self
        header = dataclasses.replace(self, level=max(levels)[1])
        with header.opened() as dataset:
            width, height = dataset.width, dataset.height
        transform = self.transform * Affine.scale(self.width / width, self.height / height)
        return dataclasses.replace(header, transform=transform, width=width, height=height, can_halve=False)

    def halve(self) -> Header:
        transform, width, height = self.transform * Affine.scale(2), self.width // 2, self.height // 2
        return dataclasses.replace(self, halved=True, transform=transform, width=width, height=height)


def listed(paths: Paths) -> list[Path]:
    """One path, several or none, as a list."""
    if isinstance(paths, (str, os.PathLike)):
        paths = [paths]
    return [Path(path).expanduser().absolute() for path in paths or () if str(path)]


def read_headers(paths: Paths, crs: str | None = None, progress: Progress = SILENT) -> list[Header]:
    """The headers of files, and of the rasters in folders. `crs` is for files that name none."""
    files = dict.fromkeys(file for path in listed(paths) for file in raster_files(path))
    headers = []
    for file in files:
        progress(None)
        status = file.stat()
        headers.append(_header(file, (status.st_size, status.st_mtime_ns), _sidecars(file), crs))
    return headers


def raster_files(path: Path) -> list[Path]:
    """The file itself, the rasters in a folder, or those that fit a pattern."""
    if path.is_file() or (path / "hdr.adf").is_file():
        return [path]
    if path.is_dir():
        found = list(walk(path, _SUFFIXES)) or list(walk(path, {".xyz"}))
        if not found:
            raise ForestLensError(
                "{path} holds no raster files; choose the folder that the tiles are in.", path=path
            )
        return found
    if set("*?") & set(path.name) and (found := sorted(path.parent.glob(path.name))):
        return found  # Windows' shells leave patterns to the program
    raise ForestLensError("{path} does not exist; check the path.", path=path)


def walk(folder: Path, suffixes: Iterable[str]) -> Iterator[Path]:
    """Such files in a folder and below it, without hidden files and without our own runs."""
    for path in sorted(folder.iterdir()):
        if path.name.startswith("."):
            continue
        if path.is_dir():
            if not (path.is_symlink() or (path / MANIFEST).exists() or (path / "kept").exists()):
                yield from walk(path, suffixes)
        elif path.name.lower().endswith(tuple(suffixes)):
            yield path


def _sidecars(path: Path) -> tuple[int, ...]:
    """When the files beside a raster last changed, so that a mended CRS or world file is noticed."""
    world = f".{path.suffix[1:2]}{path.suffix[-1:]}w"
    names = [
        f"{path.name}.aux.xml",
        f"{path.name}.ovr",
        *(path.stem + end for end in (".prj", ".wld", world)),
    ]
    return tuple(file.stat().st_mtime_ns for file in map(path.with_name, names) if file.exists())


@functools.lru_cache(maxsize=20_000)
def _header(path: Path, stamp: tuple[int, int], _sidecars: object, assumed: str | None) -> Header:
    if path.suffix.lower() in (".las", ".laz"):
        raise ForestLensError("{path} is a point cloud, not a raster; give it as lidar points.", path=path)
    copy = text_grids.as_geotiff(path, stamp) if text_grids.is_one(path) else None
    try:
        with rasterio.Env(**_GDAL), rasterio.open(copy or path) as dataset:
            return dataclasses.replace(_described(dataset, path, stamp, assumed), copy=copy)
    except RasterioIOError as error:
        if stamp[0] and "not recognized" in str(error):
            raise ForestLensError(
                "{path} is not a raster that the engine can read; map it from its layer in QGIS, or "
                "save it as a GeoTIFF.",
                path=path,
            ) from None
        path.open("rb").close()  # names a missing permission
        raise damaged(path) from None


def _described(dataset: Any, path: Path, stamp: tuple[int, int], assumed: str | None) -> Header:
    if dataset.count == 0:
        raise ForestLensError(
            "{path} holds several rasters; map one of them from its layer in QGIS.", path=path
        )
    if dataset.transform.is_identity or dataset.transform.is_degenerate:
        raise ForestLensError(
            "{path} is not georeferenced; put its world file beside it, or use QGIS's Georeferencer.",
            path=path,
        )
    crs = crs_of(path, dataset.crs.to_wkt() if dataset.crs else None, assumed)
    layout = Layout(
        dtype=dataset.dtypes[0],
        colours=tuple(colour.name for colour in dataset.colorinterp),
        descriptions=tuple((text or "").lower() for text in dataset.descriptions),
        unit=(dataset.units[0] or "").strip().lower(),
        scale=dataset.scales[0],
        offset=dataset.offsets[0],
    )
    flags = dataset.mask_flag_enums[0]
    return Header(
        path=path,
        stamp=stamp,
        crs=crs,
        transform=dataset.transform,
        width=dataset.width,
        height=dataset.height,
        layout=layout,
        nodata=dataset.nodata,
        has_mask=MaskFlags.per_dataset in flags and MaskFlags.alpha not in flags,
        overviews=tuple(dataset.overviews(1)),
        parts=tuple(dataset.files[1:]) if dataset.driver == "VRT" else (),
        can_halve=flags == [MaskFlags.all_valid] and jpeg_tiles.can_halve(dataset),
        credit=dataset.tags().get("TIFFTAG_COPYRIGHT", ""),
    )


def crs_of(path: Path, own: str | None, assumed: str | None) -> str:
    """The CRS that a file names as WKT, else that of a .prj beside it, else the `assumed` one."""
    if own and (name := crss.canonical(own)):
        return name
    beside = path.with_suffix(".prj")  # comes with world files, but GDAL does not read it for them
    if beside.is_file() and "[" in (text := decode(beside.read_bytes()).strip()):
        with contextlib.suppress(ForestLensError):
            if name := crss.canonical(text):
                return name
    if assumed:
        return crss.named(assumed)
    raise ForestLensError(
        "{path} has no coordinate reference system (CRS); set the layer's CRS in QGIS, or name it.",
        path=path,
        flag="--crs EPSG:2056",
    )


def damaged(path: Path) -> ForestLensError:
    return ForestLensError("{path} is truncated or damaged; copy or download it again.", path=path)

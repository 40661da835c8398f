"""Finding LAS, LAZ and COPC files, what each says about itself, and reading its points."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import laspy
import pyproj
from rasterio.transform import Affine

from ....core.decoding import decode
from ....core.errors import ForestLensError
from ....core.json_text import parse_json
from ....core.progress import Progress
from .. import crs as crss
from .. import units
from ..header import Paths, crs_of, damaged, listed, walk

_SUFFIXES = (".las", ".laz", ".las.zip", ".laz.zip")
_CHUNK = 1_000_000
_RUN = 25_000
_VERTICAL_CRS_KEY, _VERTICAL_UNIT_KEY = 4096, 4099
_UNIT_CODES = {9001: "m", 9002: "ft", 9003: "ft"}
_WANTED = (
    laspy.DecompressionSelection.XY_RETURNS_CHANNEL
    | laspy.DecompressionSelection.Z
    | laspy.DecompressionSelection.CLASSIFICATION
    | laspy.DecompressionSelection.FLAGS
)


@dataclasses.dataclass(frozen=True)
class CloudHeader:
    path: Path
    stamp: tuple[int, int]
    """The size and the time of the last change."""
    crs: str
    bounds: crss.Bounds
    count: int
    declared_unit: units.Unit | None
    """Of its z."""
    credit = ""
    parts = ()

    @property
    def transform(self) -> Affine:
        """Of its north-west corner."""
        return Affine.translation(self.bounds[0], self.bounds[3])

    @property
    def unit(self) -> units.Unit:
        return self.declared_unit or units.named("ft" if crss.in_feet(self.crs) else "m")

    def chunks(self) -> Iterator[Any]:
        read = 0
        with _opened(self.path) as reader:
            for chunk in reader.chunk_iterator(_CHUNK):
                read += len(chunk)
                yield chunk
        if read < self.count:
            raise damaged(self.path)

    def sample(self, runs: int) -> Iterator[Any]:
        """So many runs of points from all through the file, or all of a small one."""
        if self.count <= 2 * runs * _RUN:
            yield from self.chunks()
            return
        with _opened(self.path) as reader:
            for run in range(runs):
                # LAZ is packed in 50,000s, and unpacked from the start of one.
                reader.seek(run * self.count // runs // 50_000 * 50_000)
                yield reader.read_points(_RUN)


def read_cloud_headers(paths: Paths, crs: str | None, progress: Progress) -> list[CloudHeader]:
    """Of the files that hold any points. `crs` is for those that name none."""
    headers = []
    for file in dict.fromkeys(file for path in listed(paths) for file in _files(path)):
        progress(None)
        status = file.stat()
        stamp = status.st_size, status.st_mtime_ns
        own, bounds, count, unit = _described(file, stamp)
        if count:
            headers.append(CloudHeader(file, stamp, crs_of(file, own, crs), bounds, count, unit))
    if not headers:
        raise ForestLensError("{paths} holds no points; choose another file.", paths=listed(paths)[0])
    return headers


def _files(path: Path) -> list[Path]:
    if path.is_dir():
        if found := list(walk(path, _SUFFIXES)):
            return found
        raise ForestLensError(
            "{path} holds no LAS or LAZ files; choose the folder that the tiles are in.", path=path
        )
    if path.is_file():
        return _tiles_of(path) if path.suffix.lower() == ".vpc" else [path]
    if set("*?") & set(path.name) and (found := sorted(path.parent.glob(path.name))):
        return found  # Windows' shells leave patterns to the program
    raise ForestLensError("{path} does not exist; check the path.", path=path)


def _tiles_of(path: Path) -> list[Path]:
    """The files of one of QGIS's virtual point clouds."""
    try:
        features = parse_json(decode(path.read_bytes()))["features"]
        tiles = [path.parent / feature["assets"]["data"]["href"] for feature in features]
    except (ValueError, KeyError, TypeError):
        raise damaged(path) from None
    if missing := [tile for tile in tiles if not tile.is_file()]:
        raise ForestLensError(
            "{path} refers to {missing}, which is not on this computer; download it.",
            path=path,
            missing=missing[0].name,
        )
    return tiles


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[Any]:
    with contextlib.ExitStack() as stack:
        file: Any = stack.enter_context(path.open("rb"))
        try:
            if path.suffix.lower() == ".zip":
                archive = stack.enter_context(zipfile.ZipFile(file))
                names = [name for name in archive.namelist() if name.lower().endswith(_SUFFIXES[:2])]
                if len(names) != 1:
                    raise ForestLensError(
                        "{path} does not hold exactly one LAS or LAZ file; unpack it.", path=path
                    )
                file = stack.enter_context(archive.open(names[0]))
            if file.read(4) not in (b"LASF", b""):
                raise ForestLensError(
                    "{path} is not a LAS, LAZ or COPC file; choose a point cloud.", path=path
                )
            file.seek(0)
            yield stack.enter_context(laspy.open(file, closefd=False, decompression_selection=_WANTED))
        except (ForestLensError, MemoryError):
            raise
        except BaseException as error:
            # The readers fail in many ways, and a panic of the unpacker is not even an Exception.
            if isinstance(error, Exception) or type(error).__name__ == "PanicException":
                raise damaged(path) from None
            raise


@functools.lru_cache(maxsize=20_000)
def _described(path: Path, stamp: tuple[int, int]) -> tuple[str | None, crss.Bounds, int, units.Unit | None]:
    with _opened(path) as reader:
        header = reader.header
    least = 0 if header.are_points_compressed else header.point_count * header.point_format.size
    if path.suffix.lower() != ".zip" and stamp[0] < header.offset_to_point_data + least:
        raise damaged(path)
    try:
        crs = header.parse_crs()
    except pyproj.exceptions.CRSError:
        crs = None
    (west, south), (east, north) = header.mins[:2].tolist(), header.maxs[:2].tolist()
    if header.point_count and not (west <= east and south <= north):
        raise damaged(path)
    return crs and crs.to_wkt(), (west, south, east, north), header.point_count, _vertical_unit(header, crs)


def _vertical_unit(header: Any, crs: pyproj.CRS | None) -> units.Unit | None:
    keys = {key.id: key.value_offset for record in header.vlrs for key in getattr(record, "geo_keys", ())}
    if name := _UNIT_CODES.get(keys.get(_VERTICAL_UNIT_KEY, 0)):
        return units.named(name)
    if _VERTICAL_CRS_KEY in keys:
        with contextlib.suppress(pyproj.exceptions.CRSError):
            crs = pyproj.CRS.from_epsg(keys[_VERTICAL_CRS_KEY])
    upwards = [axis.unit_name for axis in (crs.axis_info if crs else ()) if axis.direction == "up"]
    return units.recognised(upwards[0].lower()) if upwards else None

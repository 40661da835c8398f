"""Coordinate systems: their names, their scale on the ground, and the one that a run is made in."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping, Sequence

import pyproj
import rasterio
from rasterio import warp
from rasterio._err import CPLE_BaseError
from rasterio.crs import CRS
from rasterio.errors import CRSError
from rasterio.transform import Affine

from ...core.errors import ForestLensError

Bounds = tuple[float, float, float, float]
"""West, south, east and north."""

WGS84 = "EPSG:4326"
_TRUE_METRE = 0.005
"""National grids and UTM are true to within this. Web Mercator is not, even at the equator."""
_EARTH = pyproj.Geod(ellps="WGS84")


@functools.lru_cache(maxsize=64)
def parsed(name: str) -> CRS:
    try:
        with rasterio.Env():
            return CRS.from_user_input(f"EPSG:{name}" if name.isdigit() else name)
    except (CRSError, ValueError):
        raise ForestLensError(
            "'{name}' is not a known CRS; give one such as EPSG:2056.", name=name[:60]
        ) from None


@functools.lru_cache(maxsize=64)
def canonical(text: str) -> str | None:
    """The horizontal part as "EPSG:n" or WKT. None if it is not tied to the earth."""
    crs = parsed(text.strip())
    whole = pyproj.CRS.from_wkt(crs.to_wkt(version="WKT2_2019"))
    if whole.is_compound:
        crs = CRS.from_wkt(whole.sub_crs_list[0].to_wkt())
    if not (crs.is_projected or crs.is_geographic):
        return None
    code = crs.to_epsg()
    return f"EPSG:{code}" if code else crs.to_wkt()


def named(text: str) -> str:
    """The canonical name of a CRS that the user gave."""
    if name := canonical(str(text)):
        return name
    raise ForestLensError("'{text}' is not tied to the earth; give a CRS such as EPSG:2056.", text=text[:60])


def moved(bounds: Sequence[float], source: str, target: str) -> Bounds | None:
    """The box around `bounds` in another CRS, or None if it lies beyond that CRS's reach."""
    if source != target:
        try:
            with rasterio.Env():
                bounds = warp.transform_bounds(parsed(source), parsed(target), *bounds)
        except CPLE_BaseError:
            return None
    west, south, east, north = bounds
    if west > east:  # across the date line
        east += 360
    return (west, south, east, north) if all(map(math.isfinite, bounds)) else None


@functools.lru_cache(maxsize=16)
def transformer(source: str, target: str) -> pyproj.Transformer:
    """For arrays of x and y."""
    return pyproj.Transformer.from_crs(source, target, always_xy=True)


def overlap(one: Bounds, other: Bounds) -> Bounds | None:
    west, south = max(one[0], other[0]), max(one[1], other[1])
    east, north = min(one[2], other[2]), min(one[3], other[3])
    return (west, south, east, north) if west < east and south < north else None


def union(boxes: Sequence[Bounds]) -> Bounds:
    west, south, east, north = zip(*boxes)
    return min(west), min(south), max(east), max(north)


def moved_extents(extents: Mapping[str, Bounds], target: str) -> list[Bounds]:
    """Boxes by their CRS, all in one. Those that lie beyond its reach are left out."""
    return [box for source, bounds in extents.items() if (box := moved(bounds, source, target))]


def centre(bounds: Bounds) -> tuple[float, float]:
    return (bounds[0] + bounds[2]) / 2, (bounds[1] + bounds[3]) / 2


def degrees(crs: str, xs: Sequence[float], ys: Sequence[float]) -> tuple[list[float], list[float]]:
    """Longitudes and latitudes. Points that are not on the earth give NaN."""
    try:
        with rasterio.Env():
            lons, lats = warp.transform(parsed(crs), parsed(WGS84), xs, ys)
        if all(abs(lat) <= 90 for lat in lats) and all(abs(lon) <= 360 for lon in lons):
            return lons, lats
    except CPLE_BaseError:
        pass
    return [math.nan] * len(xs), [math.nan] * len(xs)


def ground_size(crs: str, transform: Affine, column: float = 0, row: float = 0) -> tuple[float, float]:
    """The width and height of a pixel in metres on the ground. NaN if it is not on the earth."""
    corners = [transform * (column + right, row + down) for right, down in ((0, 0), (1, 0), (0, 1))]
    lons, lats = degrees(crs, *zip(*corners))
    width, height = (_EARTH.inv(lons[0], lats[0], lons[i], lats[i])[2] for i in (1, 2))
    return width, height


def has_true_metres(crs: str, x: float, y: float) -> bool:
    if not parsed(crs).is_projected or parsed(crs).linear_units_factor[1] != 1:
        return False
    return all(abs(size - 1) < _TRUE_METRE for size in ground_size(crs, Affine.translation(x, y)))


def metric(crs: str, x: float, y: float) -> str:
    """`crs` if its unit is a true metre at the point, else the UTM zone there."""
    if has_true_metres(crs, x, y):
        return crs
    (lon,), (lat,) = degrees(crs, [x], [y])
    if math.isnan(lon):
        raise ForestLensError(
            "{x:g}, {y:g} is not on the earth in {crs}; check the layer's CRS.", x=x, y=y, crs=label(crs)
        )
    return utm_zone(lon, lat)


def utm_zone(longitude: float, latitude: float) -> str:
    zone = int((longitude + 180) % 360 // 6) + 1
    return f"EPSG:{(32600 if latitude >= 0 else 32700) + zone}"


def in_feet(crs: str) -> bool:
    return bool(parsed(crs).is_projected and abs(parsed(crs).linear_units_factor[1] - 0.3048) < 1e-3)


def label(crs: str) -> str:
    """Short enough for a message."""
    return crs if crs.startswith("EPSG:") else pyproj.CRS.from_wkt(crs).name

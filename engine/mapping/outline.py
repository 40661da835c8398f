"""The polygons that a map is confined to."""

from __future__ import annotations

import dataclasses
import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from rasterio import features, warp

from ...core.errors import ForestLensError
from ...core.grid import Grid
from .. import rasters
from ..sources import crs as crss
from ..sources import vectors


@dataclasses.dataclass(frozen=True)
class Outline:
    crs: str
    polygons: shapely.STRtree

    @classmethod
    def read(cls, polygons: str | Sequence[str], crs: str) -> Outline:
        """From a vector file or a list of WKT. `crs` counts unless the file has its own."""
        if isinstance(polygons, (str, Path)):
            shapes, crs = _from_file(Path(polygons), crs)
        else:
            shapes = shapely.from_wkt(list(polygons), on_invalid="ignore")
        parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(shapely.force_2d(shapes))))
        parts = parts[shapely.area(parts) > 0]
        if not len(parts):
            raise ForestLensError("The area holds no polygons; choose a polygon layer, or select some in it.")
        return cls(crs, shapely.STRtree(parts))

    @property
    def bounds(self) -> list[float]:
        return list(shapely.total_bounds(self.polygons.geometries))

    @property
    def digest(self) -> str:
        return hashlib.sha256(b"".join(shapely.to_wkb(self.polygons.geometries))).hexdigest()

    def moved(self, crs: str) -> Outline:
        if crs == self.crs:
            return self

        def move(points: np.ndarray) -> np.ndarray:
            return np.column_stack(warp.transform(crss.parsed(self.crs), crss.parsed(crs), *points.T))

        step = 0.002 if crss.parsed(self.crs).is_geographic else 200  # a long straight side bends
        polygons = shapely.transform(shapely.segmentize(self.polygons.geometries, step), move)
        return Outline(crs, shapely.STRtree(polygons))

    def touches(self, part: Grid) -> bool:
        return bool(len(self._near(part)))

    def mask(self, part: Grid) -> np.ndarray:
        """1 where a pixel's centre is inside, else 0."""
        if not len(near := self._near(part)):
            return np.zeros(part.shape, np.uint8)
        return features.rasterize(near, part.shape, transform=rasters.transform(part), dtype="uint8")

    def _near(self, part: Grid) -> Any:
        return self.polygons.geometries[self.polygons.query(shapely.box(*part.bounds), "intersects")]


def _from_file(path: Path, crs: str) -> tuple[Any, str]:
    import pyogrio  # loads a second GDAL, which most maps do not need

    if not path.exists():
        raise ForestLensError("{path} does not exist; check the path.", path=path)
    try:
        layers = [name for name, kind in pyogrio.list_layers(path) if vectors.may_hold_polygons(kind)]
        if len(layers) > 1:
            raise ForestLensError(
                "{path} has several layers; save the polygons in a file of their own.", path=path
            )
        meta, _, shapes, _ = pyogrio.raw.read(path, layer=layers[0] if layers else None, columns=[])
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError):
        raise ForestLensError(
            "{path} cannot be read as polygons; save it as a GeoPackage.", path=path
        ) from None
    shapes = shapely.from_wkb([] if shapes is None else shapes, on_invalid="ignore")
    return shapes, vectors.own_crs(meta, shapely.bounds(shapes)) or crs

"""Polygons on the ground: those that a map is confined to, and those of her word on land use."""

from __future__ import annotations

import dataclasses
import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from rasterio import features

from ...core.errors import ForestLensError
from ...core.files import replacing
from ...core.grid import Grid
from .. import digests, rasters
from ..sources import crs as crss
from ..sources import vectors


class NoPolygons(ForestLensError):
    pass


@dataclasses.dataclass(frozen=True)
class Outline:
    crs: str
    polygons: shapely.STRtree

    @classmethod
    def read(cls, polygons: str | Sequence[str], crs: str) -> Outline:
        """From a vector file or a list of WKT. `crs` counts unless the file has its own."""
        if isinstance(polygons, (str, Path)):
            shapes, crs = _from_file(str(polygons), crs)
        else:
            shapes = shapely.from_wkt(list(polygons), on_invalid="ignore")
        parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(shapely.force_2d(shapes))))
        parts = parts[shapely.area(parts) > 0]
        if not len(parts):
            raise NoPolygons("The area holds no polygons; choose a polygon layer, or select some in it.")
        return cls(crs, shapely.STRtree(parts))

    @classmethod
    def load(cls, path: Path, crs: str) -> Outline:
        """What `save` wrote into a run."""
        try:
            return cls(crs, shapely.STRtree(shapely.get_parts(shapely.from_wkb(path.read_bytes()))))
        except (OSError, shapely.errors.GEOSException):
            raise digests.damaged_file(path) from None

    def save(self, path: Path) -> None:
        with replacing(path) as scratch:
            scratch.write_bytes(shapely.to_wkb(shapely.multipolygons(self.polygons.geometries)))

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
            return np.column_stack(crss.transformer(self.crs, crs).transform(*points.T))

        step = 0.002 if crss.parsed(self.crs).is_geographic else 200  # a long straight side bends
        polygons = shapely.transform(shapely.segmentize(self.polygons.geometries, step), move)
        return Outline(crs, shapely.STRtree(polygons[np.isfinite(shapely.bounds(polygons)).all(axis=1)]))

    def touches(self, part: Grid) -> bool:
        return bool(len(self._near(part)))

    def mask(self, part: Grid) -> np.ndarray:
        """1 where a pixel's centre is inside, else 0."""
        if not len(near := self._near(part)):
            return np.zeros(part.shape, np.uint8)
        return features.rasterize(near, part.shape, transform=rasters.transform(part), dtype="uint8")

    def _near(self, part: Grid) -> Any:
        return self.polygons.geometries[self.polygons.query(shapely.box(*part.bounds), "intersects")]


def _from_file(source: str, crs: str) -> tuple[Any, str]:
    import pyogrio  # loads a second GDAL, which most maps do not need

    file, _, wanted = source.partition("|layername=")  # how QGIS names a layer of a file
    if not (path := Path(file)).exists():
        raise ForestLensError("{path} does not exist; check the path.", path=path)
    try:
        layers = [name for name, kind in pyogrio.list_layers(path) if vectors.may_hold_polygons(kind)]
        if wanted and not (layers := [name for name in layers if name == wanted]):
            raise ForestLensError(
                "{name} has no polygon layer '{wanted}'; check its name.", name=path.name, wanted=wanted
            )
        if len(layers) > 1:
            raise ForestLensError(
                '{path} holds several polygon layers; name one, such as "{found}|layername={other_found}".',
                path=path,
                found=path.name,
                other_found=layers[0],
            )
        meta, _, shapes, _ = pyogrio.raw.read(path, layer=layers[0] if layers else None, columns=[])
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError):
        raise ForestLensError(
            "{path} cannot be read as polygons; save it as a GeoPackage.", path=path
        ) from None
    shapes = shapely.from_wkb([] if shapes is None else shapes, on_invalid="ignore")
    return shapes, vectors.own_crs(meta, shapely.bounds(shapes)) or crs

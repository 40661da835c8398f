"""Forest labels on the 1 m grid, from a raster or from polygons."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import pyogrio
import shapely
from rasterio.features import rasterize

from ...core.classes import CF, NF, OF, SF
from ...core.errors import ForestLensError
from ...core.grid import Grid
from ...core.plots.class_names import recognise
from ...models.training.scenes import UNKNOWN, WOODLAND
from .. import rasters
from ..sources import crs as crss
from ..sources import vectors
from ..sources.codes import read_codes
from ..sources.header import Paths, listed, read_headers
from ..sources.polygon_layers import polygon_layers

CODES = {"NF": NF, "OF": OF, "CF": CF, "SF": SF, "F": WOODLAND, "WL": WOODLAND, "SKIP": UNKNOWN}
TLM_FIELD = "objektart"
TLM_CLASSES = {"wald": CF, "wald offen": OF, "gebueschwald": SF, "gehoelzflaeche": WOODLAND}
TLM_CLASSES |= {"12": CF, "13": OF, "6": SF, "14": WOODLAND}  # the geodatabase has numbers


class LabelSource(Protocol):
    def read(self, grid: Grid) -> np.ndarray:
        """Bytes: 0 NF, 1 OF, 2 CF, 3 SF, WOODLAND or UNKNOWN."""


def open_labels(
    paths: Paths, field: str | None = None, classes: Sequence[str] | None = None
) -> LabelSource | None:
    """`classes` are such as "Hochwald=CF", for values of `field` that name no class themselves."""
    if not (files := listed(paths)):
        return None
    for file in files:
        if not file.exists() and "|" not in file.name:
            raise ForestLensError("{file} does not exist; check the path.", file=file)
    if layers := [layer for file in files for layer in polygon_layers(file)]:
        mapping = dict(map(_assignment, classes or ()))
        return PolygonLabels([PolygonLayer.open(*layer, field, mapping) for layer in layers])
    return RasterLabels(files)


@dataclasses.dataclass(frozen=True)
class RasterLabels:
    """A file without a CRS is taken to be in the imagery's, as the paper's own labels are."""

    paths: Sequence[Path]

    def read(self, grid: Grid) -> np.ndarray:
        labels = np.full(grid.shape, UNKNOWN, np.uint8)
        for header in read_headers(self.paths, grid.crs):
            near = crss.moved(grid.bounds, grid.crs, header.crs)
            if not (near and crss.overlap(near, header.bounds)):
                continue
            values = read_codes(header, grid)
            if len(strange := np.setdiff1d(values, list(CODES.values()))):
                raise ForestLensError(
                    "{path} holds the value {strange:g}; labels are 0 non-forest, 1 open, 2 closed, 3 "
                    "shrub forest, 4 forest of unknown type and 255 unknown.",
                    path=header.path,
                    strange=strange[0],
                )
            labels = np.where(labels == UNKNOWN, values, labels).astype(np.uint8)
        return labels


@dataclasses.dataclass(frozen=True)
class PolygonLayer:
    source: str
    name: str
    crs: str | None
    bounds: crss.Bounds
    field: str | None
    codes: dict[str, int]
    otherwise: int  # the code of any other value

    @classmethod
    def open(cls, source: str, name: str, field: str | None, mapping: dict[str, int]) -> PolygonLayer:
        info = pyogrio.read_info(source, layer=name, force_total_bounds=True)
        fields = {known.lower(): known for known in info["fields"]}
        if info["total_bounds"] is None:
            raise ForestLensError(
                "The layer {name} holds no polygons; choose another file for the labels.", name=name
            )
        about = source, name, vectors.own_crs(info, info["total_bounds"]), info["total_bounds"]
        if (field or TLM_FIELD).lower() == TLM_FIELD and TLM_FIELD in fields:
            return cls(*about, fields[TLM_FIELD], TLM_CLASSES | mapping, NF)
        if field is None:
            return cls(*about, None, {}, WOODLAND)
        if field.lower() not in fields:
            raise ForestLensError(
                "{name} has no field '{field}'; it has {values}.",
                name=name,
                field=field,
                values=", ".join(fields.values()) or "none",
            )
        field = fields[field.lower()]
        (column,) = pyogrio.raw.read(source, layer=name, columns=[field], read_geometry=False)[3]
        values = set(map(_plain, column)) - {""}
        codes = {value: CODES[code] for value, code in recognise(values, field).items()}
        if values <= set("01234") and not mapping:
            codes = {value: int(value) for value in values}
        if strange := sorted(values - set(codes) - set(mapping)):
            raise ForestLensError(
                "The values {strange} of {field} name no class; assign each NF, OF, CF, SF, F or "
                'skip, such as "{other_strange}=CF".',
                strange=", ".join(strange[:8]),
                field=field,
                other_strange=strange[0],
                flag="--label-class",
            )
        return cls(*about, field, codes | mapping, UNKNOWN)

    def shapes(self, grid: Grid) -> Iterator[tuple[Any, int]]:
        """The layer's extent as non-forest, then its polygons, in the grid's CRS."""
        crs = self.crs or grid.crs
        near = crss.moved(grid.grown(2).bounds, grid.crs, crs)
        if not (near and (shared := crss.overlap(near, self.bounds))):
            return
        columns = [self.field] if self.field else []
        _, _, geometries, values = pyogrio.raw.read(
            self.source, layer=self.name, columns=columns, bbox=near, force_2d=True
        )
        shapes = [shapely.box(*shared), *shapely.from_wkb(geometries, on_invalid="ignore")]
        names = map(_plain, values[0]) if self.field else [""] * len(geometries)
        codes = [NF, *(self.codes.get(name, self.otherwise) for name in names)]
        for shape, code in zip(vectors.moved(shapes, crs, grid.crs), codes):
            if shape is not None and not shape.is_empty:
                yield shape, code


@dataclasses.dataclass(frozen=True)
class PolygonLabels:
    """Within the layers' extent, ground without a forest polygon is non-forest. Beyond it is unknown."""

    layers: Sequence[PolygonLayer]

    def read(self, grid: Grid) -> np.ndarray:
        shapes = [shape for layer in self.layers for shape in layer.shapes(grid)]
        if not shapes:
            return np.full(grid.shape, UNKNOWN, np.uint8)
        # swissTLM3D lets rock and forest overlap; the later shape wins.
        shapes.sort(key=lambda shape: (shape[1] != NF, shape[1] != WOODLAND))
        return rasterize(shapes, grid.shape, UNKNOWN, transform=rasters.transform(grid), dtype="uint8")


def _plain(value: Any) -> str:
    if value is None or value != value:
        return ""
    return (f"{value:.15g}" if isinstance(value, (float, np.floating)) else str(value)).strip().lower()


def _assignment(text: str) -> tuple[str, int]:
    value, equals, code = text.rpartition("=")
    if not equals or code.strip().upper() not in CODES:
        raise ForestLensError(
            "'{text}' assigns no class; write VALUE=CLASS with NF, OF, CF, SF, F or skip.", text=text
        )
    return _plain(value), CODES[code.strip().upper()]

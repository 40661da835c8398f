"""A user's training polygons, in the CRS of her imagery."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyogrio
import shapely

from ...core.errors import ForestLensError
from ...core.grid import Grid
from ..mapping.outline import Outline
from ..sources import crs as crss
from ..sources import vectors
from ..sources.polygon_layers import polygon_layers


class Polygons(NamedTuple):
    shapes: np.ndarray
    values: np.ndarray
    """Of the field that was asked for, else None for each."""


def read_polygons(path: Path, extent: Grid, field: str | None = None) -> Polygons:
    """Those that touch `extent`. `path` may end in "|layername=NAME"; without a CRS it has the extent's."""
    if not path.with_name(path.name.partition("|")[0]).exists():
        raise ForestLensError("{path} does not exist; check the path.", path=path)
    if not (layers := polygon_layers(path)):
        raise ForestLensError(
            "{path} holds no polygons; choose a polygon layer, such as a GeoPackage.", path=path
        )
    source, layer = layers[0]
    fields = list(pyogrio.read_info(source, layer=layer)["fields"])
    columns = [name for name in fields if name.lower() == (field or "").lower()][:1]
    if field is not None and not columns:
        raise ForestLensError(
            "{layer} has no field '{field}'; it has {fields}.",
            layer=layer,
            field=field,
            fields=", ".join(fields) or "none",
        )
    meta, _, geometries, values = pyogrio.raw.read(source, layer=layer, columns=columns, force_2d=True)
    shapes = shapely.make_valid(shapely.from_wkb(geometries, on_invalid="ignore"))
    kept = shapely.area(shapes) > 0
    own = vectors.own_crs(meta, shapely.bounds(shapes)) or extent.crs
    near = crss.moved(extent.bounds, extent.crs, own)
    kept &= shapely.intersects(shapes, shapely.box(*near)) if near else False
    if not kept.any():
        raise ForestLensError(
            "No polygon of {path} lies on the imagery; check that they show the same place, and their CRS.",
            path=path.name,
        )
    moved = Outline(own, shapely.STRtree(shapes[kept])).moved(extent.crs).polygons.geometries
    return Polygons(shapely.make_valid(moved), values[0][kept] if columns else np.full(len(moved), None))

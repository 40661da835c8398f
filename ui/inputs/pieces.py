"""The requests in which a layer is copied."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator
from typing import Any

from qgis.core import (
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsGeometry,
    QgsRectangle,
)

from ...core.errors import ForestLensError
from ...core.grid import Grid
from .area import ChosenArea, bounds_of, crs_from
from .source import LayerSource

SIDE = 1024
"""Pixels to a request, which every web map server allows."""
_NEAR_POLYGONS = 200
"""Metres: more than the context of any model and any definition."""


@dataclasses.dataclass(frozen=True)
class CopiedPiece:
    name: str
    box: QgsRectangle
    width: int
    height: int
    mapped: tuple[slice, slice]
    """Its rows and columns that are in the area, and not just around it."""


def pieces(source: LayerSource, estimate: dict[str, Any], area: ChosenArea) -> Iterator[CopiedPiece]:
    """On the layer's own pixels, or else anchored to the origin, so that QGIS resamples nothing."""
    grid, context = Grid.from_dict(estimate["grid"]), Grid.from_dict(estimate["context"])
    metric = crs_from(grid.crs)
    transforms = QgsCoordinateTransformContext()
    try:
        to_layer = QgsCoordinateTransform(metric, source.crs, transforms)
        boxes = [
            to_layer.transformBoundingBox(QgsRectangle(*part.bounds)) for part in (grid, context.grown(4))
        ]
        x, y = (grid.west + grid.east) / 2, (grid.south + grid.north) / 2
        per_metre = to_layer.transform(x, y).distance(to_layer.transform(x, y + 1))
        polygons = QgsGeometry.collectGeometry(list(area.polygons))
        if area.polygons and area.crs.isValid():
            polygons.transform(QgsCoordinateTransform(area.crs, source.crs, transforms))
    except QgsCsException:
        raise ForestLensError(
            "The area lies outside {source}; choose an area on it.", source=source.name
        ) from None

    size = _resolution(source, estimate["pixel_size"], per_metre)
    origin = (source.extent.xMinimum(), source.extent.yMaximum()) * 2 if source.resolutions else (0, 0) * 2
    inner, outer = (
        Grid.covering("", *((side - start) / size for side, start in zip(bounds_of(box), origin)))
        for box in (box.intersect(source.extent) for box in boxes)
    )  # in pixels
    for tile in outer.tiles(SIDE):
        box = QgsRectangle(*(start + side * size for side, start in zip(tile.bounds, origin)))
        if not area.polygons or polygons.intersects(box.buffered(_NEAR_POLYGONS * per_metre)):
            shared = tile.overlap(inner)
            mapped = tile.slices(shared) if shared else (slice(0), slice(0))
            yield CopiedPiece(f"{tile.west}_{tile.north}", box, tile.width, tile.height, mapped)


def _resolution(source: LayerSource, pixel_size: float, per_metre: float) -> float:
    """The size of pixel to ask for, in the layer's units."""
    if not source.resolutions:  # in steps, so that neighbouring views get the same
        return float(pixel_size * 2 ** (round(math.log2(per_metre) * 4) / 4))
    if source.role != "image":
        return source.resolutions[0]  # a pyramid loses the tree tops
    # A server's levels are averaged. A file's may not be, so leave the engine something to average.
    coarsest = pixel_size * per_metre * (1.2 if source.is_picture else 0.51)
    return max((size for size in source.resolutions if size <= coarsest), default=source.resolutions[0])

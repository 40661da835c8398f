"""The ground to map, as QGIS knows it."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsRectangle

from ...core.errors import ForestLensError


def crs_text(crs: QgsCoordinateReferenceSystem) -> str | None:
    """As the engine takes it. QGIS's own ids, such as USER:100001, mean nothing there."""
    if not crs.isValid():
        return None
    return crs.authid() if crs.authid().startswith("EPSG:") else crs.toWkt(crs.WktVariant.WKT_PREFERRED)


def crs_from(text: str) -> QgsCoordinateReferenceSystem:
    """The reverse of `crs_text`."""
    return QgsCoordinateReferenceSystem(text if text.startswith("EPSG:") else f"WKT:{text}")


def bounds_of(box: QgsRectangle) -> list[float]:
    return [box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()]


@dataclasses.dataclass(frozen=True)
class ChosenArea:
    """With neither a box nor polygons, all of the layer. Without a CRS, they are in the layer's."""

    crs: QgsCoordinateReferenceSystem = dataclasses.field(default_factory=QgsCoordinateReferenceSystem)
    box: QgsRectangle | None = None
    polygons: tuple[QgsGeometry, ...] = ()

    @classmethod
    def of_view(cls, canvas: Any) -> ChosenArea:
        return cls(canvas.mapSettings().destinationCrs(), canvas.mapSettings().visibleExtent())

    @classmethod
    def of_features(cls, features: Iterable[Any], crs: QgsCoordinateReferenceSystem) -> ChosenArea:
        polygons = tuple(QgsGeometry(feature.geometry()) for feature in features if feature.hasGeometry())
        if not polygons:
            raise ForestLensError(
                "No polygons are selected; select some in the layer, or choose another area."
            )
        for polygon in polygons:
            polygon.convertToStraightSegment()
            polygon.get().dropMValue()
        return cls(crs, polygons=polygons)

    def arguments(self) -> dict[str, Any]:
        return {
            "bounds": None if self.box is None else bounds_of(self.box),
            "bounds_crs": crs_text(self.crs),
            "polygons": [polygon.asWkt() for polygon in self.polygons] or None,
        }

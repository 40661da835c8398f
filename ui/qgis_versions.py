"""All that differs between QGIS 3.22 and 4. No other module asks which version runs."""

from __future__ import annotations

from typing import Any

from qgis.core import Qgis, QgsMapLayerProxyModel, QgsRenderContext


def _layer_filter(name: str) -> Any:
    """A set of flags, as a lone flag or a plain number would pick a deprecated `setFilters`."""
    if Qgis.versionInt() >= 33400:
        return Qgis.LayerFilters(getattr(Qgis.LayerFilter, name))
    return QgsMapLayerProxyModel.Filters(getattr(QgsMapLayerProxyModel.Filter, name))


# For a layer box's `setFilters`. Join them with |.
RASTERS = _layer_filter("RasterLayer")
POLYGONS = _layer_filter("PolygonLayer")
POINTS = _layer_filter("PointLayer")
POINT_CLOUDS = _layer_filter("PointCloudLayer")
TABLES = _layer_filter("NoGeometry")

TEXT_AS_TEXT = (
    Qgis.TextRenderFormat.AlwaysText
    if hasattr(Qgis, "TextRenderFormat")
    else QgsRenderContext.TextRenderFormat.TextFormatAlwaysText
)
"""For a PDF whose words can be searched."""


def set_label_format(label: Any, look: Any) -> None:
    """Give a layout's label a `QgsTextFormat`."""
    if Qgis.versionInt() >= 32400:
        label.setTextFormat(look)
    else:
        label.setFont(look.toQFont())


def attribution(layer: Any) -> str:
    return str(_attributed(layer).attribution())


def set_attribution(layer: Any, credit: str) -> None:
    _attributed(layer).setAttribution(credit)


def _attributed(layer: Any) -> Any:
    return layer.serverProperties() if Qgis.versionInt() >= 33800 else layer

"""What she has said of a layer of heights. It stays with the layer, in the project, and counts on every page."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject

from .files import raster_file
from .source import is_point_cloud

FORM, UNIT, GAPS, TERRAIN = (
    f"forestlens/{key}" for key in ("holds", "height_unit", "height_gaps", "terrain")
)


def form_of(layer: Any) -> str:
    """The option of a job that the layer is given as: height, surface or points."""
    if is_point_cloud(layer):
        return "points"
    return "surface" if layer.customProperty(FORM) == "surface" else "height"


def terrain_of(layer: Any) -> Any:
    """The terrain layer that was chosen for it, or None."""
    return QgsProject.instance().mapLayer(layer.customProperty(TERRAIN, "") or "")


def reading_options(layer: Any, form: str) -> dict[str, str | None]:
    gaps = layer.customProperty(GAPS, "") if form == "height" else ""
    return {"height_unit": layer.customProperty(UNIT, "") or None, "height_gaps": gaps or None}


def as_set_for(layer: Any, arguments: dict[str, Any]) -> None:
    """Amend a job's `arguments`, whose `height` is the layer's file. What they already say comes first.

    A raster that is given with a terrain is a surface model.
    """
    form = "surface" if "dem" in arguments and not is_point_cloud(layer) else form_of(layer)
    arguments[form] = arguments.pop("height")
    if form != "height" and "dem" not in arguments:
        arguments["dem"] = raster_file(terrain_of(layer))
    for name, value in reading_options(layer, form).items():
        arguments.setdefault(name, value)

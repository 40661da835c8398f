"""Getting swisstopo's data for the view."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Callable

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
)
from qgis.PyQt.QtWidgets import QCheckBox, QFormLayout, QSpinBox

from ...core.amounts import size
from ...core.errors import ForestLensError
from ...core.text import tr
from .. import widgets
from ..layers import add_result
from .area import ChosenArea, bounds_of
from .source import credit, fetched_title
from .steps import Result, Steps

ASK_ABOVE_BYTES = 300e6
_LV95 = "EPSG:2056"
_MARGIN = 96 + 40
"""What a map keeps around its edge, and what the network sees beyond that. With less, added views show a seam."""
_NEWEST = 2004
"""The spin box's lowest value, which stands for no chosen year."""


class SwissData(QFormLayout):
    def __init__(self) -> None:
        super().__init__()
        self.terrain = QCheckBox(tr("Terrain (swissALTI3D)"))
        self.terrain.setToolTip(tr("The published Swiss models need it"))
        self.terrain.setChecked(True)
        self.heights = QCheckBox(tr("Vegetation heights"))
        self.heights.setToolTip(
            tr("The forest inventory's height model, to map from or to adapt a model with")
        )
        self.year = widgets.steady(QSpinBox())
        self.year.setRange(_NEWEST, 2100)
        self.year.setSpecialValueText(tr("Newest"))
        self.year.setToolTip(tr("Type a year to get the nearest edition of each tile"))
        self.fetch = widgets.button(
            tr("Get swisstopo data for this view"),
            tr("Download SWISSIMAGE, about 50 MB for each km², and show it"),
        )
        self.addRow(self.terrain)
        self.addRow(self.heights)
        self.addRow(tr("Year"), self.year)
        self.addRow(self.fetch)

    def arguments(self) -> dict[str, Any]:
        return {
            "products": [
                "image",
                *["dem"] * self.terrain.isChecked(),
                *["height"] * self.heights.isChecked(),
            ],
            "year": None if self.year.value() == _NEWEST else self.year.value(),
        }


def is_near(view: ChosenArea) -> bool:
    """Whether the view's centre is in or around Switzerland. An empty project's is not."""
    if view.box is None or not view.crs.isValid():
        return False
    to_degrees = QgsCoordinateTransform(
        view.crs, QgsCoordinateReferenceSystem("EPSG:4326"), QgsProject.instance()
    )
    try:
        return bool(QgsRectangle(5.5, 45.5, 11, 48).contains(to_degrees.transform(view.box.center())))
    except QgsCsException:
        return False


def fetch(
    steps: Steps, area: ChosenArea, options: Result, out: Path, done: Callable[[dict[str, Any]], object]
) -> None:
    """`done` gets the new layers by role. All fetches of a project share one cache."""
    to_swiss = QgsCoordinateTransform(area.crs, QgsCoordinateReferenceSystem(_LV95), QgsProject.instance())
    around = to_swiss.transformBoundingBox(area.box).buffered(_MARGIN)
    where = {"bounds": bounds_of(around), "bounds_crs": _LV95}
    args = {**options, **where, "out": out, "cache": out.with_name("swisstopo-tiles")}

    def confirm(costs: Result) -> None:
        if costs["bytes"] <= ASK_ABOVE_BYTES:
            return begin()
        words = tr("This downloads about {space} ({free} are free).").format(
            space=size(costs["bytes"]), free=size(costs["free_bytes"])
        )
        return steps.ask(f"{words}\n\n{tr('Go ahead?')}", begin)

    def begin() -> None:
        steps.job("fetch", args, tr("Getting swisstopo data"), show)

    def show(result: Result) -> None:
        layers = reversed(result["layers"].items())  # the imagery ends on top
        done({role: add_result(_layer(about), shown=role == "image") for role, about in layers})

    steps.job("fetch", {**args, "dry_run": True}, tr("Getting swisstopo data"), confirm)


def _layer(about: Result) -> QgsRasterLayer:
    layer = QgsRasterLayer(about["path"], fetched_title(about))
    if not layer.isValid():
        raise ForestLensError("QGIS cannot open {path}; fetch it again.", path=about["path"])
    credit(layer, about["credit"])
    return layer

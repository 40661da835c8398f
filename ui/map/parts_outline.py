"""The edge of a map that has grown. Non-forest is transparent, so nothing else shows where the map ends."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsGeometry, QgsRectangle, QgsWkbTypes
from qgis.gui import QgsRubberBand
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor

from ...core.run import Run
from ..workspace import crs_of


class PartsOutline:
    def __init__(self, canvas: Any) -> None:
        self._canvas = canvas
        self.band = QgsRubberBand(canvas, QgsWkbTypes.GeometryType.PolygonGeometry)
        self.band.setStrokeColor(QColor("white"))
        self.band.setSecondaryStrokeColor(QColor(0, 0, 0, 120))
        self.band.setFillColor(QColor(0, 0, 0, 0))
        self.band.setLineStyle(Qt.PenStyle.DashLine)

    def show_run(self, run: Run | None) -> None:
        """A map within polygons gets none, as its rectangles would claim too much."""
        self.band.reset(QgsWkbTypes.GeometryType.PolygonGeometry)
        if run and len(run.parts) > 1:
            ground = QgsGeometry.unaryUnion(
                [QgsGeometry.fromRect(QgsRectangle(*part.bounds)) for part in run.parts]
            )
            if round(ground.area()) == round((sum(run.areas.values()) + run.manifest["no_data_ha"]) * 1e4):
                self.band.setToGeometry(ground, crs_of(run))

    def close(self) -> None:
        self._canvas.scene().removeItem(self.band)

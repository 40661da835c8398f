"""Choosing the area: the view, the whole layer, a drawn rectangle or selected polygons."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsGeometry, QgsRectangle, QgsWkbTypes
from qgis.gui import QgsMapToolExtent, QgsRubberBand
from qgis.PyQt import sip
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QComboBox, QVBoxLayout, QWidget

from ...core.errors import ForestLensError
from ...core.text import later, tr
from .. import widgets
from .area import ChosenArea

_KINDS = {
    "view": (later("This view"), later("Map this view")),
    "layer": (later("The whole layer"), later("Map the whole layer")),
    "rectangle": (later("A rectangle"), later("Map the rectangle")),
    "polygons": (later("Selected polygons"), later("Map the selected polygons")),
}


class AreaChoice(QWidget):
    changed = pyqtSignal()

    def __init__(self, canvas: Any) -> None:
        super().__init__()
        self._canvas = canvas
        self._drawn: ChosenArea | None = None
        self._earlier_tool: Any = None
        self.tool = QgsMapToolExtent(canvas)
        self._outline = QgsRubberBand(canvas, QgsWkbTypes.GeometryType.PolygonGeometry)
        self._outline.setStrokeColor(QColor("#e69f00"))
        self._outline.setFillColor(QColor(0, 0, 0, 0))
        self._outline.setWidth(2)

        self.kind = widgets.narrow(QComboBox())
        for kind, (title, _) in _KINDS.items():
            self.kind.addItem(tr(title), kind)
        self.kind.setToolTip(tr("The ground to map"))
        self.draw = widgets.button(tr("Draw"), tr("Drag a rectangle on the map"))
        self.polygons = widgets.layer_box(
            tr("The layer in which you have selected the polygons"), widgets.POLYGONS
        )
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(widgets.row(self.kind, self.draw))
        layout.addWidget(self.polygons)
        self.setFocusProxy(self.kind)

        self.kind.currentIndexChanged.connect(self._kind_chosen)
        self.draw.clicked.connect(self._start_drawing)
        self.tool.extentChanged.connect(self._take_rectangle)
        self._kind_chosen()

    @property
    def action(self) -> str:
        """What the main button says."""
        return tr(_KINDS[self.kind.currentData()][1])

    def area(self) -> ChosenArea:
        kind = self.kind.currentData()
        if kind == "rectangle":
            if self._drawn is None:
                raise ForestLensError("There is no rectangle yet; click Draw and drag one on the map.")
            return self._drawn
        if kind == "polygons":
            if (layer := self.polygons.currentLayer()) is None:
                raise ForestLensError(
                    "The project has no polygons; add a layer of them, or choose another area."
                )
            return ChosenArea.of_features(layer.selectedFeatures(), layer.crs())
        return ChosenArea.of_view(self._canvas) if kind == "view" else ChosenArea()

    def leave_canvas(self) -> None:
        self._stop_drawing()
        self._canvas.scene().removeItem(self._outline)
        self.tool.deleteLater()

    def _kind_chosen(self) -> None:
        kind = self.kind.currentData()
        self.draw.setVisible(kind == "rectangle")
        self.polygons.setVisible(kind == "polygons")
        self._outline.reset(QgsWkbTypes.GeometryType.PolygonGeometry)
        self._drawn = None
        if kind == "rectangle":
            self._start_drawing()
        else:
            self._stop_drawing()
        if kind == "polygons":
            layers = map(self.polygons.layer, range(self.polygons.count()))
            if selected := [layer for layer in layers if layer.selectedFeatureCount()]:
                self.polygons.setLayer(selected[0])
        self.changed.emit()

    def _start_drawing(self) -> None:
        if self._canvas.mapTool() is not self.tool:
            self._earlier_tool = self._canvas.mapTool()
            self._canvas.setMapTool(self.tool)

    def _stop_drawing(self) -> None:
        if self._canvas.mapTool() is self.tool:
            self._canvas.unsetMapTool(self.tool)
            if self._earlier_tool is not None and not sip.isdeleted(self._earlier_tool):
                self._canvas.setMapTool(self._earlier_tool)

    def _take_rectangle(self, box: QgsRectangle) -> None:
        if box.isEmpty():  # a click without a drag
            return
        self._drawn = ChosenArea(self._canvas.mapSettings().destinationCrs(), QgsRectangle(box))
        self._outline.setToGeometry(QgsGeometry.fromRect(box), None)
        self.tool.clearRubberBand()
        self._stop_drawing()

"""A map tool for one polygon, worked like QGIS's own: a click for each corner, and a right click to finish."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsGeometry, QgsPointXY, QgsWkbTypes
from qgis.gui import QgsMapTool, QgsRubberBand
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QAbstractButton


class PolygonTool(QgsMapTool):
    drawn = pyqtSignal(object)
    """A `QgsGeometry` in the canvas's CRS."""

    def __init__(self, canvas: Any, button: QAbstractButton) -> None:
        super().__init__(canvas)
        self._corners: list[QgsPointXY] = []
        self._earlier_tool: Any = None
        self._band = QgsRubberBand(canvas, QgsWkbTypes.GeometryType.PolygonGeometry)
        self._band.setStrokeColor(QColor("#e69f00"))
        self._band.setFillColor(QColor(255, 255, 255, 70))
        self._band.setWidth(2)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.setButton(button)
        button.clicked.connect(self.switch)
        canvas.destinationCrsChanged.connect(self._clear)

    def switch(self, on: bool) -> None:
        canvas = self.canvas()
        if on and canvas.mapTool() is not self:
            self._earlier_tool = canvas.mapTool()
            canvas.setMapTool(self)
            canvas.setFocus()
        elif not on and canvas.mapTool() is self:
            canvas.unsetMapTool(self)
            if self._earlier_tool is not None and not sip.isdeleted(self._earlier_tool):
                canvas.setMapTool(self._earlier_tool)

    def close(self) -> None:
        self.switch(False)
        self.canvas().destinationCrsChanged.disconnect(self._clear)
        self.canvas().scene().removeItem(self._band)
        self.deleteLater()

    def deactivate(self) -> None:
        self._clear()
        super().deactivate()

    def canvasMoveEvent(self, event: Any) -> None:
        if self._corners:
            self._show([*self._corners, event.mapPoint()])

    def canvasReleaseEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.RightButton:
            self._finish()
        elif event.button() == Qt.MouseButton.LeftButton:
            self._corners.append(event.snapPoint())
            self._show(self._corners)

    def keyPressEvent(self, event: Any) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self._finish()
        elif event.key() in (Qt.Key.Key_Backspace, Qt.Key.Key_Delete):
            del self._corners[-1:]
            self._show(self._corners)
            event.ignore()  # or QGIS would offer to delete the selected features
        elif event.key() == Qt.Key.Key_Escape:
            self._clear() if self._corners else self.switch(False)

    def _finish(self) -> None:
        corners = self._corners
        self._clear()
        if len(corners) >= 3:
            self.drawn.emit(QgsGeometry.fromPolygonXY([corners]))

    def _clear(self) -> None:
        self._corners = []
        self._show([])

    def _show(self, corners: list[QgsPointXY]) -> None:
        self._band.reset(QgsWkbTypes.GeometryType.PolygonGeometry)
        for corner in corners:
            self._band.addPoint(corner)

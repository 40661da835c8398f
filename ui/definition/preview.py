"""A sketch of the map, drawn straight onto the canvas while she drags. Its cost follows the screen, not the run."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsCoordinateTransform,
    QgsCsException,
    QgsPointXY,
    QgsProject,
    QgsRectangle,
)
from qgis.gui import QgsMapCanvasItem
from qgis.PyQt.QtCore import QRectF
from qgis.PyQt.QtGui import QImage, QTransform, qRgba

from ...core.classes import FOREST_TYPES
from ...core.definition import Definition
from ...core.grid import Grid
from ...core.run import Run
from ...core.sketch import hectares, sketch
from ...core.styles import OPACITY, rgba
from ..layers import Stack
from ..workspace import crs_of

_MOST_PIXELS = 500_000
_PIXELS_FOR_HECTARES = 100_000
_CONTEXT = 60
"""Metres read beyond the view, so that its edge cuts few stands short."""


class _Sample(NamedTuple):
    """TH, TCD and any word on land use, of part of a run, at pixels of any size."""

    grid: Grid
    th: np.ndarray
    tcd: np.ndarray
    word: np.ndarray | None = None

    @classmethod
    def read(cls, run: Run, grid: Grid, most_pixels: int) -> _Sample | None:
        pixel = max(1, math.sqrt(grid.width * grid.height / most_pixels))
        rows, columns = (max(1, round(side / pixel)) for side in grid.shape)
        arrays, (down, across) = [], run.grid.slices(grid)
        for name in ("th", "tcd", *["land_use"] * run.has("land_use")):
            try:  # GDAL opens a file several times quicker than a layer does
                dataset = gdal.Open(str(run.path(name)))
                values = dataset and dataset.ReadRaster(
                    across.start, down.start, grid.width, grid.height, columns, rows
                )
            except RuntimeError:
                return None
            if not values:
                return None
            arrays.append(
                np.frombuffer(values, np.uint8 if name == "land_use" else np.float32).reshape(rows, columns)
            )
        return cls(grid, *arrays)

    @property
    def pixel(self) -> float:
        return math.sqrt(self.grid.width * self.grid.height / self.th.size)

    def types(self, definition: Definition) -> np.ndarray:
        return sketch(self.th, self.tcd, definition, self.pixel, self.word)


class _Picture(QgsMapCanvasItem):
    def __init__(self, canvas: Any) -> None:
        super().__init__(canvas)
        self._canvas = canvas
        self.image = QImage()
        self.corners: list[QgsPointXY] = []
        """North-west, north-east and south-west, in the canvas's CRS."""

    def boundingRect(self) -> QRectF:
        return QRectF(0, 0, self._canvas.width(), self._canvas.height())

    def updatePosition(self) -> None:
        self.prepareGeometryChange()

    def paint(self, painter: Any, *_: object) -> None:
        if self.image.isNull():
            return
        origin, right, down = map(self.toCanvasCoordinates, self.corners)
        across, along = (right - origin) / self.image.width(), (down - origin) / self.image.height()
        painter.setTransform(
            QTransform(across.x(), across.y(), along.x(), along.y(), origin.x(), origin.y()), True
        )
        painter.setOpacity(OPACITY)
        painter.drawImage(0, 0, self.image)


class DefinitionPreview:
    """It stands in for the stack's layers on the canvas. The layer tree is not touched."""

    def __init__(self, canvas: Any) -> None:
        self._canvas = canvas
        self._picture: _Picture | None = None
        self._read_for: object = None
        self._whole: _Sample | None = None
        self._in_view: _Sample | None = None
        self._corners: list[QgsPointXY] = []
        self._colours = [qRgba(*rgba(entry.colour)) for entry in FOREST_TYPES] + [0] * 252
        self.areas: dict[str, float] | None = None
        """The sketch's hectares over the whole run, while it is shown."""

    @property
    def active(self) -> bool:
        return self._picture is not None

    def follow(self, run: Run | None) -> None:
        """Read a run coarsely, for its hectares, before she drags."""
        self._whole, self._read_for = _Sample.read(run, run.grid, _PIXELS_FOR_HECTARES) if run else None, None

    def prepare(self, run: Run) -> None:
        """Read what is in view, unless that is done: no threshold changes it."""
        grid = run.grid
        view = self._canvas.extent().toString(), self._canvas.mapSettings().destinationCrs().authid()
        if view == self._read_for:
            return
        self._read_for, self._in_view = view, None
        crs = self._canvas.mapSettings().destinationCrs()
        to_run = QgsCoordinateTransform(crs, crs_of(run), QgsProject.instance())
        to_canvas = QgsCoordinateTransform(crs_of(run), crs, QgsProject.instance())
        try:
            extent = to_canvas.transformBoundingBox(QgsRectangle(*grid.bounds)).intersect(
                self._canvas.extent()
            )
            if extent.isEmpty():
                return
            box = to_run.transformBoundingBox(extent)
            seen = Grid.covering(grid.crs, box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum())
            part = grid.overlap(seen.grown(_CONTEXT)) or grid
            corners = (part.west, part.north), (part.east, part.north), (part.west, part.south)
            self._corners = [to_canvas.transform(QgsPointXY(*corner)) for corner in corners]
        except QgsCsException:
            return
        self._in_view = _Sample.read(run, part, _MOST_PIXELS)

    def show(self, stack: Stack, run: Run, definition: Definition) -> None:
        if self._picture is None:
            self._picture = _Picture(self._canvas)
            self._canvas.setLayers([layer for layer in self._canvas.layers() if Stack.of(layer) != stack])
        self.prepare(run)
        self._picture.corners, self._picture.image = self._corners, QImage()
        if seen := self._in_view:
            types = seen.types(definition)
            pixels, (rows, columns) = types.tobytes(), types.shape
            image = QImage(pixels, columns, rows, columns, QImage.Format.Format_Indexed8)
            image.setColorTable(self._colours)
            self._picture.image = image.convertToFormat(QImage.Format.Format_ARGB32_Premultiplied)
        if seen and seen.grid == run.grid:
            self.areas = hectares(types, seen.pixel)
        elif self._whole:
            self.areas = hectares(self._whole.types(definition), self._whole.pixel)
        self._picture.update()

    def hide(self) -> None:
        if self._picture is not None:
            self._canvas.scene().removeItem(self._picture)
            self._picture = self.areas = None
            root = QgsProject.instance().layerTreeRoot()
            ticked = root.checkedLayers()
            self._canvas.setLayers([layer for layer in root.layerOrder() if layer in ticked])

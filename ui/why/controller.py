"""Answers a click on the map, and again whenever the definition changes."""

from __future__ import annotations

import functools
from typing import Any

from qgis.core import QgsCoordinateTransform, QgsCsException, QgsPointXY, QgsProject
from qgis.gui import QgsMapToolEmitPoint, QgsVertexMarker
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QAbstractButton

from ...core.run import Run
from ...core.text import tr
from ..engine.request import Request
from ..layers import Stack
from ..workspace import Workspace, crs_of
from .card import AnswerCard


class WhyHere(QObject):
    def __init__(self, workspace: Workspace, button: QAbstractButton) -> None:
        super().__init__()
        self._workspace = workspace
        self._canvas = canvas = workspace.canvas
        self.card = AnswerCard(canvas)
        self.tool = QgsMapToolEmitPoint(canvas)
        self.tool.setButton(button)
        self.answer: dict[str, Any] | None = None
        self._tool_before: Any = None
        self._marker: Any = None
        self._request: Request | None = None
        button.clicked.connect(self._switch)
        self.tool.canvasClicked.connect(self._clicked)
        self.card.closed.connect(self._clear)
        workspace.run_changed.connect(self._ask)
        canvas.destinationCrsChanged.connect(self._clear)

    def close(self) -> None:
        self._canvas.destinationCrsChanged.disconnect(self._clear)
        self._switch(False)
        self._canvas.removeEventFilter(self.card)
        self.card.deleteLater()
        self.tool.deleteLater()

    def _switch(self, on: bool) -> None:
        if on:
            self._tool_before = self._canvas.mapTool()
            self._canvas.setMapTool(self.tool)
            return
        self._clear()
        if self._canvas.mapTool() is self.tool:
            self._canvas.unsetMapTool(self.tool)
            if self._tool_before is not None and not sip.isdeleted(self._tool_before):
                self._canvas.setMapTool(self._tool_before)

    def _clicked(self, point: QgsPointXY, _button: object) -> None:
        if self._marker is None:
            self._marker = QgsVertexMarker(self._canvas)
            self._marker.setIconType(QgsVertexMarker.IconType.ICON_CIRCLE)
            self._marker.setIconSize(12)
            self._marker.setPenWidth(2)
            self._marker.setColor(QColor("white"))
            self._marker.setFillColor(QColor("black"))
        self._marker.setCenter(point)
        self._ask()

    def _ask(self) -> None:
        if self._workspace.run is None or self._marker is None:
            self._clear()
            return
        self._request = None
        # The topmost map that she sees there answers, and the current one if she sees none.
        shown = [stack.run() for stack in Stack.in_project() if stack.visible]
        for run in filter(None, [*shown, self._workspace.run]):
            if (point := self._place_in(run)) is not None:
                args = {"run": run.folder, "x": point.x(), "y": point.y()}
                self._request = request = self._workspace.engine.submit("explain", args)
                request.ended.connect(functools.partial(self._answered, request, run))
                return
        self._show(
            {"text": tr("This place is outside the map. Map this view to include it.")}, self._workspace.run
        )

    def _place_in(self, run: Run) -> QgsPointXY | None:
        source = self._canvas.mapSettings().destinationCrs()
        try:
            point = QgsCoordinateTransform(source, crs_of(run), QgsProject.instance()).transform(
                self._marker.center()
            )
        except QgsCsException:
            return None
        return point if any(part.pixel(point.x(), point.y()) for part in run.parts) else None

    def _answered(self, request: Request, run: Run) -> None:
        if request is self._request and (request.result or request.error):
            self._show(request.result or {"text": request.error}, run)

    def _show(self, answer: dict[str, Any], run: Run) -> None:
        self.answer = answer
        clicked_right = self._marker.pos().x() > self._canvas.width() / 2
        self.card.show_answer(answer, run.definition, on_left=clicked_right)

    def _clear(self) -> None:
        if self._marker is not None:
            self._canvas.scene().removeItem(self._marker)
        self._marker = self._request = self.answer = None
        self.card.hide()

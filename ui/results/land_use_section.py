"""Turns her layers and drawings into edits of the current map."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any

from qgis.PyQt.QtCore import QObject

from ...core.errors import ForestLensError
from ...core.jobs.land_use import GivenPolygons
from ...core.land_use import LandUseKind
from ...core.run import Run
from ...core.text import later
from ..definition.editor import editor_of
from ..inputs.area import crs_text
from ..inputs.files import vector_file
from ..land_use.drawing import PolygonTool
from ..land_use.panel import LandUsePanel
from ..workspace import Workspace
from .section import ResultsSection


class LandUseSection(QObject):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.panel = panel = LandUsePanel()
        self.tool = PolygonTool(workspace.canvas, panel.draw)
        self.tool.drawn.connect(self._drawn)
        panel.exclude.clicked.connect(lambda: self._take_layer("exclude"))
        panel.include.clicked.connect(lambda: self._take_layer("include"))
        panel.undo.clicked.connect(lambda: self._take_back(["last"]))
        panel.remove.clicked.connect(lambda: self._take_back(list(map(str, panel.selected_numbers))))
        panel.hidden.connect(self._stop_drawing)
        workspace.run_changed.connect(self._run_changed)
        self._run_changed(workspace.run)

    def close(self) -> None:
        self.panel.hidden.disconnect(self._stop_drawing)
        self.tool.close()

    def _run_changed(self, run: Run | None) -> None:
        self.panel.show_run(run)
        if run is None:
            self._stop_drawing()

    def _stop_drawing(self) -> None:
        self.tool.switch(False)

    def _take_layer(self, kind: LandUseKind) -> None:
        layer = self.panel.layer.currentLayer()
        try:
            file = vector_file(layer, later("The project has no polygons; add a layer of them."))
        except ForestLensError as error:
            self._workspace.fail(str(error))
        else:
            self._give(GivenPolygons(kind, file, layer.name(), crs_text(layer.crs()), source=layer.id()))

    def _drawn(self, polygon: Any) -> None:
        crs, panel = crs_text(self._workspace.canvas.mapSettings().destinationCrs()), self.panel
        reason, forest_class = panel.reason.text().strip(), panel.forest_class.currentData()
        self._give(GivenPolygons("drawn", [polygon.asWkt()], reason, crs, forest_class))

    def _give(self, polygons: GivenPolygons) -> None:
        self._change({"from_canvas": [dataclasses.asdict(polygons)]})

    def _take_back(self, entries: Sequence[str]) -> None:
        self._change({"take_back": entries})

    def _change(self, arguments: dict[str, Any]) -> None:
        if self._workspace.run:
            self._workspace.tell("")
            editor_of(self._workspace, self._workspace.stack).change_land_use(arguments)


SECTION = ResultsSection(later("Land use"), 20, LandUseSection)

"""The examples that a shrub model would learn from, for the view. They are redone as she changes the settings."""

from __future__ import annotations

import uuid
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingUtils, QgsProject
from qgis.PyQt.QtCore import QObject, QTimer

from ...core.errors import ForestLensError
from ...core.jobs.declaration import options_of
from ...core.jobs.shrubs import ShrubsLabelsJob
from ...core.shrubs.checking import area_line
from ...core.text import tr
from ..engine.request import Request
from ..inputs.area import ChosenArea
from ..layers import repoint
from ..workspace import Workspace
from .forms import JobForm
from .results import add_raster

_PAUSE_MS = 400


class ShrubLabelPreview(QObject):
    """Its rasters are temporary, and go when QGIS closes."""

    def __init__(self, workspace: Workspace, form: JobForm) -> None:
        super().__init__()
        self._workspace, self._form = workspace, form
        self._layer_id = ""
        self._request: Request | None = None
        self._outdated = False
        self.pause = QTimer(self)
        self.pause.setSingleShot(True)
        self.pause.timeout.connect(self.show)

    @property
    def layer(self) -> Any:
        return QgsProject.instance().mapLayer(self._layer_id)

    def follow(self, *_: object) -> None:
        if self.layer is not None or self._request:
            self.pause.start(_PAUSE_MS)

    def show(self) -> None:
        if self._request:
            self._outdated = True
            return
        try:
            args = {
                name: value
                for name, value in self._form.values().items()
                if name in options_of(ShrubsLabelsJob)
            }
        except ForestLensError as error:
            self._workspace.fail(str(error))
            return
        args |= ChosenArea.of_view(self._workspace.canvas).arguments()
        args["out"] = Path(QgsProcessingUtils.tempFolder()) / uuid.uuid4().hex[:8] / "examples"
        self._request = self._workspace.start("shrubs_labels", args, tr("Making the examples"), self._made)
        self._request.ended.connect(self._ended)

    def close(self) -> None:
        self.pause.stop()
        self._outdated = False

    def _made(self, result: Any) -> None:
        if self.layer is None:
            self._layer_id = add_raster(result["map"], tr("Examples to learn from (preview)")).id()
        else:
            repoint(self.layer, result["map"])
        self._form.tell(area_line(result["areas_ha"]))

    def _ended(self) -> None:
        self._request, again, self._outdated = None, self._outdated, False
        if again:
            self.show()

"""A pinned run, and the layer of what the current run gains, loses and changes against it."""

from __future__ import annotations

import contextlib
import os
import uuid
from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QObject

from ...core.classes import DIFFERENCES
from ...core.errors import ForestLensError
from ...core.run import Run
from ...core.text import tr
from ..engine.request import Request
from ..layers import ROLE, Stack, repoint
from ..workspace import Workspace
from .panel import DefinitionPanel

_ROLE = "difference"
_PINNED = "forestlens/pinned"


class PinnedComparison(QObject):
    """The pin is a property of the layer, as a path from its file, so it is saved and moves with the project."""

    def __init__(self, workspace: Workspace, panel: DefinitionPanel) -> None:
        super().__init__()
        self._workspace = workspace
        self._panel = panel
        self.pinned: Run | None = None
        self.request: Request | None = None
        panel.pin.clicked.connect(self._pin_clicked)
        workspace.run_changed.connect(self._run_changed)
        QgsProject.instance().cleared.connect(self._forget)
        QgsProject.instance().readProject.connect(self._project_read)
        self._show(None)

    def close(self) -> None:
        QgsProject.instance().cleared.disconnect(self._forget)
        QgsProject.instance().readProject.disconnect(self._project_read)
        self._forget()

    def _forget(self) -> None:
        self.pinned = self.request = None
        self._show(None)

    def _project_read(self) -> None:
        """The same project, read again, has the same run and so gives no other sign."""
        self._workspace.follow_project()
        self._run_changed(self._workspace.run)

    def _pin_clicked(self, down: bool) -> None:
        self.pinned = self._workspace.run if down else None
        if self.pinned:
            self._workspace.drafts.keep(self.pinned.folder)
        self._remove_layers()
        self._compare()

    def _run_changed(self, run: Run | None) -> None:
        if run is None or (self.pinned and not self.pinned.has("forest_type")):  # she has deleted it
            self.pinned = None
        elif self.pinned is None:
            for layer in self._layers():
                with contextlib.suppress(ForestLensError):
                    folder = Path(layer.source()).parent / str(layer.customProperty(_PINNED))
                    self.pinned = Run.open(os.path.normpath(folder))
        self._compare()

    def _compare(self) -> None:
        if self.request:
            self.request.cancel(force=False)
        self.request, run, pinned = None, self._workspace.run, self.pinned
        self._show(None)
        if run and pinned:
            out = run.folder.parent / "comparisons" / f"difference-{uuid.uuid4().hex[:8]}.tif"
            self._workspace.drafts.adopt(out)
            args = {"before": pinned.folder, "after": run.folder, "out": out}
            self.request = request = self._workspace.engine.submit("compare", args)
            request.ended.connect(lambda: self._compared(request, pinned))

    def _compared(self, request: Request, pinned: Run) -> None:
        if request is not self.request:
            return
        stack = self._workspace.stack
        if request.result is None or stack is None:
            self._remove_layers()
            self._panel.pinned.setText(request.error or "")
            return
        path = Path(request.result["out"])
        self._remove_layers(but=stack)
        for layer in stack.layers(_ROLE) or [
            stack.add_layer(_ROLE, path, tr("Against the pinned map"), shown=True, on_top=True)
        ]:
            repoint(layer, path)
            layer.setCustomProperty(_PINNED, _path_from(path.parent, pinned.folder))
        self._show(request.result["areas_ha"])

    def _show(self, areas: dict[str, float] | None) -> None:
        panel, pinned = self._panel, self.pinned
        panel.pin.setChecked(pinned is not None)
        panel.pin.setText(tr("Unpin") if pinned else tr("Pin this map"))
        panel.pinned.setText(
            tr("Against {definition} in {map}:").format(definition=pinned.definition.title, map=pinned.title)
            if pinned
            else tr("Pin this map, then edit the definition or choose another map.")
        )
        hectares = [areas[key] for key in ("gained", "lost", "changed")] if areas else []
        panel.differences.show_areas(list(zip(DIFFERENCES[1:], hectares)))

    def _layers(self) -> list[Any]:
        return [
            layer
            for layer in QgsProject.instance().mapLayers().values()
            if layer.customProperty(ROLE) == _ROLE
        ]

    def _remove_layers(self, but: Stack | None = None) -> None:
        QgsProject.instance().removeMapLayers(
            [layer.id() for layer in self._layers() if Stack.of(layer) != but]
        )


def _path_from(start: Path, target: Path) -> str:
    try:
        return Path(os.path.relpath(target, start)).as_posix()
    except ValueError:  # on another drive
        return target.as_posix()

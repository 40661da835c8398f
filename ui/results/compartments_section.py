"""Keeps the table of compartments in step with the map and with their layer, while it is in view."""

from __future__ import annotations

import shutil
from pathlib import Path
from typing import Any

from qgis.core import QgsFeatureRequest, QgsVectorLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, QTimer
from qgis.PyQt.QtGui import QColor

from ...core import compartments
from ...core.errors import ForestLensError
from ...core.jobs.table import SUFFIXES, TableJob, TableResult
from ...core.text import later, tr
from .. import dialogs, folders
from ..area_table import hectares
from ..compartments.panel import CompartmentsPanel
from ..engine.request import Request
from ..inputs.files import raster_file, vector_file
from ..layers import add_result
from ..workspace import Workspace
from .section import ResultsSection

_PAUSE_MS = 200
_FLASH = QColor(255, 255, 255, 170), QColor(255, 255, 255, 0)
_EDITS = ("layerModified", "dataChanged", "afterCommitChanges", "afterRollBack", "crsChanged")


class CompartmentsSection(QObject):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.panel = panel = CompartmentsPanel()
        self._watched: Any = None
        self._copy: str | None = None
        """The layer as the engine reads it, until it is edited."""
        self._ids: list[int] = []
        self._request: Request | None = None
        self._stale = True
        self._pause = QTimer(self)
        self._pause.setSingleShot(True)
        self._pause.timeout.connect(self._count)
        panel.shown.connect(self._count_soon)
        panel.choice.changed.connect(self._layer_chosen)
        panel.species.layerChanged.connect(self._outdated)
        panel.table.selectionModel().currentRowChanged.connect(self._row_entered)
        panel.table.clicked.connect(lambda index: self._zoom(index.row()))
        panel.table.verticalHeader().sectionClicked.connect(self._zoom)
        panel.export.clicked.connect(self._export)
        workspace.run_changed.connect(self._outdated)
        workspace.stacks_changed.connect(self._project_changed)
        self._outdated()

    @property
    def settled(self) -> bool:
        return not self._stale and self._request is None

    def close(self) -> None:
        self._pause.stop()
        self._drop_request()
        self._watch(None)

    def _project_changed(self) -> None:
        self.panel.offer_species()
        if self.panel.choice.layer is None:
            self.panel.choice.recall()

    def _layer_chosen(self) -> None:
        if self.panel.choice.layer is not self._watched:
            self._watch(self.panel.choice.layer)
            self.panel.show_result(None, "")
        self._outdated()

    def _watch(self, layer: Any) -> None:
        for name in _EDITS:
            if self._watched is not None and not sip.isdeleted(self._watched):
                getattr(self._watched, name).disconnect(self._layer_edited)
            if layer is not None:
                getattr(layer, name).connect(self._layer_edited)
        self._watched = layer
        self._drop_copy()

    def _layer_edited(self) -> None:
        self._drop_copy()
        self._outdated()

    def _drop_copy(self) -> None:
        if self._copy:
            shutil.rmtree(Path(self._copy).parent, ignore_errors=True)
        self._copy = None

    def _drop_request(self) -> None:
        request, self._request = self._request, None
        if request:
            request.blockSignals(True)
            request.cancel(force=False)

    def _outdated(self, *_: object) -> None:
        self._drop_request()
        self._stale = self._workspace.run is not None and self._watched is not None
        if self._stale:
            self.panel.show_counting()
            self._count_soon()
        elif self._workspace.run is None:
            self.panel.show_result(None, tr("Make a map first."))
        else:
            self.panel.show_result(None, tr("Choose the layer of your compartments."))

    def _count_soon(self) -> None:
        self._pause.start(_PAUSE_MS)

    def _arguments(self, polygons: str) -> dict[str, Any]:
        return {
            "run": self._workspace.run and self._workspace.run.folder,
            "polygons": polygons,
            "name_field": self.panel.choice.name_field,
            "species": raster_file(self.panel.species.currentLayer()),
        }

    def _count(self) -> None:
        if not (self._stale and self.panel.isVisible()):
            return
        self._stale = False
        try:
            if self._copy is None:
                self._copy = vector_file(self._watched, "")
                features = self._watched.getFeatures(QgsFeatureRequest().setNoAttributes())
                self._ids = [feature.id() for feature in features]
            arguments = {**self._arguments(self._copy), "as_printed": True}
        except ForestLensError as error:
            self._failed(str(error))
            return
        self._request = self._workspace.engine.submit(TableJob.NAME, arguments)
        self._request.done.connect(self._counted)
        self._request.failed.connect(self._failed)
        self._request.cancelled.connect(self._outdated)  # with the engine, when another job was stopped

    def _counted(self, result: TableResult) -> None:
        self._request, notes = None, list(map(tr, result["warnings"]))
        if result["totals"][compartments.UNMAPPED.key]:
            area = hectares(result["totals"][compartments.UNMAPPED.key] or 0)
            notes.insert(0, tr("{area} of the compartments are not mapped.").format(area=area))
        self.panel.show_result(result, " ".join(notes))

    def _failed(self, message: str) -> None:
        self._request = None
        self.panel.show_result(None, tr(message))

    def _row_entered(self, index: Any, before: Any) -> None:
        """By the arrow keys. A row that the table picks by itself, as it gets the focus or new figures, is not."""
        if index.isValid() and before.isValid():
            self._zoom(index.row())

    def _zoom(self, row: int) -> None:
        if self.settled:
            place, canvas = self.panel.rows.order[row], self._workspace.canvas
            canvas.zoomToFeatureIds(self._watched, self._ids if place is None else [self._ids[place]])
            if place is not None:
                canvas.zoomByFactor(1.15)
                canvas.flashFeatureIds(self._watched, [self._ids[place]], *_FLASH, flashes=2)

    def _export(self) -> None:
        kinds = dict(zip(SUFFIXES, (tr("Workbook"), "CSV", "GeoPackage")))
        name = folders.file_name(f"{self._watched.name()} ha")
        if out := dialogs.choose_new_file_of_kinds(self.panel, tr("Export the table"), name, kinds):
            try:
                arguments = {**self._arguments(vector_file(self._watched, "")), "out": out}
            except ForestLensError as error:
                self._workspace.fail(str(error))
                return
            self._workspace.start(TableJob.NAME, arguments, tr("Writing the table"), self._exported)

    def _exported(self, result: Any) -> None:
        out = Path(result["out"])
        if out.suffix.lower() == ".gpkg":
            add_result(QgsVectorLayer(f"{out}|layername={compartments.LAYER}", out.stem))
        saved = tr("Saved as {name}.").format(name=out.name)
        self._workspace.tell(" ".join([saved, *map(tr, result["warnings"])]))


SECTION = ResultsSection(later("Hectares by compartment"), 30, CompartmentsSection)

"""Keeps the plots compared with whichever run is current."""

from __future__ import annotations

import dataclasses
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QObject, Qt, QTimer, QUrl
from qgis.PyQt.QtGui import QDesktopServices

from ...core.definition import Definition
from ...core.errors import ForestLensError
from ...core.height_fit import HeightFit
from ...core.jobs.declaration import options_of
from ...core.jobs.fit_heights import FitHeightsPreviewJob
from ...core.text import later, tr
from .. import dialogs, folders
from ..engine.request import Request
from ..layers import Stack
from ..workspace import Workspace
from . import overlay, view
from .feed import Feed
from .height_fit import HeightFitDialog
from .inspector import Inspector
from .overlay_files import OverlayFiles
from .panel import PlotsPanel
from .reading import PlotFileReading
from .setup import Setup
from .window import FitDialog

VERDICTS = "verdicts.gpkg"
_PLOT_FILES = "*.csv *.txt *.tsv *.xlsx *.xlsm *.ods *.gpkg *.shp *.zip *.geojson *.gpx *.kml *.kmz"
_EXPORTS = {
    "report": (later("Save the report"), "report.html", "HTML (*.html)"),
    "csv": (later("Save the table of plots"), "compared.csv", "CSV (*.csv)"),
    "out": (later("Save the plots as a GeoPackage"), "compared.gpkg", "GeoPackage (*.gpkg)"),
}


class PlotsPage(QObject):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.panel = panel = PlotsPanel()
        self.inspector = Inspector(workspace)
        self.setup: Setup | None = None
        self.result: dict[str, Any] | None = None
        self.reading: PlotFileReading | None = None
        self.fit_dialog: FitDialog | None = None
        self.height_dialog: HeightFitDialog | None = None
        self._feed = Feed(workspace)
        self._overlay_files = OverlayFiles()
        self._folder = Path()
        self._overlay: Any = None
        self._stack: Stack | None = None
        self._problem = ""
        self._request: Request | None = None
        self._soon = QTimer(self)  # One comparison serves several changes in a row.
        self._soon.setSingleShot(True)
        self._soon.timeout.connect(self._compare)
        panel.open_file.clicked.connect(self._open_file)
        panel.use_layer.clicked.connect(self._use_layer)
        panel.columns.clicked.connect(lambda: self.setup and self._read(self.setup))
        panel.reload.clicked.connect(self._reload)
        panel.remove.clicked.connect(self._put_away)
        panel.method_changed.connect(self._method_changed)
        panel.outcome_clicked.connect(lambda outcome: self.inspector.open(only=outcome))
        panel.inspect.clicked.connect(lambda: self.inspector.open())
        panel.figures.clicked.connect(lambda: self.inspector.open(tab=1))
        panel.fit.clicked.connect(
            lambda: self._start({"fit": True}, tr("Fitting the thresholds"), self._propose)
        )
        panel.set_heights.clicked.connect(lambda: self._with_arguments(self._fit_heights))
        panel.height_fit.remove.clicked.connect(lambda: workspace.height_fit_proposed.emit(None))
        for kind, button in (("report", panel.report), ("csv", panel.csv), ("out", panel.geopackage)):
            button.clicked.connect(lambda _, kind=kind: self._export(kind))
        self.inspector.closed_after_judging.connect(self.refresh)
        self._feed.failed.connect(self._failed)
        self._feed.layer_changed.connect(
            lambda layer: self.setup and layer == self.setup.layer_id and self.refresh()
        )
        workspace.run_changed.connect(self.refresh)
        workspace.stacks_changed.connect(self._follow_project)
        # Queued, as a .qgz is packed only after the signal.
        QgsProject.instance().projectSaved.connect(
            self._discard_old_overlays, Qt.ConnectionType.QueuedConnection
        )
        self._show()

    @property
    def settled(self) -> bool:
        return not self._soon.isActive() and self._request is None

    def close(self) -> None:
        self.setup = None
        self._workspace.stacks_changed.disconnect(self._follow_project)
        QgsProject.instance().projectSaved.disconnect(self._discard_old_overlays)
        self._stop()
        self._feed.close()
        self.inspector.close()
        if self.reading:
            self.reading.close()

    def refresh(self) -> None:
        self._stop()
        if self.setup and self._workspace.run:
            self._soon.start(50)
        else:
            self._take(None)

    def _stop(self) -> None:
        self._soon.stop()
        request, self._request = self._request, None
        if request:
            request.cancel(force=False)

    def _show(self) -> None:
        run = self._workspace.run
        self.panel.show_state(self.setup, run is not None, self.result, self._problem)
        self.panel.height_fit.show_fit(run.about.height_fit if run else None)

    def _take(self, result: dict[str, Any] | None, problem: str = "") -> None:
        self.result, self._problem = result, problem
        self.inspector.show_result(result, self._folder / VERDICTS if result else None)
        self._show()

    def _failed(self, message: str) -> None:
        """Figures of an earlier definition would mislead, so they go."""
        self._take(None, message)

    def _follow_project(self) -> None:
        """The plots come and go with their overlay, as when a project is opened or closed."""
        layer = overlay.find()
        if layer is self._overlay:  # Not by id, which a reopened or copied project has too.
            return
        self._watch(layer)
        self._feed.forget()
        self.setup = self._stack = None
        try:
            if layer is not None:
                self.setup, self._folder = overlay.setup_of(layer), overlay.folder_of(layer)
                self._overlay_files.opened(
                    Path(QgsProject.instance().absoluteFilePath()), view.file_of(layer)
                )
        except ForestLensError as error:
            self._workspace.fail(str(error))
        self._take(None)
        self.refresh()

    def _discard_old_overlays(self) -> None:
        """They hold the plots' positions."""
        if project := QgsProject.instance().absoluteFilePath():
            shown = view.file_of(layer) if (layer := overlay.find()) is not None else None
            for path in self._overlay_files.unused_after_saving(Path(project)) - {shown}:
                self._workspace.drafts.adopt(path)
            if not self._workspace.engine.busy:
                self._workspace.drafts.sweep()

    def _watch(self, layer: Any) -> None:
        self._overlay = layer
        if layer is not None:
            layer.selectionChanged.connect(self._selected_on_map)

    def _selected_on_map(self, features: list[int]) -> None:
        if len(features) == 1 and self.result and self.inspector.window.isVisible():
            self.inspector.choose(features[0] - 1, zoom=False)

    def _open_file(self) -> None:
        kinds = f"{tr('Plots')} ({_PLOT_FILES});;{tr('All files')} (*)"
        if path := dialogs.choose_file(self.panel, tr("Open a file of plots"), kinds):
            self._read(Setup(path.name, file=str(path)))

    def _use_layer(self) -> None:
        layer = self.panel.layer.currentLayer()
        self._read(Setup(layer.name(), layer_id=layer.id()))

    def _read(self, setup: Setup) -> None:
        def begin(file: str) -> None:
            if self.reading:
                self.reading.close()
            self.reading = PlotFileReading(self._workspace, self.panel, setup, file)
            self.reading.agreed.connect(self._load)

        self._workspace.tell("")
        self._feed.forget()
        self._feed.with_file(setup, begin)

    def _load(self, setup: Setup) -> None:
        if self.setup is None:
            if not (runs := folders.runs_folder() or folders.choose_runs_folder(self.panel)):
                return
            self._folder = runs / "plots"
        self.setup, self._problem = setup, ""
        self._show()
        self.refresh()

    def _reload(self) -> None:
        self._feed.forget()
        self.refresh()

    def _put_away(self) -> None:
        self.setup = None
        self.refresh()
        overlay.remove()
        self._workspace.canvas.refresh()

    def _method_changed(self) -> None:
        if self.setup:
            method = {"footprint": self.panel.footprint, "probability_sample": self.panel.sample.isChecked()}
            self.setup = dataclasses.replace(self.setup, **method)
            self.refresh()

    def _with_arguments(self, then: Callable[[Setup, dict[str, Any]], object]) -> None:
        """Those of the `plots` job for the current run, once there is a file to read."""

        def ready(file: str) -> None:
            if setup and setup is self.setup and (run := self._workspace.run):
                self.inspector.save()
                verdicts = self._folder / VERDICTS
                args = {"run": run.folder, "file": file, "verdicts": verdicts if verdicts.exists() else None}
                then(setup, {**setup.arguments(), **args})

        if setup := self.setup:
            self._feed.with_file(setup, ready)

    def _compare(self) -> None:
        def submit(setup: Setup, args: dict[str, Any]) -> None:
            self._stop()
            out = self._workspace.drafts.adopt(self._overlay_files.new(self._folder))
            self._request = request = self._workspace.engine.submit("plots", {**args, "out": out})
            self._workspace.tracked.emit(request, tr("Comparing the plots with the map"))
            request.ended.connect(
                lambda: self._compared(setup, out, request) if request is self._request else None
            )

        self._with_arguments(submit)

    def _compared(self, setup: Setup, out: Path, request: Request) -> None:
        self._request = None
        if request.result is None:
            self._failed(request.error or tr("Cancelled."))
            return
        layer = overlay.show(out, setup)
        if layer is not self._overlay:
            self._watch(layer)
        if (stack := self._workspace.stack) and stack != self._stack:
            if self._stack:
                overlay.bring_above(layer, stack.layers())
            self._stack = stack
        self._take(request.result)

    def _start(self, extra: dict[str, Any], title: str, done: Callable[[dict[str, Any]], object]) -> None:
        self._with_arguments(lambda _setup, args: self._submit("plots", {**args, **extra}, title, done))

    def _submit(
        self, job: str, args: dict[str, Any], title: str, done: Callable[[dict[str, Any]], object]
    ) -> None:
        request = self._workspace.engine.submit(job, args)
        self._workspace.tell("")
        self._workspace.tracked.emit(request, title)
        request.done.connect(done)
        request.failed.connect(self._workspace.fail)

    def _propose(self, result: dict[str, Any]) -> None:
        run = self._workspace.run
        if run is None or Path(result["run"]) != run.folder:
            self._workspace.tell(tr("The map changed while the thresholds were fitted; fit them again."))
            return
        proposal = Definition.from_dict(result["fit"]["definition"])
        self.fit_dialog = FitDialog(self.panel, result)
        self.fit_dialog.accepted.connect(lambda: self._workspace.definition_proposed.emit(proposal))
        self.fit_dialog.open()

    def _fit_heights(self, _setup: Setup, args: dict[str, Any]) -> None:
        def propose(proposal: dict[str, Any]) -> None:
            run = self._workspace.run
            if run is None or self._workspace.stack != stack:
                self._workspace.tell(tr("The map changed while the heights were fitted; fit them again."))
                return
            fit = HeightFit.from_dict(proposal["height_fit"])
            self.height_dialog = HeightFitDialog(self.panel, proposal, run.about.height_fit is not None)
            self.height_dialog.accepted.connect(lambda: self._workspace.height_fit_proposed.emit(fit))
            self.height_dialog.open()

        stack, known = self._workspace.stack, options_of(FitHeightsPreviewJob)
        args = {name: value for name, value in args.items() if name in known}
        self._submit(FitHeightsPreviewJob.NAME, args, tr("Fitting the heights"), propose)

    def _export(self, kind: str) -> None:
        def saved(result: dict[str, Any]) -> None:
            self._workspace.tell(tr("Saved as {path}").format(path=result["written"][kind]))
            if kind == "report":
                QDesktopServices.openUrl(QUrl.fromLocalFile(result["written"][kind]))

        title, ending, kinds = _EXPORTS[kind]
        name = f"{folders.file_name(Path(self.setup.name).stem if self.setup else '')}-{ending}"
        if not (path := dialogs.choose_new_file(self.panel, tr(title), name, kinds)):
            return
        layer = QgsProject.instance().mapLayer(self.setup.layer_id) if self.setup else None
        if layer is not None and view.file_of(layer) == path:
            self._workspace.fail(
                later("{path} is being read and would be overwritten; choose another name.", path=path)
            )
            return
        extra = {
            "confidential": self.panel.confidential.isChecked(),
            "image": view.imagery_files(self._workspace.canvas),
        }
        self._start({kind: path, **extra}, tr("Saving {name}").format(name=path.name), saved)

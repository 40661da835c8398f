"""Joins the Definition page's controls, the live preview and the jobs that redo the map."""

from __future__ import annotations

import dataclasses
from pathlib import Path
from typing import Any

from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, QTimer

from ...core.definition import Definition, presets
from ...core.errors import ForestLensError, in_words
from ...core.height_fit import HeightFit
from ...core.histogram import Histogram
from ...core.run import Run
from ...core.sketch import SKETCHED_KEYS
from ...core.text import tr
from .. import dialogs, folders
from ..layers import Stack, add_result
from ..status import INFO, WARNING
from ..workspace import Workspace
from .comparison import PinnedComparison
from .editor import Editor, editor_of
from .panel import DefinitionPanel
from .preview import DefinitionPreview

_PAUSE_MS = 350


class DefinitionPage(QObject):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._presets = presets()
        self.panel = panel = DefinitionPanel(self._presets)
        self.preview = DefinitionPreview(workspace.canvas)
        self.comparison = PinnedComparison(workspace, panel)
        self._editors: dict[Stack | None, Editor] = {}
        self.editor = self._editor_for(None)
        self._histogram: Histogram | None = None
        self._draft: Definition | None = None
        """What she is dragging or typing. It becomes one step of the history when she lets go or pauses."""
        self._pause = QTimer(self)
        self._pause.setSingleShot(True)
        self._pause.timeout.connect(self._commit)
        panel.chart.dragged.connect(self._change)
        panel.chart.approached.connect(self._prepare_preview)
        panel.chart.released.connect(self._commit)
        panel.controls.changed.connect(self._change)
        panel.preset.activated.connect(self._preset_chosen)
        panel.undo.clicked.connect(lambda: self._travel(-1))
        panel.redo.clicked.connect(lambda: self._travel(1))
        panel.reset.clicked.connect(lambda: self.adopt(self.editor.history.first))
        panel.load.clicked.connect(self._load)
        panel.save.clicked.connect(self._save)
        panel.varied.currentIndexChanged.connect(self._refresh)
        panel.borderline.clicked.connect(self._show_borderline)
        panel.regroup.clicked.connect(lambda: self.editor.recluster(panel.modes.value()))
        panel.export.clicked.connect(self._export)
        workspace.definition_proposed.connect(self.adopt)
        workspace.height_fit_proposed.connect(self._adopt_height_fit)
        workspace.run_changed.connect(self._run_changed)
        self._run_changed(None)

    @property
    def settled(self) -> bool:
        return self._draft is None and not self.editor.busy

    def close(self) -> None:
        self._pause.stop()
        self.preview.hide()
        self.comparison.close()
        for editor in self._editors.values():
            editor.close()

    def adopt(self, definition: Definition) -> None:
        """Apply a whole definition, as far as the run can follow it."""
        run = self._workspace.run
        self._draft = run.about.fitted(definition) if run else definition
        not_followed = run.about.not_followed(definition) if run else []
        self._workspace.tell(" ".join(not_followed), WARNING if not_followed else INFO)
        self._commit()

    def _adopt_height_fit(self, fit: HeightFit | None) -> None:
        self._commit()
        self.editor.history.push_both(self.editor.history.current, fit)
        self.editor.apply()
        self._refresh()

    def _editor_for(self, stack: Stack | None) -> Editor:
        if stack not in self._editors:
            self._editors[stack] = editor_of(self._workspace, stack)
            self._editors[stack].settled.connect(self._refresh)
        return self._editors[stack]

    def _run_changed(self, run: Run | None) -> None:
        editor = self._editor_for(self._workspace.stack if run else None)
        if editor is not self.editor:
            self._commit()
            self.preview.hide()
            self.editor = editor
        if run and not editor.busy:  # a project that was opened again may show another edit
            editor.history.push_both(run.definition, run.about.height_fit)
        self._histogram = None
        if run and not run.about.black_box:
            try:
                self._histogram = Histogram.load(run.folder)
            except ForestLensError as error:
                self._workspace.fail(str(error))
        self.preview.follow(run if self._histogram else None)
        self.panel.show_run(run, self._histogram)
        self._refresh()

    def _prepare_preview(self) -> None:
        if self._workspace.run and self._histogram:
            self.preview.prepare(self._workspace.run)

    def _change(self, key: str, value: float) -> None:
        definition = self._draft or self.editor.history.current
        low, high = definition.limits(key)
        self._draft = definition.edited(**{key: min(max(value, low), high)})
        stack, run = self._workspace.stack, self._workspace.run
        if stack and run and key in SKETCHED_KEYS:
            self.preview.show(stack, run, self._draft)
        self._refresh()
        if self.panel.chart.dragging:
            self._pause.stop()
        else:
            self._pause.start(_PAUSE_MS)

    def _commit(self) -> None:
        self._pause.stop()
        if draft := self._draft:
            self._draft = None
            self.editor.history.push(draft)
            self.editor.apply()
            self._refresh()

    def _travel(self, steps: int) -> None:
        self._commit()
        self.preview.hide()
        self.editor.history.move(steps)
        self.editor.apply()
        self._refresh()

    def _refresh(self) -> None:
        history = self.editor.history
        self._workspace.definition = shown = self._draft or history.current
        if self.settled:
            self.preview.hide()
        self.panel.show_definition(shown, self._workspace.run, self._histogram, self.preview.areas)
        self.panel.undo.setEnabled(history.can_undo or self._draft is not None)
        self.panel.redo.setEnabled(history.can_redo)
        self.panel.reset.setEnabled(shown != history.first)

    def _preset_chosen(self, index: int) -> None:
        if key := self.panel.preset.itemData(index):
            self.adopt(self._presets[key])

    def _load(self) -> None:
        if path := dialogs.choose_file(
            self.panel, tr("Load a definition"), tr("Definitions") + " (*.json *.txt)"
        ):
            try:
                self.adopt(Definition.load(path))
            except ForestLensError as error:
                self._workspace.fail(str(error))

    def _save(self) -> None:
        definition = self._workspace.definition
        name = f"{folders.file_name(definition.title)}.json"
        if path := dialogs.choose_new_file(
            self.panel, tr("Save the definition"), name, tr("Definitions") + " (*.json)"
        ):
            try:
                (definition if path.name == name else dataclasses.replace(definition, name=path.stem)).save(
                    path
                )
                self._workspace.tell(tr("Saved as {name}.").format(name=path.name))
            except (ForestLensError, OSError) as error:
                self._workspace.fail(in_words(error) or str(error))

    def _show_borderline(self) -> None:
        stack, run, root = self._workspace.stack, self._workspace.run, QgsProject.instance().layerTreeRoot()
        if stack and run:
            layer = next(iter(stack.layers("borderline")), None) or stack.add_layer(
                "borderline", run.path("borderline"), tr("Close to a threshold"), shown=True, on_top=True
            )
            node = root.findLayer(layer)
            node.setItemVisibilityCheckedParentRecursive(True)
            node.setExpanded(True)

    def _export(self) -> None:
        if run := self._workspace.run:
            name = f"{run.folder.name}-stands.gpkg"
            if out := dialogs.choose_new_file(
                self.panel, tr("Export the stands"), name, "GeoPackage (*.gpkg)"
            ):
                args = {"run": run.folder, "out": out}
                self._workspace.start("polygons", args, tr("Exporting the stands"), self._exported)

    def _exported(self, result: dict[str, Any]) -> None:
        add_result(QgsVectorLayer(f"{result['out']}|layername={result['layer']}", Path(result["out"]).stem))
        self._workspace.tell(tr("{count} stands were exported.").format(count=result["stands"]))

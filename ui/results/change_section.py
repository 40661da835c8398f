"""Change between the maps of two years: its hectares, and its patches one by one."""

from __future__ import annotations

import contextlib
import heapq
from pathlib import Path
from typing import Any

from qgis.core import QgsProject, QgsRasterLayer, QgsRectangle, QgsVectorLayer
from qgis.PyQt.QtCore import QObject
from qgis.PyQt.QtWidgets import QComboBox, QFormLayout, QVBoxLayout, QWidget

from ...core.change_record import CHANGE_KINDS, PATCH_FILE, PATCH_LAYER, RASTER_FILE, ChangeRecord
from ...core.errors import ForestLensError
from ...core.jobs.change import ChangeJob
from ...core.jobs.declaration import options_of
from ...core.text import tr
from .. import widgets
from ..area_table import AreaTable, hectares
from ..folders import new_path
from ..layers import Stack, expand
from ..qgis_versions import set_attribution
from ..workspace import Workspace
from .section import ResultsSection

_IS_CHANGE = "forestlens/change"
_LISTED_PATCHES = 100
_SURROUNDINGS = 60


class ChangePanel(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.before, self.after, self.patches = (widgets.narrow(QComboBox()) for _ in range(3))
        self.patches.setToolTip(tr("The largest changes. Choose one to see it on the map."))
        self.find = widgets.main_button(tr("Find the change"), tr(ChangeJob.HELP))
        self.hint = widgets.text(tr("Map the same ground in two years first, from imagery or from heights."))
        self.outcome, self.title, self.areas = QWidget(), widgets.text(), AreaTable()
        self.notes = widgets.text(small=True)
        rows = QFormLayout()
        for name, box in (("before", self.before), ("after", self.after)):
            box.setToolTip(tr(options_of(ChangeJob)[name].help))
            rows.addRow(tr(options_of(ChangeJob)[name].label), box)
        outcome = QVBoxLayout(self.outcome)
        outcome.setContentsMargins(0, 0, 0, 0)
        for widget in (self.title, self.areas, self.patches, self.notes):
            outcome.addWidget(widget)
        column = QVBoxLayout(self)
        column.addWidget(self.hint)
        column.addLayout(rows)
        column.addWidget(self.find)
        column.addWidget(self.outcome)


class ChangeSection(QObject):
    """It shows the project's topmost change, so a saved project brings that back and a new one clears it."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace, self.panel = workspace, ChangePanel()
        self._busy, self._shown = False, ""
        self.panel.outcome.hide()
        self.panel.find.clicked.connect(self._find)
        self.panel.patches.activated.connect(self._go_to_patch)
        workspace.stacks_changed.connect(self._follow_project)
        self._follow_project()

    def close(self) -> None:
        self._workspace.stacks_changed.disconnect(self._follow_project)

    def _follow_project(self) -> None:
        self._offer_maps()
        layer = _topmost_change()
        if (shown := layer.id() + layer.name() if layer else "") != self._shown:
            self._shown = shown
            self.panel.outcome.hide()
            with contextlib.suppress(ForestLensError):  # The layer is still of use without its record.
                if layer:
                    self._show(layer)

    def _offer_maps(self) -> None:
        """When a map comes or goes, the newest is offered as the later year."""
        panel, stacks = self.panel, Stack.in_project()
        same = {stack.id for stack in stacks} == {panel.after.itemData(n) for n in range(panel.after.count())}
        for box, usual in ((panel.before, 1), (panel.after, 0)):
            chosen = box.currentData()
            box.clear()
            for stack in stacks:
                box.addItem(stack.title(), stack.id)
            box.setCurrentIndex(box.findData(chosen) if same else usual)
        panel.hint.setVisible(len(stacks) < 2)
        panel.find.setEnabled(len(stacks) > 1 and not self._busy)

    def _find(self) -> None:
        before, after = (Stack(box.currentData()) for box in (self.panel.before, self.panel.after))
        if before == after:
            self._workspace.fail(tr("The same map is chosen twice; choose the maps of two years."))
            return
        try:
            arguments = {"before": before.open().folder, "after": after.open().folder}
        except ForestLensError as error:
            self._workspace.fail(str(error))
            return
        if out := new_path(self.panel, f"{after.title()[:30]} change"):
            title = f"{before.title()} → {after.title()}"
            request = self._workspace.start(
                ChangeJob.NAME,
                {**arguments, "out": out},
                tr("Comparing the maps"),
                lambda result: _add_layers(Path(result["folder"]), title),
            )
            self._set_busy(True)
            request.ended.connect(lambda: self._set_busy(False))

    def _set_busy(self, busy: bool) -> None:
        self._busy = busy
        self._follow_project()

    def _show(self, layer: Any) -> None:
        panel, record = self.panel, ChangeRecord.open(Path(layer.source().partition("|")[0]).parent)
        panel.title.setText(layer.name())
        panel.areas.show_areas(record.areas())
        panel.notes.setText("\n\n".join([*map(tr, record.warnings), " ".join(record.assumptions())]))
        panel.patches.clear()
        panel.patches.addItem(tr("Go to a change…"))
        features = layer.getFeatures()
        for patch in heapq.nsmallest(
            _LISTED_PATCHES, features, lambda one: (one["doubtful"], -one["area_ha"])
        ):
            heights = f"{patch['height_before_m']:.0f} → {patch['height_after_m']:.0f} m"
            entry = CHANGE_KINDS[patch["code"]]
            words = f"{hectares(patch['area_ha'])}, {heights}, {tr(entry.name)}"
            panel.patches.addItem(widgets.swatch_icon(entry.colour), words, patch.geometry().boundingBox())
        panel.patches.setVisible(panel.patches.count() > 1)
        panel.outcome.show()

    def _go_to_patch(self) -> None:
        canvas, layer, box = self._workspace.canvas, _topmost_change(), self.panel.patches.currentData()
        if layer and box is not None:
            around = QgsRectangle(box).buffered(_SURROUNDINGS)
            canvas.setExtent(canvas.mapSettings().layerExtentToOutputExtent(layer, around))
            canvas.refresh()


def _topmost_change() -> Any:
    layers = (node.layer() for node in QgsProject.instance().layerTreeRoot().findLayers())
    return next((one for one in layers if one and one.isValid() and one.customProperty(_IS_CHANGE)), None)


def _add_layers(folder: Path, title: str) -> None:
    project, record = QgsProject.instance(), ChangeRecord.open(folder)
    patches = QgsVectorLayer(f"{folder / PATCH_FILE}|layername={PATCH_LAYER}", title)
    patches.setCustomProperty(_IS_CHANGE, True)
    group = project.layerTreeRoot().insertGroup(0, tr(ChangeJob.TITLE))
    for layer in (patches, QgsRasterLayer(str(folder / RASTER_FILE), tr("Change, as a raster"))):
        set_attribution(layer, "; ".join(dict.fromkeys(record.before.credits + record.after.credits)))
        node = group.addLayer(project.addMapLayer(layer, False))
        node.setItemVisibilityChecked(layer is patches)
        node.setExpanded(layer is patches)
    expand(group)


SECTION = ResultsSection(ChangeJob.TITLE, 40, ChangeSection)

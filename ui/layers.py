"""A run's layers in the project.

They are told by properties of their own, not by their group or names, so she may move and rename them. The
run is wherever their files are, so a project that has moved finds its runs as it finds any layer.
"""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
import uuid
from pathlib import Path
from typing import Any

from qgis.core import QgsDataProvider, QgsProject, QgsRasterLayer

from ..core.errors import ForestLensError
from ..core.run import Run
from ..core.text import later, tr
from .qgis_versions import set_attribution

STACK, ROLE = "forestlens/stack", "forestlens/role"
OF_A_SHEET = "forestlens/sheet"
TITLES = {
    "land_use": later("Your word on land use"),
    "correction_modes": later("Correction modes"),
    "overrides": later("Where the rules were overridden"),
    "borderline": later("Close to a threshold"),
    "familiarity": later("Familiarity of the imagery"),
    "forest_type": later("Forest type"),
    "rules": later("Rules only"),
    "th": later("Tree height (m)"),
    "tcd": later("Canopy density (%)"),
    "height": later("Canopy height model"),
}
"""From the top down. Only the forest type is ticked, as the others would hide the imagery."""


@dataclasses.dataclass(frozen=True)
class Stack:
    """The layers that show one run, and then each edit of it."""

    id: str

    @classmethod
    def add(cls, run: Run) -> Stack:
        stack = cls(uuid.uuid4().hex)
        group = QgsProject.instance().layerTreeRoot().insertGroup(0, f"ForestLens {run.title}")
        group.setCustomProperty(STACK, stack.id)
        for role in filter(run.has, TITLES):
            layer = stack.add_layer(role, run.path(role), tr(TITLES[role]), shown=role == "forest_type")
            set_attribution(layer, "; ".join(run.about.credits))
        expand(group)
        return stack

    @classmethod
    def of(cls, layer: Any) -> Stack | None:
        return cls(layer.customProperty(STACK)) if layer is not None and layer.customProperty(STACK) else None

    @classmethod
    def in_project(cls) -> list[Stack]:
        """From the top of the layer tree down."""
        nodes = QgsProject.instance().layerTreeRoot().findLayers()
        return list(dict.fromkeys(filter(None, (cls.of(node.layer()) for node in nodes))))

    def layers(self, role: str | None = None) -> list[Any]:
        return [
            layer
            for layer in QgsProject.instance().mapLayers().values()
            if layer.customProperty(STACK) == self.id and role in (None, layer.customProperty(ROLE))
        ]

    def run(self) -> Run | None:
        """None if its layers or files have gone."""
        with contextlib.suppress(ForestLensError):
            return self.open()
        return None

    def open(self) -> Run:
        for layer in self.layers():
            if layer.customProperty(ROLE) in TITLES:
                return Run.open(Path(layer.source()).parent)
        raise ForestLensError(tr("This map's layers have been removed."))

    def title(self) -> str:
        if group := self._group():
            return str(group.name()).removeprefix("ForestLens ")
        return run.title if (run := self.run()) else next((layer.name() for layer in self.layers()), "")

    def set_title(self, title: str) -> None:
        if group := self._group():
            group.setName(f"ForestLens {title}")

    def remove(self) -> None:
        """From the project. Its group stays if she has put other layers into it."""
        group = self._group()
        QgsProject.instance().removeMapLayers([layer.id() for layer in self.layers()])
        if group and not group.children():
            group.parent().removeChildNode(group)

    def show(self, run: Run) -> None:
        """Point the layers at another run. They keep their place, visibility and style."""
        old = self.run()
        for role in TITLES:
            if not run.has(role):
                QgsProject.instance().removeMapLayers([layer.id() for layer in self.layers(role)])
                continue
            if old and not old.has(role) and self._group() and not self.layers(role):
                self.add_layer(role, run.path(role), tr(TITLES[role]), shown=False, on_top=True)
            for layer in self.layers(role):
                repoint(layer, run.path(role))
                if old and old.about.credits != run.about.credits:
                    set_attribution(layer, "; ".join(run.about.credits))
        if old is None or [mode["name"] for mode in old.modes] != [mode["name"] for mode in run.modes]:
            for layer in self.layers("correction_modes"):  # the same numbers now mean other modes
                layer.loadDefaultStyle()
        if old and old.manifest["format_version"] < run.manifest["format_version"]:
            for layer in self.layers("overrides"):  # it has gained codes
                layer.loadDefaultStyle()

    @property
    def visible(self) -> bool:
        return any(node.isVisible() for node in self._nodes())

    def set_visible(self, shown: bool) -> None:
        """By its group where that holds its layers, so that her choice among them stays."""
        group = self._group()
        if group and not shown:
            group.setItemVisibilityChecked(False)
        for node in self._nodes():
            if shown and node.itemVisibilityChecked():
                node.setItemVisibilityCheckedParentRecursive(True)
            elif not shown and node.isVisible():
                node.setItemVisibilityChecked(False)
        if shown and not self.visible:
            for node in self._nodes("forest_type"):
                node.setItemVisibilityCheckedParentRecursive(True)

    def _nodes(self, role: str | None = None) -> list[Any]:
        nodes = map(QgsProject.instance().layerTreeRoot().findLayer, self.layers(role))
        return [node for node in nodes if node is not None]

    def add_layer(self, role: str, path: Path, title: str, *, shown: bool, on_top: bool = False) -> Any:
        project, layer = QgsProject.instance(), QgsRasterLayer(str(path), title)
        layer.setCustomProperty(STACK, self.id)
        layer.setCustomProperty(ROLE, role)
        project.addMapLayer(layer, False)
        group = self._group() or project.layerTreeRoot()
        node = group.insertLayer(0 if on_top else -1, layer)
        node.setItemVisibilityChecked(shown)
        node.setExpanded(shown)
        return layer

    def _group(self) -> Any:
        pending = QgsProject.instance().layerTreeRoot().findGroups()
        while pending:
            group = pending.pop()
            if group.customProperty(STACK) == self.id:
                return group
            pending += group.findGroups()
        return None


def is_our_own(layer: Any) -> bool:
    """Part of a map or of a sheet, and so no input."""
    return bool(Stack.of(layer) or layer.customProperty(OF_A_SHEET))


def unused_title(wanted: str) -> str:
    """For a new map: with a number, if the project has one of that name."""
    taken = {stack.title() for stack in Stack.in_project()}
    numbered = (f"{wanted} {number}" for number in itertools.count(2))
    return next(title for title in itertools.chain([wanted], numbered) if title not in taken)


def repoint(layer: Any, path: Path) -> None:
    """Give a raster layer another file. A loaded file is never overwritten: Windows does not allow it."""
    node = QgsProject.instance().layerTreeRoot().findLayer(layer)
    expanded = node is not None and node.isExpanded()
    layer.setDataSource(str(path), layer.name(), "gdal", QgsDataProvider.ProviderOptions(), False)
    layer.triggerRepaint()
    if expanded:
        expand(node)


def expand(node: Any) -> None:
    """The layer tree's view closes a node while it is empty, and then follows only changes."""
    node.setExpanded(False)
    node.setExpanded(True)


def add_result(layer: Any, *, shown: bool = True) -> Any:
    """Put a layer that belongs to no run at the top of the project."""
    project = QgsProject.instance()
    project.addMapLayer(layer, False)
    project.layerTreeRoot().insertLayer(0, layer).setItemVisibilityChecked(shown)
    return layer

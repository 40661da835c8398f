"""The few algorithms that need more than their declaration says."""

from __future__ import annotations

import functools
import uuid
from collections.abc import Container
from pathlib import Path
from typing import Any

from qgis.core import QgsRasterBlockFeedback
from qgis.PyQt.QtCore import Qt

from ...core.errors import ForestLensError
from ...core.jobs.declaration import options_of
from ...core.jobs.downloads import FetchResult
from ...core.jobs.kinds import InputPath
from ...core.jobs.mapping import MapInputs, RunResult
from ...core.text import later, tr
from ..inputs.order import MapOrder
from ..inputs.source import LayerSource, credit, fetched_title
from ..layers import ROLE, STACK, TITLES
from ..qgis_versions import set_attribution
from .algorithm import JobAlgorithm
from .loading import load_later
from .running import Engine, Values
from .values import ChosenValues

_COPIED_IF_NEED_BE = ("image", "height", "dem")


class RunAlgorithm(JobAlgorithm):
    """It loads a run so that the dock can edit and explain it."""

    LOADING = later("Add the forest map to the project"), later("The dock can then edit and explain it")

    def take_inputs(self, chosen: ChosenValues) -> Values:
        return self.run_inputs(chosen)

    def run_inputs(self, chosen: ChosenValues, without: Container[str] = ()) -> Values:
        layers = {
            kind: self.parameterAsVectorLayer(chosen.parameters, kind.upper(), chosen.context)
            for kind in ("exclude", "include")
        }
        names = {kind: layer.name() for kind, layer in layers.items() if layer is not None}
        return {**chosen.inputs(without), "land_use_names": names}

    def load(self, result: RunResult, context: Any) -> None:
        def show_to_dock(layer: Any) -> None:
            layer.setCustomProperty(STACK, uuid.uuid4().hex)
            layer.setCustomProperty(ROLE, "forest_type")
            set_attribution(layer, "; ".join(result["credits"]))

        folder = Path(result["run"])
        title = f"{tr(TITLES['forest_type'])} {result.get('name', folder.name)}"
        load_later(context, str(folder / "forest_type.tif"), title, "FOREST_TYPE", show_to_dock)


class MapAlgorithm(RunAlgorithm):
    """It maps any layer that QGIS reads, web maps included, as the dock does."""

    def take_inputs(self, chosen: ChosenValues) -> Values:
        layers = {role: chosen.raster(self.options[role]) for role in _COPIED_IF_NEED_BE}
        self._sources: list[LayerSource] = []
        if (layers["image"] is None) != (layers["height"] is None):
            self._sources = [LayerSource(layer, role) for role, layer in layers.items() if layer is not None]
            self._area = chosen.area()
            return self.run_inputs(chosen, without=(*layers, "bounds"))
        inputs = self.run_inputs(chosen)
        files = {name for name, option in options_of(MapInputs).items() if isinstance(option.kind, InputPath)}
        if not (files & inputs.keys()) - {*layers, "model"}:
            raise ForestLensError(
                "A map is made from one kind of input; give imagery or a canopy height model."
            )
        return inputs

    def perform(self, engine: Engine, arguments: Values, feedback: Any) -> Values:
        if not self._sources:
            return super().perform(engine, arguments, feedback)
        reading = {
            name: arguments.pop(name) for name in (*options_of(MapInputs), "add_to") if name in arguments
        }
        order = MapOrder(self._sources, self._area, Path(arguments["out"]).parent, **reading)
        estimate = engine.run("estimate", order.estimate_arguments(), quiet=True)
        feedback.pushInfo(order.in_words(estimate))
        finished = False
        try:
            if order.needs_copy:
                copying = QgsRasterBlockFeedback()
                feedback.canceled.connect(copying.cancel, Qt.ConnectionType.DirectConnection)
                order.copy(estimate, copying, engine.progress)
            result, finished = engine.run("map", {**order.map_arguments(), **arguments}), True
        finally:
            order.clear_up(finished=finished)
        return result


class FetchAlgorithm(JobAlgorithm):
    LOADING = later("Add the layers to the project"), later("With their credit")

    def load(self, result: FetchResult, context: Any) -> None:
        for role, about in result["layers"].items():
            finish = functools.partial(credit, text=about["credit"])
            load_later(context, about["path"], fetched_title(dict(about)), role.upper(), finish)


class ShrubTrainingAlgorithm(JobAlgorithm):
    def take_inputs(self, chosen: ChosenValues) -> Values:
        inputs = chosen.inputs()
        return {**inputs, "minutes": None} if inputs["recipe"] == "paper" else inputs


PARTICULAR = {
    "map": MapAlgorithm,
    "regenerate": RunAlgorithm,
    "fit_heights": RunAlgorithm,
    "fetch": FetchAlgorithm,
    "shrubs_train": ShrubTrainingAlgorithm,
}

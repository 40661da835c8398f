"""Stand structure and naturalness, in the dock."""

from __future__ import annotations

from qgis.core import QgsVectorLayer
from qgis.PyQt.QtCore import QObject, QUrl
from qgis.PyQt.QtGui import QDesktopServices

from ...core.errors import ForestLensError
from ...core.jobs.kinds import OneOf
from ...core.jobs.stands import StandsJob, StandsResult
from ...core.stands.features import SUBSETS
from ...core.stands.record import LAYER, TREETOP_LAYER
from ...core.text import later, tr
from .. import widgets
from ..inputs.height_settings import as_set_for
from ..layers import add_result
from ..qgis_versions import POINT_CLOUDS, RASTERS
from ..workspace import Workspace
from .forms import Arguments, FormTabs, JobForm
from .stand_cards import Cards

_LEARNING = ("high", "learner", "features", "square")
_SUBSET_TITLES = (
    later("All but edges and scatter"),
    later("Mean heights, treetops per ha and edges"),
    later("Treetops per ha and their height"),
)
_FEATURES = OneOf(dict(zip(map(" ".join, SUBSETS[1:]), _SUBSET_TITLES)), later("All eight"))


class StandsPage(QObject):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._report = ""
        self.form = form = JobForm(
            workspace,
            StandsJob,
            intro=tr("Height, cover, treetops and evenness of each stand, from a laser height model."),
            action=tr("Measure the stands"),
            tip=tr("Add a layer of the stands with their measures, and one of the treetops"),
            doing=tr("Measuring the stands"),
            done=self._measured,
            changed={
                "height": {
                    "label": later("Heights"),
                    "help": later("A canopy height model, best from laser scanning at 1 m"),
                },
                "polygons": {"required": True},
                "run": {"label": later("Use the current map's stands")},
                "features": {"kind": _FEATURES, "help": later("Fewer are easier to explain")},
            },
            groups={tr("How to learn"): _LEARNING},
        )
        self.judge = form.add_alternatives(
            tr("Naturalness"),
            tr("It can be judged only from stands that you have labelled"),
            {
                tr("Do not judge it"): (),
                tr("Learn from my labelled stands"): ("label_field", *_LEARNING),
                tr("Judge by a saved model"): ("model",),
            },
        )
        form["height"].setFilters(RASTERS | POINT_CLOUDS)
        form["height"].suggest()
        form.amend = self._complete
        form["run"].toggled.connect(lambda of_map: form.use("polygons", not of_map))
        self.report = form.add_below(
            widgets.button(tr("Open the report"), tr("All cards, and the model's scores"))
        )
        self.report.hide()
        self.report.clicked.connect(lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(self._report)))
        self.cards = Cards()
        self.cards.pick_clicked.connect(self._pick)
        self.cards.stepped.connect(lambda: workspace.canvas.panToSelected(self.cards.layers.currentLayer()))
        self.panel = FormTabs({tr("Measure"): form, tr("Cards"): self.cards})

    def close(self) -> None:
        self.form.let_go()
        self.cards.let_go()

    def _complete(self, arguments: Arguments) -> None:
        if "surface" in arguments or "points" in arguments:
            arguments.pop("height", None)  # the form always suggests one
        elif "height" in arguments:
            as_set_for(self.form["height"].currentLayer(), arguments)
        if "label_field" in arguments and "run" in arguments:
            raise ForestLensError(
                "The stands have no labels; choose a layer with a field that holds high or low."
            )
        out = self.form.new_result(tr("Stands"))
        arguments.update(out=out, report=out.with_suffix(".html"))
        if "label_field" in arguments:
            arguments["save_model"] = out.with_suffix(".json")

    def _measured(self, result: StandsResult) -> None:
        stands = add_result(QgsVectorLayer(f"{result['out']}|layername={LAYER}", tr("Stand structure")))
        add_result(QgsVectorLayer(f"{result['out']}|layername={TREETOP_LAYER}", tr("Treetops")))
        self._report = str(result["report"])
        self.report.show()
        self.cards.layers.setLayer(stands)
        if result["study"]:
            self.form["model"].choose(result["model"])
        else:
            self.panel.show_form(self.cards)

    def _pick(self) -> None:
        self._workspace.iface.setActiveLayer(self.cards.layers.currentLayer())
        self._workspace.iface.actionSelect().trigger()

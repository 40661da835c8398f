"""Trees against shrubs, in the dock."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsVectorLayer
from qgis.PyQt.QtWidgets import QVBoxLayout, QWidget

from ...core.errors import ForestLensError
from ...core.jobs import shrubs
from ...core.jobs.declaration import options_of
from ...core.jobs.kinds import InputRasters
from ...core.jobs.mapping import RegenerateJob, RunResult
from ...core.run import Run
from ...core.text import tr
from .. import widgets
from ..layers import Stack, add_result
from ..workspace import Workspace
from .forms import Arguments, JobForm
from .learning import LearningPage
from .results import add_raster
from .shrub_preview import ShrubLabelPreview


class ShrubsPage(LearningPage):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._add_training()
        self.add_mapping(
            shrubs.ShrubsMapJob,
            intro=tr("Maps trees and shrubs from an aerial image. No heights are needed."),
            doing=tr("Mapping trees and shrubs"),
            done=self._mapped,
        )
        self.mapping["model"].changed.connect(self._offer_infrared)
        self._offer_infrared()
        self._edited: tuple[Stack | None, Run] | None = None
        self.lay_out({tr("Check"): self._checking(), tr("Apply"): self._applying()})
        workspace.run_changed.connect(self._show_run)
        self._show_run()

    def close(self) -> None:
        self.workspace.run_changed.disconnect(self._show_run)
        self.preview.close()
        super().close()

    def _offer_infrared(self) -> None:
        """The starter model takes none."""
        self.mapping.use("infrared", self.mapping["model"].path is not None, hide=True)

    def _add_training(self) -> None:
        rules = options_of(shrubs.ExampleRules)
        self.add_training(
            shrubs.ShrubsTrainJob,
            intro=tr(
                "It needs imagery with near infrared, and heights for part of it. There, what is green becomes "
                "an example of a tree or a shrub by its height, and the model learns to map the rest."
            ),
            doing=tr("Learning trees and shrubs"),
            changed={"image": {"required": True}, "height": {"required": True}},
            groups={tr("Tree or shrub"): rules},
        )
        recipe = self.training["recipe"]
        recipe.currentIndexChanged.connect(
            lambda: self.training.use("minutes", recipe.currentData() != "paper")
        )
        self.preview = ShrubLabelPreview(self.workspace, self.training)
        self.preview_button = self.training.add_row(
            widgets.button(
                tr("Preview the examples"), tr("Show them for this view. They then follow the settings.")
            )
        )
        self.preview_button.clicked.connect(self.preview.show)
        for name in rules:
            self.training[name].valueChanged.connect(self.preview.follow)

    def _checking(self) -> QWidget:
        self.sampling = JobForm(
            self.workspace,
            shrubs.ShrubsSampleJob,
            intro=tr(
                "Draw random points, say for each what you see there in its field “reference”, and score the map."
            ),
            action=tr("Draw points to check"),
            tip=tr("As many in each class. The map's class is hidden from you."),
            doing=tr("Drawing the points"),
            done=self._sampled,
        )
        self.sampling.amend = lambda arguments: arguments.update(out=self.sampling.new_result(tr("Points")))
        self.scoring = JobForm(
            self.workspace,
            shrubs.ShrubsScoreJob,
            intro="",
            action=tr("Score the map"),
            tip=tr("Compare the map with the points that you have checked"),
            doing=tr("Scoring the map"),
            only=("points", "field"),
        )
        self.scoring.amend = lambda arguments: arguments.update(map=self.sampling.values()["map"])
        self.checking = QWidget()
        layout = QVBoxLayout(self.checking)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.sampling)
        layout.addWidget(self.scoring)
        layout.addStretch(1)
        return self.checking

    def _applying(self) -> QWidget:
        self.applying = JobForm(
            self.workspace,
            RegenerateJob,
            intro=tr(
                "Height and density cannot tell shrub forest from closed forest or from non-forest. "
                "A shrub map can decide these places in the current forest map."
            ),
            action=tr("Apply the shrub map"),
            tip=tr("The forest map keeps the shrub map through all later edits"),
            doing=tr("Applying the shrub map"),
            done=self._applied,
            only=("shrubs",),
            changed={"shrubs": {"kind": InputRasters(holds="shrubs"), "required": True, "advanced": False}},
        )
        self.applying.amend = lambda arguments: arguments.update(self._edit())
        self.remove = self.applying.add_below(
            widgets.button(tr("Do without it"), tr("Take the shrub map out of the forest map again"))
        )
        self.remove.clicked.connect(
            lambda: self.applying.start(
                tr("Taking the shrub map out"), lambda: {**self._edit(), "no_shrubs": True}
            )
        )
        return self.applying

    def _mapped(self, result: shrubs.ShrubMapResult) -> None:
        layer = add_raster(result["map"], tr("Trees and shrubs"))
        self.sampling["map"].setLayer(layer)
        self.applying["shrubs"].setLayer(layer)

    def _sampled(self, result: shrubs.ShrubSampleResult) -> None:
        layer = QgsVectorLayer(f"{result['out']}|layername={result['layer']}", tr("Points to check"))
        self.scoring["points"].setLayer(add_result(layer))

    def _edit(self) -> Arguments:
        if (run := self.workspace.run) is None:
            raise ForestLensError("There is no forest map; make one on the Map tab.")
        self._edited = self.workspace.stack, run
        return {"run": run.folder, "out": self.workspace.drafts.new(run.folder)}

    def _applied(self, result: RunResult) -> None:
        stack, before = self._edited or (None, None)
        if stack is None or stack.run() != before:
            raise ForestLensError("The forest map was changed meanwhile; click again.")
        stack.show(Run.open(result["run"]))
        self.workspace.follow_project()

    def _show_run(self, *_: object) -> None:
        run = self.workspace.run
        self.remove.setVisible(bool(run and run.shrub_map))
        words = tr("The current map uses the shrub map {name}, and has {area:.2f} ha of shrub forest.")
        self.applying.tell(
            words.format(name=Path(run.shrub_map).parent.name, area=run.areas["SF"])
            if run and run.shrub_map
            else ""
        )

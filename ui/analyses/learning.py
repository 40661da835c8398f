"""What the analyses that map with a starter model, or with one that she trains, have in common."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import QObject
from qgis.PyQt.QtWidgets import QWidget

from ...core.companions import starter_model
from ...core.jobs.declaration import Job
from ...core.jobs.groups import TrainingResult
from ...core.jobs.kinds import InputVectors
from ...core.text import tr
from .. import widgets
from ..workspace import Workspace
from .forms import FormTabs, JobForm
from .model_card import CompanionCardView, ScoreLines


class LearningPage(QObject):
    """A subclass calls `add_training`, `add_mapping` and `lay_out`. The keywords are those of `JobForm`."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace

    def add_training(self, job: type[Job[Any]], **form: Any) -> None:
        tip = tr("Start training. You can go on working meanwhile.")
        self.training = JobForm(
            self.workspace, job, action=tr("Train a model"), tip=tip, done=self._trained, **form
        )
        for name, option in self.training.options.items():
            if isinstance(option.kind, InputVectors):  # only she knows what her polygons stand for
                self.training[name].setLayer(None)
        self._score_lines: ScoreLines = lambda card: job.in_words({"card": card})

    def add_mapping(self, job: type[Job[Any]], **form: Any) -> None:
        self.mapping = JobForm(self.workspace, job, tip=tr("Apply the model to the imagery"), **form)

    def lay_out(self, more: dict[str, QWidget] | None = None) -> None:
        """Under the map's results come the model's card, in the words of the training job, and the way to train."""
        model = self.mapping["model"]
        self.card = self.mapping.add_below(CompanionCardView(model.method, self._score_lines))
        self.train_own = self.mapping.add_below(
            widgets.button(
                tr("Train on my own ground…"), tr("A model of your own region usually maps it better")
            )
        )
        self.panel = FormTabs({tr("Map"): self.mapping, tr("Train"): self.training, **(more or {})})
        self.train_own.clicked.connect(lambda: self.panel.show_form(self.training))
        model.changed.connect(lambda: self.card.show_model(model.path))
        self.card.show_model(model.path)
        if not (model.path or starter_model(model.method)):
            self.panel.show_form(self.training)

    def close(self) -> None:
        for form in self.panel.findChildren(JobForm):
            form.let_go()

    def _trained(self, result: TrainingResult) -> None:
        self.training.tell(f"{self.training.outcome.text()}\n{tr('The model is ready under Map.')}")
        self.mapping["model"].choose(result["model"])
        self.mapping.take_over(self.training)

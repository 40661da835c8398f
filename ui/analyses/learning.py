"""What the analyses that train a model and then map with it have in common."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import QObject
from qgis.PyQt.QtWidgets import QWidget

from ...core.jobs.declaration import Job
from ...core.jobs.groups import TrainingResult
from ...core.text import tr
from ..workspace import Workspace
from .forms import FormTabs, JobForm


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

    def add_mapping(self, job: type[Job[Any]], **form: Any) -> None:
        self.mapping = JobForm(self.workspace, job, tip=tr("Apply the model to the imagery"), **form)

    def lay_out(self, more: dict[str, QWidget] | None = None) -> None:
        self.panel = FormTabs({tr("Train"): self.training, tr("Map"): self.mapping, **(more or {})})
        if self.mapping["model"].path:
            self.panel.show_form(self.mapping)

    def close(self) -> None:
        for form in self.panel.findChildren(JobForm):
            form.let_go()

    def _trained(self, result: TrainingResult) -> None:
        self.training.tell(f"{self.training.outcome.text()}\n{tr('The model is ready under Map.')}")
        self.mapping["model"].choose(result["model"])
        self.mapping.take_over(self.training)

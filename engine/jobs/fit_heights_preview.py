"""The fit that known top heights would give, so that the user can judge it before anything changes."""

from __future__ import annotations

from ...core.jobs.fit_heights import FitHeightsPreviewJob, HeightProposal
from ...core.jobs.plots import PlotReading
from ...core.plots.choices import Choices
from ...core.progress import Progress
from ..performing import performs
from ..plots.height_proposal import propose_heights


@performs(FitHeightsPreviewJob)
def run(job: FitHeightsPreviewJob, progress: Progress) -> HeightProposal:
    choices = Choices(**{**job.values_of(PlotReading), "codes": job.codes or {}})
    return propose_heights(job, choices, progress)

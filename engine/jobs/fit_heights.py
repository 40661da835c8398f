"""A new run whose heights are fitted to known top heights. The network does not run."""

from __future__ import annotations

from typing import cast

from ...core.jobs.fit_heights import FitHeightsJob, FitHeightsResult
from ...core.jobs.plots import PlotColumns
from ...core.plots.choices import Choices
from ...core.progress import Progress
from ..performing import performs
from ..plots.height_proposal import propose_heights
from . import regenerate


@performs(FitHeightsJob)
def run(job: FitHeightsJob, progress: Progress) -> FitHeightsResult:
    """The run is made also if the fit does not help, which the result says."""
    proposal = propose_heights(job, Choices(**job.values_of(PlotColumns)), progress.part(0, 0.1))
    made = regenerate.run(
        run=job.run, out=job.out, height_fit=proposal["height_fit"], progress=progress.part(0.1, 1)
    )
    warnings = [*made["warnings"], *proposal["warnings"]]
    return cast(FitHeightsResult, {**made, **proposal, "out": made["run"], "warnings": warnings})

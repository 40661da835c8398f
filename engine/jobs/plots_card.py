"""The pictures and the explanation of one plot."""

from __future__ import annotations

from typing import cast

from ...core.jobs.plots import PlotsCardJob, PlotsCardResult
from ...core.plots.choices import Footprint
from ...core.progress import Progress
from ...core.run import Run
from ..performing import performs
from ..plots.card import plot_card
from ..plots.pictures import open_imagery


@performs(PlotsCardJob)
def run(job: PlotsCardJob, progress: Progress) -> PlotsCardResult:
    """`plot` and `footprint` are as the `plots` job returned them."""
    opened = Run.open(job.run)
    return cast(
        PlotsCardResult,
        plot_card(opened, job.plot, Footprint(**job.footprint), open_imagery(opened), progress),
    )

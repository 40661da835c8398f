"""A new run from another's kept values, with another definition or land use. The network does not run."""

from __future__ import annotations

from typing import cast

from ...core.errors import ForestLensError
from ...core.jobs.mapping import RegenerateJob, RunResult
from ...core.progress import Progress
from ...core.run import Run
from ..canopy_store import CanopyStore
from ..derive import derive
from ..derive.land_use import LandUseChange
from ..derive.shrubs import keep_shrubs, open_shrubs
from ..performing import performs
from ..staging import staged


@performs(RegenerateJob)
def run(job: RegenerateJob, progress: Progress) -> RunResult:
    """Without a `definition`, `settings` apply to the run's own.

    `shrubs` is a shrub map to settle the rules' ties. The run keeps it through all edits, until `no_shrubs`.
    """
    parent = Run.open(job.run)
    given = job.given_polygons()
    if parent.about.black_box and (job.shrubs or not (given or job.take_back)):
        raise ForestLensError(
            "A black-box run has nothing to edit, as its model gives the classes directly; "
            "map the area with an explainable model."
        )
    if job.shrubs and job.no_shrubs:
        raise ForestLensError("A shrub map is both given and removed; leave out one of the two.")
    wanted, not_followed = parent.about.applied(job.chosen_definition(parent.definition), job.settings)
    store = CanopyStore(parent.folder)
    shrub_map = open_shrubs(job.shrubs, parent.grid)
    if parent.shrub_map and not (job.shrubs or job.no_shrubs or store.shrubs.exists()):
        raise ForestLensError(
            "{shrubs} is missing; give the shrub map again, or do without it.", shrubs=store.shrubs
        )
    land_use = LandUseChange(parent.land_use, given, parent.grid, job.take_back or ())
    with staged(job.out) as folder:
        land_use.keep(shared := store.share_with(folder))
        if job.shrubs or job.no_shrubs:
            keep_shrubs(shared, shrub_map, progress.part(0, 0.3))
            progress = progress.part(0.3, 1)
        derive(
            folder,
            parent.grid,
            wanted,
            job.with_height_fit(parent.about),
            progress,
            parent=parent,
            mode_count=job.modes,
            land_use=land_use.entries,
            not_followed=[*not_followed, *land_use.remarks],
        )
    return cast(RunResult, Run.open(job.out).summary())

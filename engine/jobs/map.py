"""A run from imagery, from a canopy height model, or from ready TH and TCD."""

from __future__ import annotations

import dataclasses
import time
from pathlib import Path
from typing import cast

import numpy as np

from ...core.definition import resolve, suited_to
from ...core.errors import ForestLensError
from ...core.grid import Grid
from ...core.jobs.mapping import MapInputs, MapJob, MapResult
from ...core.progress import Progress
from ...core.run import Run
from ...core.text import later
from ...models.exported.corrector import load_graph_corrector
from .. import digests
from ..canopy_store import CanopyStore
from ..derive import derive
from ..derive.carrying import grown_grid
from ..derive.land_use import LandUseChange
from ..derive.shrubs import keep_shrubs, open_shrubs
from ..mapping import cluster, costs, filling, growing, resume, threads
from ..mapping.map_sources import MapSources
from ..mapping.plan import Plan
from ..mapping.stage import open_stage
from ..performing import performs

_UNFAMILIAR = 0.3


@performs(MapJob)
def run(job: MapJob, progress: Progress) -> MapResult:
    """The same call goes on with a run that was stopped. With `add_to`, only the new ground is computed."""
    started = time.perf_counter()
    out = Path(job.out)
    earlier = Run.open(job.add_to) if job.add_to else None
    chosen = job.chosen_definition(earlier.definition if earlier else None)
    resolve(chosen, job.settings)  # a slip is refused before any input is read
    recipe = MapSources.of(**job.values_of(MapInputs))
    if earlier:
        growing.check_alike(earlier, recipe.main_role, recipe.model_path)
        digests.check_kept(earlier.folder, progress)
    plan = Plan.make(recipe, job.bounds, job.bounds_crs, job.polygons, progress, earlier)
    about, grid = plan.about(job.credits, job.names), plan.area.grid
    corrector = None if about.black_box or earlier else load_graph_corrector(plan.recipe.model_path)
    if not earlier:
        chosen = suited_to(corrector.definition if corrector else None, chosen)
    wanted, remarks = about.applied(chosen, job.settings)
    if earlier:
        about, grid = growing.joined_about(earlier.about, about), grown_grid(earlier.grid, grid)
        remarks += growing.remarks(earlier, plan, about, new_shrub_map=bool(job.shrubs))
    land_use = LandUseChange(earlier.land_use if earlier else (), job.given_polygons(), grid)
    if job.shrubs and about.black_box:
        raise ForestLensError(
            "A black-box model leaves nothing for a shrub map to decide; leave the shrub map out."
        )
    shrub_map = open_shrubs(job.shrubs, grid)
    share = {"compact": 0.7, "paper": 0.97}[plan.card.network] if about.source == "image" else 0.3

    with resume.resumable(out) as folder:
        progress(0, "Loading the model")
        stage = threads.patiently(
            lambda: open_stage(about.source, plan.recipe, plan.card, plan.inputs, plan.area.with_margin.km2),
            progress,
        )
        warnings = [*job.warnings, *resume.doubts(folder, plan)]
        store, missing = resume.prepare(folder, plan, stage, progress)
        blocks = []
        for block in missing:
            progress(None)
            if plan.has_work(block):
                blocks.append(block)
            else:
                filling.write_block(plan, store, block, None)
        costs.check_space(folder, costs.disk_bytes(sum(block.km2 for block in blocks), about.source))
        if corrector:
            corrector.save(store.corrector)

        opened = time.perf_counter()
        text = later("Looking for trees") if about.source == "image" else later("Reading the heights")
        progress(0, text, device=stage.device)
        if job.scheduler:
            device, on_devices = cluster.fill(plan, store, blocks, job.scheduler, progress.part(0, share))
        else:
            filling.fill(plan, stage, store, blocks, progress.part(0, share))
            device, on_devices = stage.device, stage.warnings
        resume.note_inputs(folder, plan)

        warnings += [*about.warnings, *on_devices, *_doubts(store, plan.area.grid)]
        about = dataclasses.replace(about, device=device, warnings=list(dict.fromkeys(warnings)))
        timings = {"open": opened - started, "blocks": time.perf_counter() - opened}
        if shrub_map or not earlier:
            keep_shrubs(store, shrub_map, progress.part(share, share))
        if earlier and not growing.has_values(store, plan.area.grid):
            raise ForestLensError("The input has no data in this area; choose an area that it covers.")
        land_use.keep(store)
        derive(
            folder,
            grid,
            wanted,
            about,
            progress.part(share, 1),
            timings=timings,
            parent=earlier,
            added=plan.area.grid if earlier else None,
            name=job.name,
            land_use=land_use.entries,
            not_followed=[*remarks, *land_use.remarks],
        )
    return cast(MapResult, {**Run.open(out).summary(), "resumed_blocks": len(store.blocks()) - len(missing)})


def _doubts(store: CanopyStore, grid: Grid) -> list[str]:
    """A warning if much of the imagery is unlike the training data, judged on up to 32 blocks."""
    if "familiarity" not in store.layers:
        return []
    tiles = list(grid.tiles(store.block_size))
    low = known = 0
    for tile in tiles[:: -(-len(tiles) // 32)]:
        familiarity = store.read("familiarity", tile)
        low += int(np.sum(familiarity < 0.5))
        known += int(np.sum(~np.isnan(familiarity)))
    if low <= _UNFAMILIAR * known:
        return []
    return [
        later(
            "{low:.0f} % of the imagery is unlike what the model was trained on; check the map against "
            "the image, and consider adapting the model.",
            low=100 * low / known,
        )
    ]

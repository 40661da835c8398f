"""What a map would take in time and disk space. It makes the same checks as the map, and writes nothing."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from rasterio.transform import Affine

from ...core.jobs.mapping import EstimateJob, EstimateResult, MapInputs
from ...core.progress import Progress
from ...core.run import Run
from ..canopy_store import CanopyStore
from ..mapping import costs, growing, resume, threads
from ..mapping.area import MappedArea
from ..mapping.inputs import Inputs
from ..mapping.map_sources import MapSources
from ..mapping.plan import Plan, card_for, check_pixels
from ..mapping.stage import open_stage
from ..performing import performs
from ..sources import crs as crss

_TRIAL_KM2 = {"compact": 5, "paper": 0.5}
_USUAL_SECONDS = {"compact": 1.3, "paper": 19}
"""Per km², for an area too small to be worth a trial."""


@performs(EstimateJob)
def run(job: EstimateJob, progress: Progress) -> EstimateResult:
    out, recipe = Path(job.out), MapSources.of(**job.values_of(MapInputs))
    earlier = Run.open(job.add_to) if job.add_to else None
    if earlier:
        growing.check_alike(earlier, job.layer["role"] if job.layer else recipe.main_role, recipe.model_path)
    if layer := job.layer:
        source, card = layer["source"], card_for(recipe, layer["source"])
        crs = crss.named(layer["crs"])
        area = MappedArea.choose(
            {crs: tuple(layer["extent"])},
            job.bounds,
            job.bounds_crs,
            job.polygons,
            earlier.grid if earlier else None,
        )
        warnings = check_pixels(_metres(layer, crs, area), layer["name"], card, source)
        opened, unfinished = Inputs(None, {}), None
    else:
        plan = Plan.make(recipe, job.bounds, job.bounds_crs, job.polygons, progress, earlier)
        source, card, area, opened, warnings = recipe.source, plan.card, plan.area, plan.inputs, plan.warnings
        unfinished = resume.find(out, plan)

    km2 = costs.busy_km2(
        area, earlier.parts if earlier and not CanopyStore(earlier.folder).has_polygons else ()
    )
    progress(None, "Loading the model")
    stage = threads.patiently(lambda: open_stage(source, recipe, card, opened), progress)
    network = _USUAL_SECONDS[card.network] if source == "image" else 0
    if km2 > _TRIAL_KM2[card.network]:
        progress(None, "Timing the model")
        network = threads.patiently(stage.seconds_per_km2, progress)
    return {
        "grid": area.grid.to_dict(),
        "km2": km2,
        "seconds": costs.seconds(km2, network),
        "bytes": costs.disk_bytes(km2, source),
        "free_bytes": costs.free_bytes(out),
        "device": stage.device,
        "unfinished": unfinished,
        "context": stage.context(area.with_margin).to_dict(),
        "pixel_size": card.pixel_size if source == "image" else 1,
        "terrain": card.terrain and source == "image",
        "warnings": warnings,
    }


def _metres(layer: dict[str, Any], crs: str, area: MappedArea) -> float:
    near = crss.moved(area.grid.bounds, area.grid.crs, crs)
    if not (near and layer.get("pixel_size")):
        return 0
    pixel = Affine.translation(*crss.centre(near)) * Affine.scale(layer["pixel_size"])
    width, height = crss.ground_size(crs, pixel)
    return float((width * height) ** 0.5)

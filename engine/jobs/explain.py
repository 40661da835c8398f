"""Why one place in a run has its class."""

from __future__ import annotations

from typing import cast

from ...core.classes import NODATA
from ...core.errors import ForestLensError
from ...core.explanation import Pixel, explain, explain_black_box, with_her_word
from ...core.grid import Grid
from ...core.jobs.runs import ExplainJob, ExplainResult
from ...core.land_use import ADDED, REMOVED, RETYPED
from ...core.progress import Progress
from ...core.run import Run
from ...core.text import tr
from .. import rasters
from ..canopy_store import CanopyStore
from ..derive.land_use import KeptLandUse
from ..derive.shrubs import read_shrubs
from ..derive.tile import height_errors
from ..mapping.mapped_ground import MappedGround
from ..performing import performs

_UNFAMILIAR = 0.5


@performs(ExplainJob)
def run(job: ExplainJob, progress: Progress) -> ExplainResult:
    """`x` and `y` are in the run's CRS."""
    opened = Run.open(job.run)
    grid = opened.grid
    if (place := grid.pixel(job.x, job.y)) is None:
        raise ForestLensError(
            "{x:.10g}, {y:.10g} is outside the run; give x from {west} to {east} and y from {south} "
            "to {north}.",
            x=job.x,
            y=job.y,
            west=grid.west,
            east=grid.east,
            south=grid.south,
            north=grid.north,
        )

    def read(layer: str) -> list[float]:
        with rasters.opened(opened.path(layer)) as dataset:
            return list(rasters.read(dataset, place).ravel().tolist())

    forest_type = int(read("forest_type")[0])
    by_word = opened.has("land_use") and read("overrides")[0] in (REMOVED, ADDED, RETYPED)
    if forest_type == NODATA:
        text = tr("No data. The input does not cover this place.")
        if not _is_mapped(opened, place):
            text = tr("This place is outside the map. Map this view to include it.")
        answer = {"text": text, "forest_type": NODATA, "class": None}
    elif opened.about.black_box:
        answer = explain_black_box(forest_type, CanopyStore(opened.folder).read("logits", place))
    else:
        shrubs = read_shrubs(CanopyStore(opened.folder), place).item() if opened.shrub_map else None
        land = int(read("land")[0]) if opened.definition.max_gap else None
        stated = opened.about.model.get("predicts_error")
        error = height_errors(CanopyStore(opened.folder), place, opened.about).item() if stated else None
        pixel = Pixel(
            forest_type, read("th")[0], read("tcd")[0], read("correction"), shrubs, land, error, by_word
        )
        answer = explain(pixel, opened.definition, opened.about.errors, opened.epsilon)
        if fit := opened.about.height_fit:
            answer["text"] = f"{answer['text']} {fit.at_one_place(pixel.th)}"
    entry = (
        KeptLandUse(CanopyStore(opened.folder), opened.land_use).entry_at(place) if opened.land_use else None
    )
    if entry and forest_type != NODATA:
        answer = with_her_word(answer, entry, changed=by_word)
    elif opened.has("familiarity") and read("familiarity")[0] < _UNFAMILIAR:
        doubt = tr("The imagery here is unlike what the model learned from, so trust this less.")
        answer["text"] = f"{answer['text']} {doubt}"
    return cast(ExplainResult, {"x": job.x, "y": job.y, **answer})


def _is_mapped(run: Run, place: Grid) -> bool:
    return bool(MappedGround(CanopyStore(run.folder), run.grid).inside(place).item())

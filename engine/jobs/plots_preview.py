"""How a plot file would be read, so that the user can check the guesses and change them."""

from __future__ import annotations

from collections import Counter

from ...core.errors import ForestLensError
from ...core.jobs.plots import PlotReading, PlotsPreviewJob, PlotsPreviewResult
from ...core.plots.choices import Choices
from ...core.plots.schemes import guess_scheme
from ...core.progress import Progress
from ...core.run import Run
from ...core.text import tr
from ..performing import performs
from ..plots.guessing import complete
from ..plots.loading import class_of_codes, plots_from
from ..plots.placing import distance
from ..sources.tables import open_source

_ROWS, _CODES = 30, 200


@performs(PlotsPreviewJob)
def run(job: PlotsPreviewJob, progress: Progress) -> PlotsPreviewResult:
    """What other choices could mend is returned as the `problem`, and not raised."""
    grid, wanted = Run.open(job.run).grid, Choices(**{**job.values_of(PlotReading), "codes": job.codes or {}})
    progress(None, "Reading the plots")
    source = open_source(job.file, wanted.layer, wanted.encoding)
    columns, settled = source.table.columns, complete(source, wanted)
    codes = columns.get(settled.class_field or "", [])
    counts, classes = Counter(codes), list(class_of_codes(codes, settled).items())
    preview: PlotsPreviewResult = {
        "layers": source.layers,
        "has_geometry": source.geometries is not None,
        "columns": {name: cells[:_ROWS] for name, cells in columns.items()},
        "codes": [{"code": code, "plots": counts[code], "class": cls} for code, cls in classes[:_CODES]],
        "guessed_scheme": guess_scheme(settled.class_field or "", counts),
        "total": len(source.table),
        "choices": settled.to_dict(),
        "problem": None,
        "notes": [],
    }
    try:
        plots = plots_from(source, settled, grid, needs_class=not settled.height_field)
    except ForestLensError as error:
        return {**preview, "problem": tr(str(error))}
    on_map = int((distance(grid, plots.positions.x, plots.positions.y) == 0).sum())
    notes = list(map(tr, plots.only_heights + plots.notes))
    return {**preview, "choices": plots.choices.to_dict(), "notes": notes, "on_map": on_map}

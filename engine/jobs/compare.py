"""Forest gained, lost and changed from one run to another, where both have data."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ...core import changes
from ...core.classes import DIFFERENCES
from ...core.errors import ForestLensError
from ...core.files import replacing
from ...core.jobs.runs import CompareJob, CompareResult
from ...core.progress import Progress
from ...core.run import Run
from .. import rasters
from ..performing import performs
from ..writer import RasterStyle, file_tiles, writing

_STYLE = RasterStyle(DIFFERENCES, opacity=0.9)


@performs(CompareJob)
def run(job: CompareJob, progress: Progress) -> CompareResult:
    old, new, out = Run.open(job.before), Run.open(job.after), Path(job.out)
    grid = old.grid.overlap(new.grid) if old.grid.crs == new.grid.crs else None
    if grid is None:
        raise ForestLensError("The two runs share no ground in one CRS; compare runs of the same area.")
    if out.exists():
        raise ForestLensError("{out} already exists and is never overwritten; choose a new name.", out=out)
    pixels, tiles = np.zeros(256, np.int64), file_tiles(grid)
    with (
        replacing(out) as scratch,
        rasters.opened(old.path("forest_type"), thorough=True) as first,
        rasters.opened(new.path("forest_type"), thorough=True) as second,
        writing(grid, progress) as writer,
    ):
        for done, tile in enumerate(tiles):
            progress(done / len(tiles), "Comparing the maps")
            codes = changes.difference(rasters.read(first, tile), rasters.read(second, tile))
            pixels += rasters.count(codes)
            writer.write(scratch, tile, codes, RasterStyle())
    _STYLE.write_beside(out)
    return {
        "out": str(out),
        "areas_ha": dict(zip(("same", "gained", "lost", "changed"), (pixels / 1e4).tolist())),
    }

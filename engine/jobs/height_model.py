"""A canopy height model at 1 m, from heights in any form."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ...core.errors import ForestLensError
from ...core.files import replacing
from ...core.jobs.heights import HeightModelJob, HeightModelResult
from ...core.progress import Progress
from ..mapping.area import MappedArea
from ..performing import performs
from ..sources import HeightFiles, open_heights
from ..writer import RasterStyle, file_tiles, writing


@performs(HeightModelJob)
def run(job: HeightModelJob, progress: Progress) -> HeightModelResult:
    if Path(job.out).suffix.lower() not in (".tif", ".tiff"):
        raise ForestLensError("{out} is no name for a GeoTIFF; let it end in .tif.", out=job.out)
    progress(0, "Opening the input")
    heights = open_heights(HeightFiles.of(job), progress)
    coverage = heights.coverages[0]
    area = MappedArea.choose(coverage.extents(), job.bounds, job.bounds_crs, job.polygons)
    tiles = [
        tile
        for tile in file_tiles(area.grid)
        if (area.needs(tile) if area.outline else coverage.touches(tile))
    ]
    known, wanted = 0, 0 if area.outline else area.grid.width * area.grid.height
    with replacing(job.out) as scratch, writing(area.grid, progress) as writer:
        for done, tile in enumerate(tiles):
            progress(done / len(tiles), "Reading the heights")
            values = heights.read(tile, progress)
            if area.outline:
                inside = area.outline.mask(tile).reshape(tile.shape) > 0.5
                values[~inside], wanted = np.nan, wanted + int(inside.sum())
            known += int(np.count_nonzero(~np.isnan(values)))
            writer.write(scratch, tile, values, RasterStyle())
        if not known:
            raise ForestLensError("The input has no data in this area; choose an area that it covers.")
    return {
        "out": job.out,
        "reading": heights.findings.to_dict(),
        "area_ha": known / 1e4,
        "no_data_ha": (wanted - known) / 1e4,
        "warnings": heights.warnings,
    }

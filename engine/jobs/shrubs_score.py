"""A shrub map's scores at points whose true class is known."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pyproj
import shapely
from rasterio.windows import Window

from ...core.classes import NODATA
from ...core.errors import ForestLensError
from ...core.jobs.shrubs import ShrubScoreResult, ShrubsScoreJob
from ...core.progress import Progress
from ...core.shrubs import checking
from ...core.tables.cells import numbers
from ...core.tables.columns import coordinate_pairs
from ...core.tables.table import Table
from ..performing import performs
from ..shrubs.maps import open_map, read_codes
from ..sources import crs as crss
from ..sources.header import Header
from ..sources.tables import TableSource, open_source


@performs(ShrubsScoreJob)
def run(job: ShrubsScoreJob, progress: Progress) -> ShrubScoreResult:
    """`crs` is that of points that name none; without it they are in the map's."""
    header, source = open_map(job.map), open_source(Path(job.points), job.layer)
    column = source.table.find(job.field)
    reference = checking.read_classes(source.table.columns[column], column)
    checked = reference != NODATA
    if not checked.any():
        raise ForestLensError(
            "No point has been checked; fill in the column {column} with other, shrub or tree.", column=column
        )
    own = source.crs or (crss.named(job.crs) if job.crs else header.crs)
    move = pyproj.Transformer.from_crs(own, header.crs, always_xy=True).transform
    mapped = _classes_at(header, *move(*_positions(source)), progress)
    if (scores := checking.by_points(reference, mapped)) is None:
        raise ForestLensError("No checked point lies on the map; choose the map that they were drawn on.")
    outside = int(np.sum(checked & (mapped == NODATA)))
    strata = _strata(source.table)
    return {
        "checked": int(checked.sum()) - outside,
        "unchecked": int(np.sum(~checked)),
        "outside": outside,
        "by_points": scores,
        # The strata's areas are those of the whole sample, so they say nothing about a part of it.
        "by_area": checking.by_area(reference, mapped, *strata) if strata and not outside else None,
        "warnings": list(source.table.notes),
    }


def _positions(source: TableSource) -> tuple[np.ndarray, np.ndarray]:
    if source.geometries is not None:
        west, south, east, north = shapely.bounds(source.geometries).T
        return (west + east) / 2, (south + north) / 2
    if not (pairs := coordinate_pairs(list(source.table.columns))):
        raise ForestLensError("The points have no position; give a point layer, or columns named x and y.")
    return numbers(source.table.columns[pairs[0][0]]), numbers(source.table.columns[pairs[0][1]])


def _classes_at(header: Header, x: np.ndarray, y: np.ndarray, progress: Progress) -> np.ndarray:
    codes = np.full(len(x), NODATA, np.uint8)
    with header.opened() as dataset, np.errstate(invalid="ignore"):
        for index, (column, row) in enumerate(zip(*~header.transform * (x, y))):
            progress(index / len(x), "Reading the map at the points")
            if 0 <= column < header.width and 0 <= row < header.height:
                codes[index] = read_codes(dataset, header, Window(int(column), int(row), 1, 1))[0].item()
    return codes


def _strata(table: Table) -> tuple[np.ndarray, dict[int, float]] | None:
    """Each point's stratum and each stratum's hectares, if the points are a sample of ours."""
    try:
        strata, hectares = (numbers(table.columns[table.find(name)]) for name in ("stratum", "stratum_ha"))
    except ForestLensError:
        return None
    known = np.isfinite(strata) & (hectares > 0)  # a point that she added herself has none
    return (strata, dict(zip(strata[known].tolist(), hectares[known].tolist()))) if known.any() else None

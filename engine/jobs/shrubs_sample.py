"""Random points on a shrub map, as many in each class, for the user to check."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import shapely
from rasterio.windows import Window

from ...core.errors import ForestLensError
from ...core.files import replacing
from ...core.jobs.shrubs import ShrubSampleResult, ShrubsSampleJob
from ...core.progress import Progress
from ...core.shrubs import checking
from ...core.shrubs.classes import NAMES
from ...core.shrubs.style import point_style
from .. import rasters
from ..geopackage import embed_style, write_layer
from ..performing import performs
from ..shrubs.maps import open_map, read_codes
from ..sources import crs as crss
from ..sources.header import Header

LAYER = "points"
_AT_ONCE = 8_000_000


@performs(ShrubsSampleJob)
def run(job: ShrubsSampleJob, progress: Progress) -> ShrubSampleResult:
    """The points come in random order, so that any first part of them is a fair sample too."""
    header, out = open_map(job.map), Path(job.out)
    if out.suffix.lower() != ".gpkg":
        raise ForestLensError("{out} is no GeoPackage; give a name that ends in .gpkg.", out=out.name)
    if out.exists():
        raise ForestLensError("{out} already exists and may hold checked points; choose a new name.", out=out)
    by_strip = np.array(
        [rasters.count(codes)[: len(NAMES)] for _, codes in _strips(header, progress.part(0, 0.5))]
    )
    pixels, random = by_strip.sum(0), np.random.default_rng(abs(job.seed))
    if not pixels.any():
        raise ForestLensError("{path} holds no data; choose another shrub map.", path=header.path)
    points = checking.allocate(pixels, job.count)
    ranks = [random.choice(size, wanted, replace=False) for size, wanted in zip(pixels, points)]  # nosec B311: a survey sample, no secret
    found = []
    for (top, codes), before in zip(_strips(header, progress.part(0.5, 1)), by_strip.cumsum(0) - by_strip):
        for code, chosen in enumerate(ranks):
            rows, columns = np.nonzero(codes == code)
            here = chosen[(chosen >= before[code]) & (chosen < before[code] + len(rows))] - before[code]
            found += [(column + 0.5, top + row + 0.5, code) for row, column in zip(rows[here], columns[here])]
    columns, rows, strata = random.permutation(np.array(found)).T
    hectares = pixels * _pixel_area(header) / 1e4
    fields = {
        "point": np.arange(1, len(found) + 1, dtype=np.int32),
        checking.FIELD: np.full(len(found), None, object),
        "stratum": strata.astype(np.int32),
        "stratum_ha": hectares[strata.astype(int)].round(6),
    }
    with replacing(out) as scratch:
        write_layer(
            scratch, LAYER, shapely.points(*header.transform * (columns, rows)), "Point", header.crs, fields
        )
        embed_style(scratch, LAYER, point_style())
    return {"out": out, "layer": LAYER, "points": dict(zip(NAMES, points.tolist()))}


def _strips(header: Header, progress: Progress) -> Iterator[tuple[int, np.ndarray]]:
    step = max(1, _AT_ONCE // header.width)
    for top in range(0, header.height, step):
        progress(top / header.height, "Drawing the points")
        with header.opened() as dataset:
            codes = read_codes(dataset, header, Window(0, top, header.width, min(step, header.height - top)))[
                0
            ][0]
        yield top, codes


def _pixel_area(header: Header) -> float:
    if crss.has_true_metres(header.crs, *crss.centre(header.bounds)):
        return float(abs(header.transform.determinant))
    return math.prod(crss.ground_size(header.crs, header.transform, header.width / 2, header.height / 2))

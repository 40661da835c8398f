"""The weak labels as a map, to look at before training on them."""

from __future__ import annotations

import dataclasses
from pathlib import Path
from typing import cast

import numpy as np

from ...core.grid import Grid
from ...core.jobs.shrubs import ExampleRules, ShrubLabelsResult, ShrubsLabelsJob
from ...core.progress import Progress
from ...core.shrubs.classes import METHOD
from ...core.shrubs.design import Design
from ...core.shrubs.rules import WeakRules
from ..companions.record import write_record
from ..companions.tiled import Tiling
from ..mapping.area import MappedArea
from ..performing import performs
from ..shrubs.colours import ShrubImagery
from ..shrubs.measured_ground import MeasuredGround
from ..shrubs.writing import write_map
from ..sources.header import listed
from ..staging import staged


@performs(ShrubsLabelsJob)
def run(job: ShrubsLabelsJob, progress: Progress) -> ShrubLabelsResult:
    rules = WeakRules(**job.values_of(ExampleRules))
    size = Design.chosen("laptop", Design.network, None, job.pixel_size).pixel_size
    ground = MeasuredGround.open(
        ShrubImagery.open(job.image, job.infrared, size, job.bands, job.crs, progress),
        job.height,
        job.height_unit,
        job.crs,
        progress,
    )
    area = MappedArea.choose(ground.extents(), job.bounds, job.bounds_crs, job.polygons)

    def classes(window: Grid) -> np.ndarray:
        return ground.read(window, rules, ground.colours.is_pair, progress)[2]

    files = {"image": job.image, "infrared": job.infrared, "height": job.height}
    with staged(job.out) as folder:
        record = write_record(
            folder,
            METHOD,
            rules=dataclasses.asdict(rules),
            **{role: list(map(str, listed(paths))) for role, paths in files.items()},
            areas_ha=write_map(folder, area, Tiling(size), classes, progress),
        )
    made = Path(job.out)
    return cast(
        ShrubLabelsResult,
        {"folder": made, "map": made / f"{METHOD}.tif", **record, "warnings": ground.warnings},
    )

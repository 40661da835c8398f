"""Trees and shrubs from imagery alone, with a model from `shrubs train`."""

from __future__ import annotations

from pathlib import Path
from typing import cast

import numpy as np

from ...core.grid import Grid
from ...core.jobs.shrubs import ShrubMapResult, ShrubsMapJob
from ...core.progress import Progress
from ...core.shrubs.classes import METHOD
from ...core.shrubs.design import read_model
from ...core.text import later
from ...models import companions
from ...models.devices import choose_device
from ...models.shrubs.networks import ShrubNet
from ...models.shrubs.predicting import classify
from ..companions.record import write_model_record
from ..companions.tiled import Tiling
from ..mapping.area import MappedArea
from ..performing import performs
from ..shrubs.colours import ImageryWithInfrared
from ..shrubs.writing import write_map
from ..sources.header import listed
from ..staging import staged


@performs(ShrubsMapJob)
def run(job: ShrubsMapJob, progress: Progress) -> ShrubMapResult:
    """`infrared` is a false-colour image or the band alone, where `image` has no fourth band."""
    (card, design), processor = read_model(job.model), choose_device(job.device)
    colours = ImageryWithInfrared.open(
        job.image, job.infrared, design.pixel_size, job.bands, job.crs, progress
    )
    area = MappedArea.choose(colours.main.mosaic.extents(), job.bounds, job.bounds_crs, job.polygons)
    network = companions.load(ShrubNet(design), job.model, processor.name)
    for block in (*network.down, *network.up):
        block.register_forward_hook(lambda *_: progress())  # a wide network takes seconds for a tile

    def classes(window: Grid) -> np.ndarray | None:
        values, valid = colours.read(window, design.pair, progress)
        return classify(network, values, valid) if valid.any() else None

    tiling = Tiling(
        design.pixel_size, design.margin, design.stride, job.tile or (768 if design.width <= 16 else 512)
    )
    with staged(job.out) as folder:
        areas = write_map(folder, area, tiling, classes, progress)
        files = {"image": list(map(str, listed(job.image))), "infrared": list(map(str, listed(job.infrared)))}
        record = write_model_record(folder, card, job.model, **files, areas_ha=areas)
    warnings = [*filter(None, [processor.warning]), *colours.warnings]
    if design.pair and not colours.is_pair:
        warnings.append(
            later(
                "The model learned from a true-colour and a false-colour image, and these are four bands; "
                "check the map against the imagery."
            )
        )
    made = Path(job.out)
    return cast(
        ShrubMapResult, {"folder": made, "map": made / f"{METHOD}.tif", **record, "warnings": warnings}
    )

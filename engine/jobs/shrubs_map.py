"""Trees and shrubs from imagery alone, with the starter model or one from `shrubs train`."""

from __future__ import annotations

from pathlib import Path
from typing import cast

import numpy as np

from ...core.errors import ForestLensError
from ...core.grid import Grid
from ...core.jobs.shrubs import ShrubMapResult, ShrubsMapJob
from ...core.progress import Progress
from ...core.shrubs.classes import METHOD
from ...core.shrubs.design import Design, read_model
from ...core.text import later
from ...models import companions
from ...models.devices import choose_device
from ...models.shrubs.networks import ShrubNet, network_for
from ...models.shrubs.predicting import classify
from ..companions.record import write_model_record
from ..companions.tiled import Tiling
from ..mapping.area import MappedArea
from ..performing import performs
from ..shrubs.colours import ShrubImagery, has_fourth_band
from ..shrubs.writing import write_map
from ..sources.header import listed
from ..staging import staged


@performs(ShrubsMapJob)
def run(job: ShrubsMapJob, progress: Progress) -> ShrubMapResult:
    """`infrared` is a false-colour image or the band alone, where `image` has no fourth band."""
    (card, design), processor = read_model(job.model), choose_device(job.device)
    colours = _colours(job, design, progress)
    area = MappedArea.choose(colours.main.mosaic.extents(), job.bounds, job.bounds_crs, job.polygons)
    network = companions.load(network_for(design), job.model, processor.name)
    if isinstance(network, ShrubNet):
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
    if listed(job.infrared) and not design.needs_infrared:
        warnings.append(later("This model reads true colour only, so the infrared was not used."))
    made = Path(job.out)
    return cast(
        ShrubMapResult, {"folder": made, "map": made / f"{METHOD}.tif", **record, "warnings": warnings}
    )


def _colours(job: ShrubsMapJob, design: Design, progress: Progress) -> ShrubImagery:
    if not design.needs_infrared:
        return ShrubImagery.true_colour(job.image, design.pixel_size, job.bands, job.crs, progress)
    if not listed(job.infrared) and not has_fourth_band(job.image, job.crs):
        raise ForestLensError(
            "This model learned from near infrared, and {image} has no near-infrared band; add a false-colour "
            "image, or leave the model out to use the starter model.",
            image=listed(job.image)[0],
            flag="--infrared",
        )
    return ShrubImagery.open(job.image, job.infrared, design.pixel_size, job.bands, job.crs, progress)

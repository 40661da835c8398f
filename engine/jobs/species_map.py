"""Map tree species, and a heat map for each, with the starter model or one from `species train`."""

from __future__ import annotations

import dataclasses
from pathlib import Path
from typing import cast

import numpy as np

from ...core.classes import CF, NODATA, OF, SF
from ...core.errors import ForestLensError
from ...core.grid import Grid
from ...core.jobs.species import SpeciesMapJob, SpeciesMapResult
from ...core.progress import Progress
from ...core.run import Run
from ...core.species import HEAT_RAMP, PIXEL_SIZE, heat_layer, legend
from ...core.text import later
from ...models.devices import choose_device
from ...models.species.explanations import Explainer
from ...models.species.mapping import blended_shares
from ...models.species.model import SpeciesModel
from .. import rasters
from ..companions.record import write_model_record
from ..companions.tiled import Layers, Tiling, map_tiles
from ..mapping.area import MappedArea
from ..performing import performs
from ..sources import Imagery
from ..sources import crs as crss
from ..sources.codes import read_codes
from ..sources.header import listed, read_headers
from ..species.crowns import TreeCrowns
from ..species.patches import check_resolution
from ..staging import staged
from ..writer import RasterStyle

_COARSEST_LEARNED = 0.65
"""Metres, for the starter model."""


@performs(SpeciesMapJob)
def run(job: SpeciesMapJob, progress: Progress) -> SpeciesMapResult:
    """`within` is a run, to whose forest the map is confined."""
    explainer, chosen = Explainer(job.method, job.seeds, job.threshold), choose_device(job.device)
    loaded = SpeciesModel.load(job.model, chosen.name)
    imagery = Imagery.open(
        job.image, PIXEL_SIZE, loaded.bands, roles=job.bands, crs=job.crs, progress=progress
    )
    check_resolution(*imagery.mosaic.coarsest)
    area = MappedArea.choose(imagery.mosaic.extents(), job.bounds, job.bounds_crs, job.polygons)
    forest = _Forest(Run.open(job.within)) if job.within else None
    if forest:
        area = forest.narrowed(area)
    crowns = TreeCrowns(job, progress) if job.trees_only or loaded.trees_only else None
    entries, counts = legend(loaded.classes), np.zeros(256, int)

    def predict(window: Grid) -> Layers:
        wanted = forest.mask(window) if forest else np.ones(window.shape, bool)
        if crowns and wanted.any():
            wanted &= crowns.mask(window, progress)
        shares = np.full((len(entries), *window.shape), np.nan, np.float32)
        if wanted.any():
            pixels = imagery.read(window, progress)
            shares = blended_shares(loaded.network, explainer, loaded.patch_size, *pixels, wanted, progress)
        codes = np.where(np.isnan(shares[0]), NODATA, shares.argmax(0) + 1).astype(np.uint8)
        rounded = np.round(shares * 256) / 256  # compresses far better
        return {"species": codes, **dict(zip(map(heat_layer, entries), rounded))}

    def count(layers: Layers) -> None:
        counts[:] += rasters.count(layers["species"])

    looks = {
        "species": RasterStyle(entries),
        **{heat_layer(entry): RasterStyle(ramp=HEAT_RAMP) for entry in entries},
    }
    step = loaded.patch_size // 2
    with staged(job.out) as folder:
        map_tiles(
            folder, area, Tiling(1, step, step, job.tile or Tiling.tile), predict, looks, progress, count
        )
        if not counts[:NODATA].any():
            raise ForestLensError(
                "No trees were found on the imagery in this area; choose another area."
                if crowns
                else "The map has no forest on the imagery in this area; choose another area or map."
                if forest
                else "The imagery has no data in this area; choose an area that it covers."
            )
        classes = [
            {
                "code": e.code,
                "name": name,
                "area_ha": int(counts[e.code]) / 1e4,
                "heat": f"{heat_layer(e)}.tif",
            }
            for e, name in zip(entries, loaded.classes)
        ]
        record = write_model_record(
            folder,
            loaded.card,
            job.model,
            image=list(map(str, listed(job.image))),
            within=job.within and str(job.within),
            trees_only=crowns is not None,
            **dataclasses.asdict(explainer),
            classes=classes,
        )
    warnings = [*filter(None, [chosen.warning]), *imagery.warnings]
    if loaded.trees_only and (size := imagery.mosaic.coarsest[0]) > _COARSEST_LEARNED:
        warnings.append(
            later(
                "The imagery has pixels of {size:.2g} m, and the model learned from 0.5 m; expect a poor map.",
                size=size,
            )
        )
    return cast(SpeciesMapResult, {"folder": Path(job.out), **record, "warnings": warnings})


class _Forest:
    """The open, closed and shrub forest of a run, in any CRS."""

    def __init__(self, run: Run) -> None:
        self._run, (self._header,) = run, read_headers(run.path("forest_type"))

    def narrowed(self, area: MappedArea) -> MappedArea:
        own, crs = self._run.grid, area.grid.crs
        box = crss.moved(own.bounds, own.crs, crs)
        if not (grid := box and area.grid.overlap(Grid.covering(crs, *box))):
            raise ForestLensError(
                "The map {folder} lies outside this area; choose one that covers it.",
                folder=self._run.folder.name,
            )
        return dataclasses.replace(area, grid=grid)

    def mask(self, window: Grid) -> np.ndarray:
        return np.isin(read_codes(self._header, window), (OF, CF, SF))

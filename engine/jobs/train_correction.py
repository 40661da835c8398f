"""Learn the correction from ready TH and TCD rasters with labels, and put it into a model."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from ...core.card import BUNDLED_MODEL
from ...core.errors import ForestLensError
from ...core.grid import Grid
from ...core.jobs.training import CorrectionResult, TrainCorrectionJob
from ...core.modes import EFFECTS
from ...core.progress import SILENT, Progress
from ...core.text import tr
from ...models.model import Model
from ...models.training import correcting
from ...models.training.correcting import ConceptTile
from ...models.training.scenes import UNKNOWN
from ...models.training.scoring import headline
from ..performing import performs
from ..sources import COVER, TREE_HEIGHT, Surface
from ..sources import crs as crss
from ..training import folder, products
from ..training.labels import RasterLabels


@performs(TrainCorrectionJob)
def run(job: TrainCorrectionJob, progress: Progress) -> CorrectionResult:
    path, model = products.destination(job.out, job.parent), Model.load(job.parent or BUNDLED_MODEL)
    if model.card.black_box or model.card.corrects:
        raise ForestLensError(
            "{card} was trained on labels together with its imagery; train the whole model further instead.",
            card=model.card.name,
            flag="forestlens train --from",
        )
    tiles = read_tiles(folder.existing(job.data), job.crs, progress)
    settings: dict[str, Any] = {
        "lambda_corr": correcting.LAMBDA_CORR if job.lambda_corr is None else job.lambda_corr,
        "steps": job.steps or correcting.STEPS,
        "seed": job.seed,
    }
    scores, share = None, 0.0
    if job.leave_one_out:
        if len(tiles) < 2:
            raise ForestLensError("Leaving one tile out takes at least two; add another tile.")
        share = len(tiles) / (len(tiles) + 1)
        scores = correcting.leave_one_out(tiles, progress.part(0, share), **settings)
    corrector = correcting.learn_correction(tiles, progress=progress.part(share, 1), **settings)
    model.set_corrector(corrector)
    kept = {key: value for key, value in model.card.scores.items() if key != "correction"}
    model.describe(
        name=path.stem,
        data=tr("{data} Its correction was learned again, from {folder}.").format(
            data=model.card.data, folder=Path(job.data).name
        ),
        scores=kept | ({"correction": headline(scores)} if scores else {}),
        training={**model.card.training, "correction": settings},
    )
    model.save(path)
    modes = [
        {"name": tr(EFFECTS[code].name), "centre": mean}
        for code, mean in correcting.effects_on(tiles, corrector).items()
    ]
    return {"model": path, "modes": modes, "scores": scores}


def read_tiles(root: Path, crs: str | None = None, progress: Progress = SILENT) -> list[ConceptTile]:
    tiles = []
    for name, found in folder.rasters_by_name(root).items():
        if not {"th", "tcd", "labels"} <= set(found):
            continue
        th, tcd = (
            Surface.open(found[key], what, crs=crs) for key, what in (("th", TREE_HEIGHT), ("tcd", COVER))
        )
        header = th.mosaic.headers[0]
        metric = crss.metric(header.crs, *crss.centre(header.bounds))
        grid = Grid.covering(metric, *(crss.moved(header.bounds, header.crs, metric) or header.bounds))
        labels = RasterLabels([found["labels"]]).read(grid)
        if (labels == UNKNOWN).all():
            raise ForestLensError(
                "{labels} does not overlap {th}; check its CRS.", labels=found["labels"], th=found["th"].name
            )
        tiles.append(
            ConceptTile(name, np.maximum(th.read(grid, progress), 0), tcd.read(grid, progress), labels)
        )
    if not tiles:
        raise ForestLensError(
            "{root} holds no NAME_th.tif with NAME_tcd.tif and NAME_labels.tif; add them.", root=root
        )
    return tiles

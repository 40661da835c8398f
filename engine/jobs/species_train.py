"""Train a tree species model from stand polygons, or from a folder of images and a table of their labels."""

from __future__ import annotations

from typing import cast

from ...core.card import RGB
from ...core.companions import CompanionCard
from ...core.errors import ForestLensError
from ...core.jobs.groups import LearningCurves, TrainingResult
from ...core.jobs.species import SpeciesTrainJob
from ...core.progress import Progress
from ...core.species import METHOD, MINUTES, PIXEL_SIZE
from ...core.text import later
from ...models import companions
from ...models.devices import choose_device
from ...models.species.scoring import score
from ...models.species.training import RECIPE, fit
from ..performing import performs
from ..sources import Imagery
from ..sources.header import listed
from ..species.patches import from_files, from_stands
from ..species.table import open_labels
from ..training.products import destination

_FEW_PATCHES = 100


@performs(SpeciesTrainJob)
def run(job: SpeciesTrainJob, progress: Progress) -> TrainingResult:
    path, chosen = destination(job.out), choose_device(job.device)
    schedule = companions.budget(job.minutes, job.steps, job.seed, MINUTES, **RECIPE)
    wanted, reading = (*RGB, "nir") if job.nir else RGB, progress.part(0, 0.05)
    warnings = [chosen.warning] if chosen.warning else []
    if listed(job.image) and job.stands and job.field and not (job.folder or job.labels):
        (source,) = listed(job.stands)
        imagery = Imagery.open(job.image, PIXEL_SIZE, wanted, roles=job.bands, crs=job.crs, progress=reading)
        patches = from_stands(imagery, source, job.field, job.patch_size, reading)
    elif job.folder and job.labels and not (listed(job.image) or job.stands):
        root, source = listed([job.folder, job.labels])
        table = open_labels(root, source, job.classes)
        patches = from_files(
            table.of_image, table.classes, wanted, job.bands, job.pixel_size or None, reading
        )
        warnings += table.notes
    else:
        raise ForestLensError(
            "Training needs either imagery with stands and their species field, or a folder of images with a "
            "label table; give one of the two."
        )

    held = patches.held_out()
    if held.all() or not held.any():
        raise ForestLensError(
            "All images show the same place, so none is left to score the model on; check their positions."
        )
    training, validation = patches.examples.take(~held), patches.examples.take(held)
    network, record, curves = fit(training, validation, schedule, chosen.name, progress.part(0.05, 0.97))
    progress(0.97, "Scoring the model")
    scores = score(network, validation, None if patches.masks is None else patches.masks[held], progress)
    card = CompanionCard(
        METHOD,
        job.name or path.stem,
        {"bands": list(wanted), "classes": patches.classes, "patch_size": patches.side},
        source.name,
        {"validation": scores},
        {**record, "patches": len(training), "patches_by_class": training.labels.sum(0).tolist()},
    )
    companions.save(path, card, network)
    if len(training) < _FEW_PATCHES:
        warnings.append(
            later(
                "There were only {count} squares to learn from; expect a rough map and rough scores.",
                count=len(training),
            )
        )
    return {
        "model": path,
        "card": card.to_dict(),
        **cast(LearningCurves, curves),
        "warnings": [*warnings, *patches.warnings, *curves["warnings"]],
    }

"""Convert one of the checkpoints that the paper's authors publish into a model file."""

from __future__ import annotations

from pathlib import Path

from ...core.card import BUNDLED_MODEL, PUBLISHED_MODELS_URL
from ...core.errors import ForestLensError
from ...core.jobs.training import ImportModelJob, ImportResult
from ...core.progress import Progress
from ...core.text import tr
from ...models.model import Model
from ...models.published import convert
from ..mapping.threads import patiently
from ..performing import performs
from ..training import products


@performs(ImportModelJob)
def run(job: ImportModelJob, progress: Progress) -> ImportResult:
    source = Path(job.checkpoint)
    if not source.is_file():
        raise ForestLensError(
            "{source} is not a file; the checkpoints are linked from {published_models_url}.",
            source=source,
            published_models_url=PUBLISHED_MODELS_URL,
        )
    path, variant = products.destination(job.out, source), job.variant or None
    progress(0.1, "Converting the checkpoint")
    model = patiently(lambda: convert(source, Model.load(BUNDLED_MODEL).familiarity, variant), progress)
    limits = [
        tr("Made for summer SWISSIMAGE and swissALTI3D between 1,500 and 2,500 m; untested elsewhere."),
        tr("Importing measures nothing. The paper reports the authors' scores on their own test set."),
        tr("Its familiarity layer is the bundled model's, as the authors' imagery is not at hand."),
        tr("A black box has no concepts, so its runs have nothing to edit.")
        if model.card.black_box
        else tr("It estimates canopy density directly, so the cover height and radius cannot be edited."),
    ]
    model.describe(
        name=job.name or f"Nguyen et al. 2022, {model.card.training['variant']}",
        data=tr(
            "If the checkpoint is the authors' own: 2,660 km² of the Swiss Alps, from SWISSIMAGE, swissALTI3D "
            "and swissTLM3D (©swisstopo) and the vegetation height model of the Swiss NFI (WSL)."
        ),
        limits=tuple(limits),
        licence="MIT (Nguyen, Kellenberger, Tuia)",
    )
    progress(0.8)
    model.save(path)
    return {"model": path, "card": model.card.to_dict()}

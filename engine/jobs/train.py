"""Train a model on folders of imagery, heights and labels."""

from __future__ import annotations

from typing import cast

from ...core.card import RGB, ModelCard
from ...core.errors import ForestLensError
from ...core.jobs.groups import LearningCurves, TrainingResult
from ...core.jobs.training import TrainJob
from ...core.progress import Progress
from ...core.text import later
from ...models.devices import choose_device
from ...models.model import Model
from ...models.training.fitting import fit
from ...models.training.reporting import curves
from ...models.training.settings import Settings
from ...models.training.splits import split
from ..performing import performs
from ..sources.header import Paths, listed
from ..training import folder, products
from ..training.labels import LabelSource, open_labels
from ..training.loading import MOST_KM2, load
from ..training.scene_reader import Files


@performs(TrainJob)
def run(job: TrainJob, progress: Progress) -> TrainingResult:
    path = products.destination(job.out, job.parent)
    checkpoint = products.checkpoint_of(path)
    if checkpoint.exists() and not job.resume:
        raise ForestLensError(
            "{checkpoint} holds an unfinished training; delete it, or go on with it.",
            checkpoint=checkpoint,
            flag="--resume",
        )
    start, chosen = Model.load(job.parent) if job.parent else None, choose_device(job.device)
    network, variant = _choices(job.network or ("paper" if job.as_published else None), job.variant, start)
    settings = Settings(
        network,
        variant,
        job.time_budget,
        job.steps,
        job.seed,
        job.rate,
        job.augment,
        job.lambda_corr,
        chosen.name,
        job.as_published,
    )
    training, validation = _files(
        job.data, open_labels(job.labels, job.label_field, job.label_classes), job.crs
    )

    warnings = [chosen.warning] if chosen.warning else []
    terrain, nir = job.terrain, job.nir
    if start:
        terrain, nir = terrain or start.card.terrain, nir or "nir" in start.card.bands
    elif network == "paper" and settings.recipe.terrain and not terrain:
        terrain = all(files.dem for files in (*training, *validation))
        if not terrain:
            warnings.append(
                later("Not all of the data has terrain (NAME_dem.tif), so the model does without.")
            )
    card = ModelCard("", network, (*RGB, "nir") if nir else RGB, terrain)
    loaded = load(training, card, progress.part(0, 0.02))
    if validation:
        scenes, held = (
            loaded.scenes,
            load(validation, card, progress.part(0.02, 0.03), MOST_KM2[network] / 10).scenes,
        )
    else:
        scenes, held = split([scene for scene in loaded.scenes if scene.measured], 2)
        scenes += [scene for scene in loaded.scenes if not scene.measured]
    if not any(scene.measured for scene in held):
        raise ForestLensError("All the validation heights are model-labelled; add some that were measured.")

    model, history = fit(scenes, held, settings, start, checkpoint, job.resume, progress.part(0.03, 1))
    products.write_provenance(model, job.name or path.stem, scenes, loaded.credits, start)
    model.save(path)
    checkpoint.unlink(missing_ok=True)
    warnings += loaded.warnings + history.warnings + products.inheritance_warnings(model, start)
    return {
        "model": path,
        "card": model.card.to_dict(),
        **cast(LearningCurves, curves(history)),
        "warnings": warnings,
    }


def _choices(network: str | None, variant: str | None, parent: Model | None) -> tuple[str, str | None]:
    """What is not said follows the parent; a variant alone means the paper's network."""
    if parent:
        network, variant = network or parent.card.network, variant or parent.card.training.get("variant")
    return network or ("paper" if variant else "compact"), variant or None


def _files(data: Paths, labels: LabelSource | None, crs: str | None) -> tuple[list[Files], list[Files]]:
    """The training and the validation ground. A folder named test is never read."""
    training, validation = [], []
    for root in map(folder.existing, listed(data)):
        if root.name.lower() == "test":
            raise ForestLensError("{root} is for reporting only; train on the folder above it.", root=root)
        training += folder.read_folder(folder.split_folder(root, "train") or root, labels, crs)
        if held := folder.split_folder(root, "val"):
            validation += folder.read_folder(held, labels, crs)
    return training, validation

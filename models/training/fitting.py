"""Training a whole model on scenes, from the first step to the finished card."""

from __future__ import annotations

import dataclasses
import hashlib
import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from safetensors import SafetensorError, safe_open

from ...core.card import RGB, ModelCard
from ...core.concepts import canopy_density
from ...core.errors import ForestLensError
from ...core.progress import SILENT, Progress
from ..model import Model
from .finishing import VALIDATION_HECTARES, finish, fit_familiarity
from .loop import Trainer, TrainingHistory
from .reporting import Reporter
from .scenes import TrainingScene, hectares
from .settings import Settings, sampler_for, schedule_for
from .splits import thinned
from .starting import starting_model
from .tasks import ModelTask


def fit(
    training: Sequence[TrainingScene],
    validation: Sequence[TrainingScene],
    settings: Settings,
    parent: Model | None = None,
    checkpoint: Path | None = None,
    resume: bool = False,
    progress: Progress = SILENT,
) -> tuple[Model, TrainingHistory]:
    """The scenes' bands, terrain and labels decide what the model takes and learns."""
    recipe, first = settings.recipe, training[0]
    labelled = any(scene.forest.any() for scene in training)
    if recipe.black_box and not labelled:
        raise ForestLensError("A black box learns from forest labels alone; give some.", flag="--labels")
    if not recipe.black_box and not any(np.isfinite(scene.height).any() for scene in training):
        raise ForestLensError(
            "The concepts are learned from heights, and there are none; add a height model."
        )
    card = ModelCard(
        name="",
        network=settings.network,
        bands=(*RGB, "nir")[: len(first.image)],
        terrain=first.terrain is not None,
        black_box=recipe.black_box,
        single_task=recipe.single_task,
        # Only the paper's network has a branch for the concepts that can learn while the rest is held.
        corrects=not recipe.black_box
        and (labelled or bool(parent and parent.card.corrects and settings.network == "paper")),
        predicts_error=settings.network == "compact" and not (resume and _lacks_ranges(checkpoint)),
    )
    torch.manual_seed(settings.seed)
    model = starting_model(card, recipe, labelled, parent).to(settings.device)
    training = [_prepared(scene, card, labelled) for scene in training]
    room = VALIDATION_HECTARES[card.network] * (1 if settings.device == "cpu" else 20)
    validation = thinned(validation, room, 128)

    sampler = sampler_for(training, settings, labelled, parent is not None)
    task = ModelTask(sampler, validation, recipe, pretrain=parent is None, progress=progress)
    schedule = schedule_for(settings, parent is not None)
    trainer = Trainer(model, task, schedule, checkpoint, _identity(training, settings, card))
    if resume:
        trainer.resume()
    history = trainer.fit(Reporter(progress.part(0, 0.96)))

    progress(0.96, "Scoring the model")
    model.cpu()
    model.familiarity = fit_familiarity(training, card, parent, progress)
    finish(model, training, validation, recipe if labelled else None, progress)
    record = {key: value for key, value in dataclasses.asdict(settings).items() if value is not None}
    record |= {"steps": history.steps, "minutes": round(history.seconds / 60, 1)}
    model.describe(training={**record, "hectares": round(hectares(training), 1), "labels": labelled})
    return model, history


def _lacks_ranges(checkpoint: Path | None) -> bool:
    """A training that ForestLens 0.1.0 began ends with the network that it began with."""
    try:
        with safe_open(str(checkpoint), "pt") as file:
            return "current.network.error.bias" not in file.keys()  # noqa: SIM118
    except (OSError, SafetensorError):
        return False  # resuming will say what is wrong


def _prepared(scene: TrainingScene, card: ModelCard, labelled: bool) -> TrainingScene:
    tcd = canopy_density(scene.height) if card.network == "paper" else None
    return dataclasses.replace(scene, tcd=tcd, labels=scene.labels if labelled else None)


def _identity(scenes: Sequence[TrainingScene], settings: Settings, card: ModelCard) -> str:
    """The budget and the device may change when training resumes; nothing else may."""
    fixed = dataclasses.replace(settings, minutes=None, steps=None, device="")
    ground = [(scene.name, scene.corner, int(scene.known.sum())) for scene in scenes]
    chosen = repr(fixed) + (" as published" if settings.as_published else "")
    return hashlib.sha256(json.dumps([chosen, repr(card), ground]).encode()).hexdigest()

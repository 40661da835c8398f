"""Training a whole model on scenes, from the first step to the finished card."""

from __future__ import annotations

import dataclasses
import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch
from safetensors import SafetensorError, safe_open

from ...core.card import RGB, ModelCard
from ...core.concepts import canopy_density
from ...core.errors import ForestLensError
from ...core.progress import SILENT, Progress
from ...core.recipes import COMPACT, VARIANTS, Recipe
from ..familiarity import CELL, Familiarity, describe
from ..inference import Predictor
from ..model import Model
from .correcting import find_modes
from .loop import History, Schedule, Trainer
from .ranges import calibrate
from .sampling import Sampler, balanced_weights
from .scenes import Scene, hectares
from .scoring import headline, map_scene, score
from .splits import thinned
from .starting import starting_model
from .tasks import VALIDATION_MARGIN, ModelTask

_VALIDATION_HECTARES = {"compact": 40, "paper": 4}  # on a CPU; each validation takes a few seconds
_CURVE_POINTS = 120


@dataclasses.dataclass(frozen=True)
class Settings:
    """What is None is chosen to suit the network and the device."""

    network: str = "compact"
    variant: str | None = None
    minutes: float | None = None
    steps: int | None = None
    seed: int = 0
    rate: float | None = None
    augment: float | None = None
    lambda_corr: float | None = None
    device: str = "cpu"

    def __post_init__(self) -> None:
        ranges = {"minutes": (1e-3, 1e6), "steps": (1, 1e9), "seed": (0, 2**32), "rate": (1e-8, 1)}
        for name, (low, high) in (ranges | {"augment": (0, 1), "lambda_corr": (0, 100)}).items():
            if (value := getattr(self, name)) is not None and not low <= value <= high:
                raise ForestLensError(f"{name} is {value:g}; give a value from {low:g} to {high:.0f}.")
        if self.network == "compact" and self.recipe.black_box:
            raise ForestLensError("Only the paper's network can be a black box; use --network paper.")

    @property
    def recipe(self) -> Recipe:
        recipe = VARIANTS[self.variant or "sb"] if self.variant or self.network == "paper" else COMPACT
        if self.lambda_corr is None:
            return recipe
        return dataclasses.replace(recipe, lambda_corr=self.lambda_corr)


def fit(
    training: Sequence[Scene],
    validation: Sequence[Scene],
    settings: Settings,
    parent: Model | None = None,
    checkpoint: Path | None = None,
    resume: bool = False,
    progress: Progress = SILENT,
) -> tuple[Model, History]:
    """The scenes' bands, terrain and labels decide what the model takes and learns."""
    recipe, first = settings.recipe, training[0]
    labelled = any(scene.forest.any() for scene in training)
    if recipe.black_box and not labelled:
        raise ForestLensError("A black box learns from forest labels alone; give some with --labels.")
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
    room = _VALIDATION_HECTARES[card.network] * (1 if settings.device == "cpu" else 20)
    validation = thinned(validation, room, 128)

    sampler = _sampler(training, settings, labelled, parent is not None)
    task = ModelTask(sampler, validation, recipe, pretrain=parent is None, progress=progress)
    schedule = _schedule(settings, parent is not None)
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


def _prepared(scene: Scene, card: ModelCard, labelled: bool) -> Scene:
    tcd = canopy_density(scene.height) if card.network == "paper" else None
    return dataclasses.replace(scene, tcd=tcd, labels=scene.labels if labelled else None)


def _sampler(scenes: Sequence[Scene], settings: Settings, labelled: bool, continued: bool) -> Sampler:
    """A GPU takes the paper's 32 patches of 128 m; a CPU does better with many small steps."""
    compact = settings.network == "compact"
    if settings.device != "cpu":
        size, count = 128, 32
    elif compact:
        size, count = (96, 4) if labelled else (64, 8)
    else:
        size, count = 64, 2
    strength = settings.augment
    if strength is None:
        strength = 1.0 if compact and not continued else 0.4
    # Terrain, labels and a regressed TCD describe their surroundings, so they bear no cutting and pasting.
    collage = compact and not labelled and scenes[0].terrain is None
    return Sampler(scenes, size, count, strength, collage)


def _schedule(settings: Settings, continued: bool) -> Schedule:
    compact = settings.network == "compact"
    rate = settings.rate or (4e-3 if compact else 5e-4) * (0.4 if continued else 1)
    short = settings.steps is not None and settings.steps < 200
    return Schedule(
        settings.minutes,
        settings.steps,
        rate,
        decay=0.1 if compact else 0.01,
        muon=compact,
        validations=1 if short else 12,
        seed=settings.seed,
    )


def _identity(scenes: Sequence[Scene], settings: Settings, card: ModelCard) -> str:
    """The budget and the device may change when training resumes; nothing else may."""
    fixed = dataclasses.replace(settings, minutes=None, steps=None, device="")
    ground = [(scene.name, scene.corner, int(scene.known.sum())) for scene in scenes]
    return hashlib.sha256(json.dumps([repr(fixed), repr(card), ground]).encode()).hexdigest()


class Reporter:
    """Reports every step, and twice a second sends the curves too."""

    def __init__(self, progress: Progress) -> None:
        self._progress, self._sent = progress, -1.0

    def __call__(self, done: float, history: History) -> None:
        if history.seconds - self._sent < 0.5:
            self._progress(done)
            return
        self._sent = history.seconds
        step, loss = history.steps, float(np.mean(history.losses[-50:]))
        self._progress(done, f"Training, step {step}, loss {loss:.3f}", **curves(history))


def curves(history: History) -> dict[str, Any]:
    """Pairs of step and value: the loss, averaged down to a size fit to draw, and the validation error."""
    width = max(1, -(-len(history.losses) // _CURVE_POINTS), min(10, len(history.losses) // 10))
    ends = range(width, len(history.losses) + 1, width)
    return {
        "loss": [[end, round(float(np.mean(history.losses[end - width : end])), 4)] for end in ends],
        "validation": [[step, round(error, 4)] for step, error in history.errors],
    }


def fit_familiarity(
    scenes: Sequence[Scene], card: ModelCard, parent: Model | None, progress: Progress
) -> Familiarity:
    """Fitted to the imagery in the shares that training saw it in; half is the parent's."""
    rng, weights = np.random.default_rng(0), balanced_weights(scenes)
    samples = []
    for scene, count in zip(scenes, rng.multinomial(10_000, weights / weights.sum())):
        progress(None)
        if not count or min(scene.shape) < CELL:
            continue
        whole = scene.crop(0, 0, *(size // CELL * CELL for size in scene.shape))
        image, valid = (
            torch.from_numpy(a.astype(np.float32))[None] for a in (whole.image, whole.valid[None])
        )
        traits, described = describe(image, valid, card.pixel_size)
        if len(cells := traits.movedim(1, -1)[described].numpy()):
            samples.append(cells[rng.integers(len(cells), size=count)])
    if parent:
        samples.append(parent.familiarity.sample(10_000, rng))
    return Familiarity.fitted(samples, rng)


def finish(
    model: Model,
    training: Sequence[Scene],
    validation: Sequence[Scene],
    learned: Recipe | None,
    progress: Progress,
) -> None:
    """Find the modes of a correction that was `learned`, calibrate the ranges, and put the scores on the card."""
    calibrate(model, validation, VALIDATION_MARGIN, progress)
    predictor, corrector = Predictor(model), model.corrector
    if corrector and learned:
        ground = thinned(training, 2 * _VALIDATION_HECTARES[model.card.network], 128)
        maps = (map_scene(predictor, corrector, scene, VALIDATION_MARGIN, progress) for scene in ground)
        corrector.centres = find_modes((layers["correction"] for layers in maps), learned.modes)
    result = score(predictor, corrector, validation, VALIDATION_MARGIN, progress).overall.result()
    errors = {
        f"{key}_error": round(near["mae"], 1)
        for key in ("th", "tcd")
        if (near := result.get(f"{key}_near_thresholds"))
    }
    model.describe(scores={"validation": headline(result)}, **errors)

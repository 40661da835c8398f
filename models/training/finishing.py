"""What a model gets once its weights are learned: familiarity, ranges, modes and scores."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import torch

from ...core.card import ModelCard
from ...core.progress import Progress
from ...core.recipes import TrainingRecipe
from ..familiarity import CELL, Familiarity, describe
from ..inference import Predictor
from ..model import Model
from .correcting import find_modes
from .ranges import calibrate
from .sampling import balanced_weights
from .scenes import TrainingScene
from .scoring import headline, map_scene, score
from .splits import thinned
from .tasks import VALIDATION_MARGIN

VALIDATION_HECTARES = {"compact": 40, "paper": 4}  # on a CPU; each validation takes a few seconds


def fit_familiarity(
    scenes: Sequence[TrainingScene], card: ModelCard, parent: Model | None, progress: Progress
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
    training: Sequence[TrainingScene],
    validation: Sequence[TrainingScene],
    learned: TrainingRecipe | None,
    progress: Progress,
) -> None:
    """Find the modes of a correction that was `learned`, calibrate the ranges, and put the scores on the card."""
    calibrate(model, validation, VALIDATION_MARGIN, progress)
    predictor, corrector = Predictor(model), model.corrector
    if corrector and learned:
        ground = thinned(training, 2 * VALIDATION_HECTARES[model.card.network], 128)
        maps = (map_scene(predictor, corrector, scene, VALIDATION_MARGIN, progress) for scene in ground)
        corrector.centres = find_modes((layers["correction"] for layers in maps), learned.modes)
    result = score(predictor, corrector, validation, VALIDATION_MARGIN, progress).overall.result()
    errors = {
        f"{key}_error": round(near["mae"], 1)
        for key in ("th", "tcd")
        if (near := result.get(f"{key}_near_thresholds"))
    }
    model.describe(scores={"validation": headline(result)}, **errors)

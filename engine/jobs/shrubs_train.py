"""A network that tells trees from shrubs, trained on weak labels from NDVI and height."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import cast

import numpy as np
import torch

from ...core.companions import CompanionCard
from ...core.errors import ForestLensError
from ...core.jobs.groups import LearningCurves, TrainingResult
from ...core.jobs.shrubs import ExampleRules, ShrubsTrainJob
from ...core.progress import Progress
from ...core.shrubs.classes import METHOD, NAMES, SHRUB, TREE
from ...core.shrubs.design import Design
from ...core.shrubs.rules import WeakRules
from ...core.text import later, tr
from ...models import companions
from ...models.devices import choose_device, is_out_of_memory
from ...models.shrubs.networks import ShrubNet
from ...models.shrubs.training import LabelledPiece, WeakTask, schedule
from ..performing import performs
from ..shrubs import pieces
from ..shrubs.colours import ShrubImagery
from ..shrubs.measured_ground import MeasuredGround
from ..sources.header import listed
from ..training import folder as folders
from ..training.products import destination

_LEAST_HECTARES = 0.5
_FEW_STEPS = 300


@performs(ShrubsTrainJob)
def run(job: ShrubsTrainJob, progress: Progress) -> TrainingResult:
    path, rules, processor = (
        destination(job.out),
        WeakRules(**job.values_of(ExampleRules)),
        choose_device(job.device),
    )
    design = Design.chosen(job.recipe, job.network, job.width, job.pixel_size)
    schedule(
        design, job.recipe, 1, job.minutes, job.steps, job.seed
    )  # refuse a bad budget before the reading
    if bool(job.data) == bool(listed(job.image) or listed(job.height)):
        raise ForestLensError(
            "Training takes one kind of input; give imagery with heights, or a folder of training data."
        )
    if job.data:
        root = folders.existing(job.data)
        parts = (folders.split_folder(root, "train") or root, folders.split_folder(root, "val"))
        sets = [
            list(pieces.in_folder(part, design.pixel_size, job.height_unit, job.crs, progress).values())
            for part in filter(None, parts)
        ]
    else:
        colours = ShrubImagery.open(job.image, job.infrared, design.pixel_size, job.bands, job.crs, progress)
        sets = [[MeasuredGround.open(colours, job.height, job.height_unit, job.crs, progress)]]
    grounds = [ground for some in sets for ground in some]
    design = dataclasses.replace(design, pair=all(ground.colours.is_pair for ground in grounds))
    loaded = [
        pieces.load(pieces.places(some, progress), design, rules, progress.part(0, 0.04)) for some in sets
    ]
    training, validation = loaded if len(loaded) == 2 else pieces.hold_out(loaded[0])
    pixels = _checked_pixels(training, validation, design)

    torch.manual_seed(job.seed)
    model = ShrubNet(design).to(processor.name, memory_format=torch.channels_last)  # type: ignore[call-overload]
    task = WeakTask(training, pieces.thinned(validation), job.recipe, progress)
    budget = schedule(design, job.recipe, int(pixels.sum()), job.minutes, job.steps, job.seed)
    try:
        record, curves = companions.train(model, task, budget, progress.part(0.04, 1))
    except RuntimeError as error:
        if not is_out_of_memory(error):
            raise
        raise ForestLensError("The network does not fit in memory; choose a smaller width.") from None

    hectares = pixels * design.pixel_size**2 / 1e4
    credits = dict.fromkeys(text for ground in grounds for text in ground.colours.main.mosaic.credits)
    card = CompanionCard(
        METHOD,
        job.name or path.stem,
        dataclasses.asdict(design),
        " ".join([tr("Examples from heights on {area:.1f} ha.").format(area=hectares.sum()), *credits]),
        {"weak_labels": task.scores(model)},
        {
            **record,
            "recipe": job.recipe,
            "rules": dataclasses.asdict(rules),
            "areas_ha": dict(zip(NAMES, hectares.tolist())),
        },
    )
    companions.save(path, card, model)
    warnings = [
        processor.warning,
        *curves["warnings"],
        *(warning for ground in grounds for warning in ground.warnings),
    ]
    if record["steps"] < _FEW_STEPS:
        warnings.append(
            later(
                "Training ended after {steps} steps, too few for a good map; give it more time or a "
                "smaller width.",
                steps=record["steps"],
            )
        )
    return {
        "model": path,
        "card": card.to_dict(),
        **cast(LearningCurves, curves),
        "warnings": list(dict.fromkeys(filter(None, warnings))),
    }


def _checked_pixels(
    training: Sequence[LabelledPiece], validation: Sequence[LabelledPiece], design: Design
) -> np.ndarray:
    """The training pixels by class, if they are enough to learn from."""
    pixels = np.sum([piece.counts() for piece in training], axis=0)
    hectares = (pixels.sum() + sum(piece.counts().sum() for piece in validation)) * design.pixel_size**2 / 1e4
    if hectares < _LEAST_HECTARES or not (training and validation):
        raise ForestLensError(
            "Only {hectares:.2f} ha have both imagery and heights, too little to hold some out; give "
            "at least 1 ha, and better 50.",
            hectares=hectares,
        )
    if not (pixels[SHRUB] and pixels[TREE]):
        raise ForestLensError(
            "The examples hold no {pixels}; preview them, and check the thresholds and the order of "
            "the bands.",
            pixels=later("trees") if pixels[SHRUB] else later("shrubs"),
        )
    return pixels

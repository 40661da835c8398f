"""Reading as much ground as fits in memory."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np

from ...core.card import ModelCard
from ...core.errors import ForestLensError
from ...core.progress import Progress
from ...core.text import later
from ...models.training.scenes import TrainingScene
from .scene_reader import Files, SceneReader

MOST_KM2 = {"compact": 60.0, "paper": 20.0}  # about 1.5 GB


@dataclasses.dataclass
class Loaded:
    scenes: list[TrainingScene]
    warnings: list[str]
    credits: list[str]


def load(
    files: Sequence[Files], card: ModelCard, progress: Progress, most_km2: float | None = None
) -> Loaded:
    """If there is too much, blocks are drawn from all over it."""
    progress(0, "Reading the training data")
    grounds = [SceneReader(one, card, progress) for one in files]
    blocks = [(ground, block) for ground in grounds for block in ground.blocks()]
    room = most_km2 or MOST_KM2[card.network]
    wanted = min(room, sum(block.km2 for _, block in blocks))
    warnings = [warning for ground in grounds for warning in ground.warnings]
    scenes, km2 = {}, 0.0
    for count, index in enumerate(np.random.default_rng(0).permutation(len(blocks))):
        if km2 >= room:
            warnings.append(
                later("There is more ground than can be used; a sample of {km2:.1f} km² was taken.", km2=km2)
            )
            break
        ground, block = blocks[index]
        if read := ground.read(block, progress):
            scenes[index] = read
            km2 += sum(scene.height.size for scene in read) / 1e6
        progress(min(1.0, max(km2 / wanted, (count + 1) / len(blocks))))
    if not scenes:
        raise ForestLensError(
            "Nowhere are there both imagery and heights or labels; check that they show the same place."
        )
    credits = [credit for ground in grounds for credit in ground.credits]
    return Loaded(
        [scene for index in sorted(scenes) for scene in scenes[index]],
        _distinct(warnings),
        _distinct(credits),
    )


def _distinct(texts: Sequence[str]) -> list[str]:
    return list(dict.fromkeys(texts))[:10]

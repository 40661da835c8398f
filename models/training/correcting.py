"""Learning the correction from concepts and labels alone, and finding any correction's modes."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional as F

from ...core.clustering import cluster
from ...core.definition import resolve
from ...core.land import stand_rules
from ...core.minimum_sizes import limited_at_once
from ...core.modes import effects
from ...core.progress import SILENT, Progress
from ...core.rules import apply_rules, break_ties, decide
from ..correction import ConceptCorrection, Corrector
from ..losses import two_task_loss
from .loop import Schedule, Trainer
from .patches import flip
from .scenes import UNKNOWN
from .scoring import ScoreTally, corrected
from .tasks import corrected_logits, sparsity

LAMBDA_CORR = 0.5
STEPS = 200
PATCH, BATCH = 128, 8


@dataclasses.dataclass(frozen=True, eq=False)
class ConceptTile:
    name: str
    th: np.ndarray
    tcd: np.ndarray
    labels: np.ndarray


class CorrectionTask:
    """Trains for a fixed number of steps: a few tiles leave nothing to spare for validation."""

    def __init__(self, tiles: Sequence[ConceptTile], corrector: Corrector, lambda_corr: float) -> None:
        self.corrector, self.lambda_corr = corrector, lambda_corr
        self.stacks = [self._stack(tile) for tile in tiles]
        areas = np.array([(tile.labels != UNKNOWN).sum() for tile in tiles])
        self.shares = areas / areas.sum()

    def _stack(self, tile: ConceptTile) -> Tensor:
        """Without labels where the minimum sizes get it right anyway, so that the correction leaves that to them."""
        definition = self.corrector.definition
        types = break_ties(stand_rules(apply_rules(tile.th, tile.tcd, definition), tile.tcd, definition))
        final = limited_at_once(types, tile.tcd >= definition.closed_cover, definition)
        settled = (final != types) & (final == tile.labels)
        labels = np.where(settled | (tile.labels == UNKNOWN), np.nan, tile.labels)
        stack = torch.from_numpy(np.stack([tile.th, tile.tcd, labels]).astype(np.float32))
        rows, columns = (max(PATCH - size, 0) for size in labels.shape)
        return F.pad(stack, (0, columns, 0, rows), value=math.nan)

    def _patch(self, rng: np.random.Generator) -> Tensor:
        stack = self.stacks[rng.choice(len(self.stacks), p=self.shares)]
        top, left = (rng.integers(size - PATCH + 1) for size in stack.shape[1:])
        patch = flip({"all": stack[:, top : top + PATCH, left : left + PATCH]}, rng)["all"]
        # It will also read a network's concepts, which are smoother than measured ones, and less sure.
        if rng.random() < 0.3:
            patch[:1] = F.avg_pool2d(patch[:1], 3, 1, 1, count_include_pad=False)
        patch[0] *= math.exp(rng.normal(0, 0.3))
        patch[1] *= math.exp(rng.normal(0, 0.04))
        if rng.random() < 0.15:
            patch[:, : rng.integers(PATCH // 2)] = math.nan
            patch = patch.rot90(int(rng.integers(4)), (1, 2))
        return patch

    def loss(self, network: Any, rng: np.random.Generator, done: float) -> Tensor:
        th, tcd, labels = torch.stack([self._patch(rng) for _ in range(BATCH)]).split(1, 1)
        labels = labels.where(th.isfinite() & tcd.isfinite(), math.nan)
        logits, correction = corrected_logits(self.corrector, th, tcd, None)
        # No class weights: without imagery, favouring shrub forest only turns young stands into it.
        loss = two_task_loss(logits, labels, torch.ones(4))
        return loss + self.lambda_corr * sparsity(correction, th)

    def error(self, network: Any) -> float:
        return 0.0


def learn_correction(
    tiles: Sequence[ConceptTile],
    lambda_corr: float = LAMBDA_CORR,
    steps: int = STEPS,
    seed: int = 0,
    progress: Progress = SILENT,
) -> Corrector:
    torch.manual_seed(seed)
    corrector = Corrector(ConceptCorrection(), definition=resolve())
    schedule = Schedule(steps=steps, rate=5e-3, validations=1, seed=seed)
    trainer = Trainer(corrector.module, CorrectionTask(tiles, corrector, lambda_corr), schedule)
    trainer.fit(lambda done, _: progress(done, "Learning the correction"))
    return corrector


def effects_on(tiles: Sequence[ConceptTile], corrector: Corrector) -> dict[int, np.ndarray]:
    """The mean correction for each of `modes.EFFECTS` that it has on these tiles."""
    maps = [corrected(corrector, tile.th, tile.tcd, None) for tile in tiles]
    codes = np.concatenate([effects(one["land"], decide(one["logits"])).ravel() for one in maps])
    logits = np.concatenate([one["correction"].reshape(4, -1) for one in maps], axis=1)
    known = np.isfinite(logits[3])
    return {int(code): logits[:, known & (codes == code)].mean(axis=1) for code in np.unique(codes[known])}


def find_modes(corrections: Iterable[np.ndarray], count: int) -> np.ndarray:
    """The k-means centres of corrections (4, rows, columns), sampled every 7 m."""
    samples = np.concatenate([correction[:, ::7, ::7].reshape(4, -1).T for correction in corrections])
    samples = samples[np.isfinite(samples).all(1)]
    return cluster(samples[:: len(samples) // 100_000 + 1], count).astype(np.float32)


def leave_one_out(
    tiles: Sequence[ConceptTile], progress: Progress = SILENT, **settings: Any
) -> dict[str, Any]:
    """Scores over all tiles, each mapped by a correction that was learned without it."""
    tally = ScoreTally(resolve())
    for index, tile in enumerate(tiles):
        part = progress.part(index / len(tiles), (index + 1) / len(tiles))
        corrector = learn_correction(
            [other for other in tiles if other is not tile], progress=part, **settings
        )
        tally.pixels += int((tile.labels != UNKNOWN).sum())
        tally.add_labels(corrected(corrector, tile.th, tile.tcd, None), tile.labels)
    return tally.result()

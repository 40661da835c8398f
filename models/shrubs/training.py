"""Learning from weak labels, by the paper's recipe or by one that fits a laptop."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from ...core.classes import NODATA
from ...core.progress import SILENT, Progress
from ...core.scores import class_scores, confusion
from ...core.shrubs.classes import NAMES, SHRUB
from ...core.shrubs.design import DEFAULT_MINUTES, POOLINGS, Design
from .. import companions
from ..gaps import mirror_into_gaps
from ..training.augment import recolour
from ..training.loop import Schedule
from .predicting import classify

CLASS_WEIGHTS = (0.1, 0.2, 0.7)


class Epochs(NamedTuple):
    total: int
    rate: float
    halved_after: tuple[int, ...]


TABLE_1 = {"unet": Epochs(80, 1.25e-5, (50, 70)), "krakonosnet": Epochs(100, 1e-3, (60, 80, 95))}


class Batches(NamedTuple):
    side: int
    size: int
    varied: bool
    """Whether patches are turned and recoloured, and ground with shrubs is drawn more often."""


BATCHES = {"paper": Batches(512, 2, False), "laptop": Batches(64, 8, True)}
_LAPTOP_RATES = {"unet": 2e-3, "krakonosnet": 8e-3}
"""At a width of 8. A wider network takes smaller steps."""


@dataclasses.dataclass(frozen=True)
class LabelledPiece:
    """Ground to learn from: bytes (bands, rows, columns), where they are valid, and weak labels."""

    image: np.ndarray
    valid: np.ndarray
    labels: np.ndarray

    def counts(self) -> np.ndarray:
        return np.bincount(self.labels.ravel(), minlength=NODATA + 1)[: len(NAMES)]


@dataclasses.dataclass(frozen=True)
class Halving(Schedule):
    """The rate is halved at these shares of the budget."""

    halved_at: tuple[float, ...] = ()

    def rate_at(self, done: float, step: int) -> float:
        return self.rate / 2 ** sum(done >= share for share in self.halved_at)


def schedule(
    design: Design, recipe: str, pixels: int, minutes: float | None, steps: int | None, seed: int
) -> Halving:
    """Table 1, stretched over the budget. The paper's recipe without a budget runs all its epochs."""
    epochs, batches, paper = TABLE_1[design.network], BATCHES[recipe], recipe == "paper"
    if paper and minutes is None and steps is None:
        tiles = 4 * pixels / batches.side**2  # they overlap by half
        steps = epochs.total * math.ceil(tiles / batches.size)
    rate = epochs.rate if paper else _LAPTOP_RATES[design.network] * 8 / design.width
    budget = companions.budget(minutes, steps, seed, DEFAULT_MINUTES, rate=rate, decay=0.0, muon=False)
    shares = tuple(epoch / epochs.total for epoch in epochs.halved_after)
    return Halving(**dataclasses.asdict(budget), halved_at=shares)


class WeakTask:
    """Weighted cross-entropy. Validation, too, knows only weak labels."""

    def __init__(
        self,
        training: Sequence[LabelledPiece],
        validation: Sequence[LabelledPiece],
        recipe: str,
        progress: Progress = SILENT,
    ) -> None:
        self._validation, self._batches, self._progress = validation, BATCHES[recipe], progress
        self._training, self.batch_size = training, self._batches.size
        self._images = [mirror_into_gaps(piece.image[None], piece.valid[None])[0] for piece in training]
        counts = np.array([piece.counts() for piece in training])
        kinds = [counts.sum(1), *([counts[:, SHRUB]] if self._batches.varied else [])]
        self._chances = np.mean([pixels / pixels.sum() for pixels in kinds if pixels.any()], axis=0)
        cell, longest = 2**POOLINGS, max(max(piece.valid.shape) for piece in training)
        self._side = min(self._batches.side, max(2, -(-longest // cell)) * cell)

    def loss(self, network: nn.Module, rng: np.random.Generator, done: float) -> Tensor:
        drawn = rng.choice(len(self._training), self.batch_size, p=self._chances)
        device = companions.device_of(network)
        images, labels = (
            torch.stack(parts).to(device) for parts in zip(*(self._patch(index, rng) for index in drawn))
        )
        weights = torch.tensor(CLASS_WEIGHTS, device=device)
        total = F.cross_entropy(network(images), labels, weights, ignore_index=NODATA, reduction="sum")
        return total / weights[labels[labels != NODATA]].sum().clamp(min=1e-3)

    def error(self, network: nn.Module) -> float:
        return 1 - self.scores(network)["mean_iou"]

    def scores(self, network: nn.Module) -> dict[str, Any]:
        matrix = np.zeros((len(NAMES), len(NAMES)), np.int64)
        for piece in self._validation:
            self._progress()
            matrix += confusion(piece.labels, classify(network, piece.image, piece.valid), len(NAMES))
        return class_scores(matrix, NAMES) or {}

    def _patch(self, index: int, rng: np.random.Generator) -> tuple[Tensor, Tensor]:
        side, whole = self._side, self._training[index].labels
        top, left = (rng.integers(max(size - side, 0) + 1) for size in whole.shape)
        window = (..., slice(top, top + side), slice(left, left + side))
        image = torch.from_numpy(self._images[index][window]).float()
        labels = torch.from_numpy(whole[window]).long()
        missing = (0, side - labels.shape[1], 0, side - labels.shape[0])
        image, labels = F.pad(image, missing, mode="replicate"), F.pad(labels, missing, value=NODATA)
        if not self._batches.varied:
            return image, labels
        turn = int(rng.integers(8))
        return companions.turned(recolour(image, rng, 0.15), turn), companions.turned(labels, turn)

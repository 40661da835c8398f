"""Training on labels for whole patches. No pixel's class is ever seen here."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from ...core.progress import SILENT, Progress
from .. import companions
from ..companions import device_of, turned
from ..training.augment import recolour
from ..training.loop import Schedule
from .network import Features, SpeciesNet, pooled

RECIPE: dict[str, Any] = {"rate": 4e-3, "decay": 0.1}
RECOLOURING = 0.4
_BATCH_PIXELS = 16 * 128**2
_VALIDATION_PIXELS = 400 * 128**2


@dataclasses.dataclass(frozen=True)
class SpeciesExamples:
    images: np.ndarray
    """(N, bands, side, side) bytes. A pixel that is 0 in all bands does not count."""
    labels: np.ndarray
    """(N, classes) bool."""

    def __len__(self) -> int:
        return len(self.images)

    def take(self, which: np.ndarray) -> SpeciesExamples:
        return SpeciesExamples(self.images[which], self.labels[which])

    @property
    def batch(self) -> int:
        return min(32, max(4, _BATCH_PIXELS // self.images[0, 0].size))


def features_of(network: nn.Module, images: Tensor) -> Features:
    images = images.to(device_of(network))
    return network(images, images.amax(1, keepdim=True) > 0)


def in_batches(
    network: nn.Module, examples: SpeciesExamples, progress: Progress = SILENT
) -> Iterator[Features]:
    for images in torch.from_numpy(examples.images).split(examples.batch):
        progress(None)
        with torch.no_grad():
            features = features_of(network, images)
        yield features


class _SpeciesTask:
    def __init__(self, training: SpeciesExamples, validation: SpeciesExamples, progress: Progress) -> None:
        self._training, self._progress, self.batch_size = training, progress, training.batch
        most = max(16, _VALIDATION_PIXELS // validation.images[0, 0].size)
        self._validation = validation.take(np.random.default_rng(0).permutation(len(validation))[:most])
        # A patch is drawn the more often, the rarer its rarest class is.
        rarity = 1 / np.sqrt(training.labels.sum(0).clip(min=1))
        chances = np.maximum((training.labels * rarity).max(1), rarity.min())
        self._chances = chances / chances.sum()

    def loss(self, network: Any, rng: np.random.Generator, done: float) -> Tensor:
        """One cross-entropy for the head and one for PCM."""
        device = device_of(network)
        drawn = rng.choice(len(self._training), self.batch_size, p=self._chances)
        images = torch.stack([_varied(self._training.images[index], rng) for index in drawn])
        labels = torch.from_numpy(self._training.labels[drawn]).float().to(device)
        features = features_of(network, images)
        cams = network.head(features.final)
        head, pcm = (
            F.binary_cross_entropy_with_logits(pooled(maps, features.weights), labels)
            for maps in (cams, network.pcm(features, cams))
        )
        return head + pcm

    def error(self, network: Any) -> float:
        batches = in_batches(network, self._validation, self._progress)
        logits = torch.cat([pooled(network.head(one.final), one.weights) for one in batches]).cpu()
        labels = torch.from_numpy(self._validation.labels).float()
        return F.mse_loss(torch.sigmoid(logits), labels).item()


def _varied(patch: np.ndarray, rng: np.random.Generator) -> Tensor:
    image = turned(torch.from_numpy(patch), int(rng.integers(8)))
    return recolour(image.float(), rng, RECOLOURING).clamp_(1, 255).mul_(image.amax(0) > 0)


def fit(
    training: SpeciesExamples,
    validation: SpeciesExamples,
    schedule: Schedule,
    device: str = "cpu",
    progress: Progress = SILENT,
) -> tuple[SpeciesNet, dict[str, Any], dict[str, Any]]:
    """The network, the record of its training, and the curves."""
    torch.manual_seed(schedule.seed)
    network = SpeciesNet(training.images.shape[1], training.labels.shape[1])
    network.to(device, memory_format=torch.channels_last)  # type: ignore[call-overload]
    return network, *companions.train(
        network, _SpeciesTask(training, validation, progress), schedule, progress
    )

"""Training as a regression on patches with a pasted stripe, and the harmonisation that follows."""

from __future__ import annotations

import dataclasses
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from ...core.progress import SILENT, Progress
from .. import companions
from ..companions import device_of, turned
from ..training.loop import Schedule
from .attribution import every_attribution
from .network import PatternNet, across_a_sheet
from .space import cubes_of

RECIPE: dict[str, Any] = {"rate": 8e-3, "decay": 0.05}
MIXED_SHARE = 0.8
HARMONISING_SHARE = 0.15
"""Of the time budget."""
_BATCH_PIXELS = 16 * 64**2
_VALIDATION_PIXELS = 500 * 64**2
_FEWEST_HARMONISED = 16
_STEPS_PER_HARMONISED = 8


@dataclasses.dataclass(frozen=True)
class PatternExamples:
    images: np.ndarray
    """(N, bands, side, side), reflectance as float16."""
    protected: np.ndarray
    """(N,) bool."""

    def __len__(self) -> int:
        return len(self.images)

    def take(self, which: np.ndarray) -> PatternExamples:
        return PatternExamples(self.images[which], self.protected[which])

    @property
    def in_a_sheet(self) -> int:
        return across_a_sheet(self.images.shape[-1]) ** 2

    @property
    def batch(self) -> int:
        return self.in_a_sheet * max(2, _BATCH_PIXELS // (self.in_a_sheet * self.images[0, 0].size))

    def shown(self, index: int, rng: np.random.Generator) -> Tensor:
        """A patch as training sees it. A subclass may vary it."""
        return torch.from_numpy(self.images[index]).float()

    def mixed(self, rng: np.random.Generator, count: int) -> tuple[Tensor, Tensor]:
        """Turned patches, most with a stripe of another pasted along an edge, and their protected shares.

        Both kinds are drawn equally often, however many there are of each.
        """
        kinds = [np.flatnonzero(self.protected == kind) for kind in (False, True)]
        side = self.images.shape[-1]

        def draw() -> tuple[Tensor, int]:
            kind = int(rng.integers(2))
            image = self.shown(rng.choice(kinds[kind]), rng)
            return turned(image, int(rng.integers(8))), kind

        images, shares = [], []
        for _ in range(count):
            (image, kind), (other, other_kind) = draw(), draw()
            stripe = int(rng.integers(side // 2 + 1)) if rng.random() < MIXED_SHARE else 0
            joined = torch.cat([other[..., :stripe], image[..., stripe:]], -1)
            images.append(turned(joined, int(rng.integers(4))))
            shares.append(kind + (other_kind - kind) * stripe / side)
        return torch.stack(images), torch.tensor(shares)


class _PatternTask:
    def __init__(
        self,
        training: PatternExamples,
        validation: PatternExamples,
        device: str,
        progress: Progress,
        *,
        votes: bool,
        bfloat16: bool,
    ) -> None:
        self._training, self._progress = training, progress
        self._votes, self._bfloat16 = votes, bfloat16
        self.batch_size = training.batch // training.in_a_sheet * (1 if device == "cpu" else 4)  # in sheets
        most = max(16, _VALIDATION_PIXELS // validation.images[0, 0].size)
        self._validation = validation.take(np.random.default_rng(0).permutation(len(validation))[:most])

    def loss(self, network: Any, rng: np.random.Generator, done: float) -> Tensor:
        device = device_of(network)
        images, shares = self._training.mixed(rng, self.batch_size * self._training.in_a_sheet)
        with torch.autocast("cpu", torch.bfloat16, enabled=self._bfloat16):
            activations, shares = network.activations_in_sheets(images.to(device)), shares.to(device)
        loss = F.mse_loss(network.head(activations), shares)
        if not self._votes:
            return loss
        # The head is content with a few telling edges. A mean of bounded votes needs every pixel to take a side.
        return loss + F.mse_loss(activations[:, 0].mean((1, 2)) / 2 + 0.5, shares)

    def error(self, network: nn.Module) -> float:
        return judged(network, self._validation, self._progress)["rmse"]


@torch.no_grad()
def judged(network: nn.Module, examples: PatternExamples, progress: Progress = SILENT) -> dict[str, float]:
    """The figures for whole patches, with nothing pasted."""
    parts = []
    for images in torch.from_numpy(examples.images).split(examples.batch):
        progress(None)
        parts.append(network(images.to(device_of(network))).cpu().numpy())
    scores = np.concatenate(parts)
    return {
        "patches": len(examples),
        "accuracy": round(float(np.mean((scores > 0.5) == examples.protected)), 4),
        "rmse": round(float(np.sqrt(np.mean((scores - examples.protected) ** 2))), 4),
    }


def fit(
    training: PatternExamples,
    validation: PatternExamples,
    design: str,
    schedule: Schedule,
    device: str = "cpu",
    progress: Progress = SILENT,
    bfloat16: bool = False,
) -> tuple[PatternNet, dict[str, Any], dict[str, Any]]:
    """The network with its harmonised table, the record of its training, and the curves.

    `bfloat16` is quicker on the processors that have it, and far slower on the others.
    """
    torch.manual_seed(schedule.seed)
    _, bands, side, _ = training.images.shape
    network = PatternNet(bands, side, design)
    network.standardise_for(training.mixed(np.random.default_rng(0), 16 * training.batch)[0])
    network.to(device, memory_format=torch.channels_last)  # type: ignore[call-overload]
    minutes, last = schedule.minutes, 1 - HARMONISING_SHARE
    learning = dataclasses.replace(schedule, minutes=minutes and minutes * last)
    task = _PatternTask(training, validation, device, progress, votes=design != "paper", bfloat16=bfloat16)
    record, curves = companions.train(network, task, learning, progress.part(0, last))

    most = min(len(training), max(_FEWEST_HARMONISED, (schedule.steps or 10**9) // _STEPS_PER_HARMONISED))
    seconds = 60 * minutes * HARMONISING_SHARE if minutes else float("inf")
    attributed = _attributed(network, training, most, seconds, progress.part(last, 1))
    return network, {**record, "harmonised": network.space.harmonise(attributed)}, curves


def _attributed(
    network: PatternNet, examples: PatternExamples, most: int, seconds: float, progress: Progress
) -> Iterator[tuple[Tensor, Tensor]]:
    """The cubes and attributions of mixed training patches, until there are `most` or the time is up."""
    rng, started = np.random.default_rng(1), time.monotonic()
    for count in range(most):
        spent = (time.monotonic() - started) / seconds
        if spent >= 1 and count >= _FEWEST_HARMONISED:
            return
        progress(min(1.0, max(spent, count / most)), "Working out the map's colours")
        if count % examples.in_a_sheet == 0:
            patches = examples.mixed(rng, examples.in_a_sheet)[0]
            with torch.no_grad():
                sheet = network.activations_in_sheets(patches.to(device_of(network)))
        activations = sheet[count % examples.in_a_sheet]
        # Not the score itself: it is flat near 0 and 1, so the clearest ground would get no attribution.
        yield cubes_of(activations), every_attribution(network.head.evidence, activations, progress)

"""Training, saving and loading the networks of the companion methods."""

from __future__ import annotations

from pathlib import Path
from typing import Any, TypeVar

import torch
from torch import Tensor, nn

from ..core.companions import METADATA_ENTRY, CompanionCard
from ..core.progress import SILENT, Progress
from . import files
from .inference import fold_batch_norms
from .training.loop import Schedule, Task, Trainer
from .training.reporting import Reporter, curves
from .training.settings import Settings

Network = TypeVar("Network", bound=nn.Module)
_PART = "network"


def budget(
    minutes: float | None, steps: int | None, seed: int, default_minutes: float, **recipe: Any
) -> Schedule:
    """The schedule for what a user asked, once that is checked. `recipe` holds the rest of `Schedule`."""
    Settings(minutes=minutes, steps=steps, seed=seed)  # refuses what is out of range
    if minutes is None and steps is None:
        minutes = default_minutes
    validations = 1 if steps is not None and steps < 200 else 12
    return Schedule(minutes, steps, seed=seed, validations=validations, **recipe)


def train(
    network: nn.Module, task: Task, schedule: Schedule, progress: Progress = SILENT
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Fit `network` in place. Returns the `training` entry of its card, and the dock's curves with `warnings`."""
    history = Trainer(network, task, schedule).fit(Reporter(progress))
    record = {"steps": history.steps, "minutes": round(history.seconds / 60, 1), "seed": schedule.seed}
    return record, {**curves(history), "warnings": history.warnings}


def save(path: str | Path, card: CompanionCard, network: nn.Module) -> None:
    files.write(path, {_PART: network}, {METADATA_ENTRY: card.to_dict()})


def load(network: Network, path: str | Path, device: str = "cpu") -> Network:
    """`network` with the file's weights, made quick for mapping. It cannot be trained further."""
    files.fill(network, path, _PART)
    fold_batch_norms(network)
    return network.requires_grad_(False).to(device, memory_format=torch.channels_last)  # type: ignore[call-overload]


def device_of(network: nn.Module) -> torch.device:
    return next(network.parameters()).device


def turned(image: Tensor, turn: int) -> Tensor:
    """One of the eight rotations and mirror images of (..., rows, columns)."""
    return torch.rot90(image.flip(-1) if turn >= 4 else image, turn % 4, (-2, -1))

"""The training loop: a budget, an average of the weights, a pick by validation, checkpoints."""

from __future__ import annotations

import copy
import json
import math
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Protocol

import numpy as np
import torch
from safetensors import SafetensorError, safe_open
from safetensors.torch import save
from torch import Tensor, nn

from ...core.errors import Cancelled, ForestLensError
from ...core.files import check_version, replacing
from ...core.json_text import parse_json
from ...core.text import later
from ..devices import is_out_of_memory, release_memory
from .optimisers import make_optimisers

CHECKPOINT_VERSION = 1
CHECKPOINT_SECONDS = 60.0


class Task(Protocol):
    """What is to be learned. `done` is the share of the budget that is spent.

    A task may have a number `batch_size`. The trainer halves it whenever a step does not fit in memory.
    """

    def loss(self, network: nn.Module, rng: np.random.Generator, done: float) -> Tensor: ...

    def error(self, network: nn.Module) -> float:
        """The error on the validation ground; the lowest wins."""


@dataclass(frozen=True)
class Schedule:
    """Training ends after `steps` or `minutes`, whichever comes first."""

    minutes: float | None = None
    steps: int | None = None
    rate: float = 3e-3
    decay: float = 0.05
    muon: bool = True
    validations: int = 12
    seed: int = 0
    plain: bool = False  # one rate throughout, no clipping, no average, and the last step is kept

    def done(self, history: TrainingHistory) -> float:
        by_time = history.seconds / (60 * self.minutes) if self.minutes else 0.0
        return max(by_time, history.steps / self.steps if self.steps else 0.0)

    def rate_at(self, done: float, step: int) -> float:
        """A short warm-up, a plateau, and a straight descent over the last 60 %."""
        if self.plain:
            return self.rate
        warm = min(1.0, max((step + 1) / 50, done / 0.1))
        return self.rate * warm * min(1.0, 0.02 + (1 - done) / 0.6)


@dataclass
class TrainingHistory:
    steps: int = 0
    seconds: float = 0.0
    losses: list[float] = field(default_factory=list)  # one for each step
    errors: list[tuple[int, float]] = field(default_factory=list)  # step, validation error
    warnings: list[str] = field(
        default_factory=list
    )  # not in a checkpoint, which may resume on another device


class Trainer:
    """Fits `network` in place. `identity` names the data and recipe that a checkpoint is for."""

    def __init__(
        self,
        network: nn.Module,
        task: Task,
        schedule: Schedule,
        checkpoint: Path | None = None,
        identity: str = "",
    ) -> None:
        self.network, self.task, self.schedule = network, task, schedule
        self.checkpoint, self.identity = checkpoint, identity
        self.device = next(network.parameters()).device
        self.average = copy.deepcopy(network).eval().requires_grad_(False)
        self.best = copy.deepcopy(self.average)
        self.optimisers = make_optimisers(network, schedule.rate, schedule.decay, schedule.muon)
        # Intel Macs stop at torch 2.2, which has the scaler under its old name only.
        scaler = getattr(torch.amp, "GradScaler", None) or torch.cuda.amp.GradScaler
        self.scaler = scaler(enabled=self.device.type == "cuda")
        self.history = TrainingHistory()

    def fit(self, watch: Callable[[float, TrainingHistory], None] = lambda *_: None) -> TrainingHistory:
        """`watch` is called after every step, and may raise `Cancelled`."""
        history, schedule = self.history, self.schedule
        started = time.monotonic() - history.seconds
        saved = history.seconds
        try:
            while (done := schedule.done(history)) < 1:
                self._step(done)
                history.seconds = time.monotonic() - started
                done = min(schedule.done(history), 1.0)
                if done < 1 and done * schedule.validations >= len(history.errors) + 1:
                    self._validate()
                if history.seconds - saved > CHECKPOINT_SECONDS:
                    self._save()
                    saved = history.seconds
                watch(done, history)
        except (Cancelled, KeyboardInterrupt):
            self._save()
            raise
        self._validate()
        self.network.load_state_dict(self.best.state_dict())
        self.network.eval()
        return history

    def _backward(self, done: float) -> float:
        """Leaves the gradients in the network, and returns the loss."""
        # A generator for each step makes a resumed run draw what an unbroken one would have.
        rng = np.random.default_rng([self.schedule.seed, self.history.steps])
        self.network.train()
        self.network.zero_grad()
        with torch.autocast("cuda", enabled=self.scaler.is_enabled()):
            loss = self.task.loss(self.network, rng, done)
        if not math.isfinite(loss.item()):
            raise ForestLensError(
                "Training diverged; check that the heights are in metres and that their "
                "no-data value is declared."
            )
        self.scaler.scale(loss).backward()
        return loss.item()

    def _backward_within_memory(self, done: float) -> float:
        while True:
            try:
                return self._backward(done)
            except (RuntimeError, MemoryError) as error:
                if not is_out_of_memory(error):
                    raise
            release_memory(self.device.type)  # outside the handler, whose traceback holds the memory
            self._halve_batch()

    def _halve_batch(self) -> None:
        if (size := getattr(self.task, "batch_size", 1) // 2) < 1:
            raise ForestLensError(
                "Not even the smallest batch fits in memory; close other programs, or train a smaller network."
            )
        self.task.batch_size = size  # type: ignore[attr-defined]
        self.history.warnings = [
            later(
                "Training ran out of memory, so it halved its batch until it fitted, at a size of {size}; "
                "the model may need more time to become as good.",
                size=size,
            )
        ]

    def _step(self, done: float) -> None:
        step, loss = self.history.steps, self._backward_within_memory(done)
        for optimiser in self.optimisers:
            self.scaler.unscale_(optimiser)
        if not self.schedule.plain:
            nn.utils.clip_grad_norm_(self.network.parameters(), 5.0)
        for optimiser in self.optimisers:
            for group in optimiser.param_groups:
                group["lr"] = self.schedule.rate_at(done, step)
            self.scaler.step(optimiser)
        self.scaler.update()
        self._blend(1.0 if self.schedule.plain else max(0.002, 10 / (step + 10)))
        self.history.steps += 1
        self.history.losses.append(round(loss, 4))

    def _blend(self, share: float) -> None:
        current = self.network.state_dict()
        for name, mean in self.average.state_dict().items():
            if mean.is_floating_point():
                mean.lerp_(current[name], share)

    def _validate(self) -> None:
        with torch.no_grad():
            error = self.task.error(self.average)
        if self.schedule.plain or all(error <= earlier for _, earlier in self.history.errors):
            self.best.load_state_dict(self.average.state_dict())
        self.history.errors.append((self.history.steps, error))

    def _networks(self) -> nn.Module:
        return nn.ModuleDict({"current": self.network, "average": self.average, "best": self.best})

    def _save(self) -> None:
        if self.checkpoint is None:
            return
        tensors = dict(self._networks().state_dict())
        for number, optimiser in enumerate(self.optimisers):
            for index, state in optimiser.state_dict()["state"].items():
                tensors |= {f"optimiser.{number}.{index}.{key}": state[key] for key in state}
        about = {
            "format_version": CHECKPOINT_VERSION,
            "identity": self.identity,
            "history": {key: value for key, value in asdict(self.history).items() if key != "warnings"},
        }
        packed = {name: tensor.cpu().contiguous() for name, tensor in tensors.items()}
        with replacing(self.checkpoint) as scratch:
            scratch.write_bytes(save(packed, {"checkpoint": json.dumps(about)}))

    def resume(self) -> None:
        try:
            with safe_open(self.checkpoint, "pt") as file:
                about = parse_json(file.metadata()["checkpoint"])
                tensors = {name: file.get_tensor(name).clone() for name in file.keys()}  # noqa: SIM118
        except (OSError, SafetensorError, KeyError, TypeError, ValueError) as error:
            raise ForestLensError(
                "There is no readable checkpoint at {checkpoint}; start the training anew.",
                checkpoint=self.checkpoint,
                flag="without --resume",
            ) from error
        check_version(about.get("format_version"), CHECKPOINT_VERSION, str(self.checkpoint))
        if about["identity"] != self.identity:
            raise ForestLensError(
                "{checkpoint} was made with other data or settings; delete it, or go on with the first ones.",
                checkpoint=self.checkpoint,
                flag="--resume",
            )
        states: list[dict[int, dict[str, Tensor]]] = [{} for _ in self.optimisers]
        for name in [name for name in tensors if name.startswith("optimiser.")]:
            _, number, index, key = name.split(".")
            states[int(number)].setdefault(int(index), {})[key] = tensors.pop(name)
        for optimiser, state in zip(self.optimisers, states, strict=True):
            optimiser.load_state_dict({**optimiser.state_dict(), "state": state})
        self._networks().load_state_dict(tensors)
        self.history = TrainingHistory(**about["history"])

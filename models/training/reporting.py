"""The progress and the learning curves of a training."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.progress import Progress
from ...core.text import later
from .loop import TrainingHistory

_CURVE_POINTS = 120


class Reporter:
    """Reports every step, and twice a second sends the curves too."""

    def __init__(self, progress: Progress) -> None:
        self._progress, self._sent = progress, -1.0

    def __call__(self, done: float, history: TrainingHistory) -> None:
        if history.seconds - self._sent < 0.5:
            self._progress(done)
            return
        self._sent = history.seconds
        step, loss = history.steps, float(np.mean(history.losses[-50:]))
        self._progress(
            done, later("Training, step {step}, loss {loss:.3f}", step=step, loss=loss), **curves(history)
        )


def curves(history: TrainingHistory) -> dict[str, Any]:
    """Pairs of step and value: the loss, averaged down to a size fit to draw, and the validation error."""
    width = max(1, -(-len(history.losses) // _CURVE_POINTS), min(10, len(history.losses) // 10))
    ends = range(width, len(history.losses) + 1, width)
    return {
        "loss": [[end, round(float(np.mean(history.losses[end - width : end])), 4)] for end in ends],
        "validation": [[step, round(error, 4)] for step, error in history.errors],
    }

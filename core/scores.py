"""The paper's measures of a model, summed piece by piece so that any area fits in memory."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np


class Regression:
    """R², RMSE and bias, and a two-dimensional histogram up to `top` for plots."""

    BINS = 50

    def __init__(self, top: float) -> None:
        self.top = top
        self.counts = np.zeros((self.BINS, self.BINS), np.int64)  # rows reference, columns estimate
        self._sums = np.zeros(5)

    def add(self, reference: np.ndarray, estimate: np.ndarray) -> None:
        known = np.isfinite(reference) & np.isfinite(estimate)
        reference, estimate = reference[known].astype(np.float64), estimate[known].astype(np.float64)
        error = estimate - reference
        self._sums += [part.sum() for part in (error, error**2, abs(error), reference, reference**2)]
        row, column = (
            np.clip(values * (self.BINS / self.top), 0, self.BINS - 1).astype(int)
            for values in (reference, estimate)
        )
        self.counts += confusion(row, column, self.BINS)

    def result(self) -> dict[str, Any] | None:
        if not (pixels := int(self.counts.sum())):
            return None
        bias, square, absolute, mean, mean_square = (self._sums / pixels).tolist()
        variance = mean_square - mean**2
        r2 = 1 - square / variance if variance > 1e-9 else None
        return {"rmse": math.sqrt(square), "mae": absolute, "bias": bias, "r2": r2, "pixels": pixels}


def confusion(reference: np.ndarray, estimate: np.ndarray, classes: int) -> np.ndarray:
    """Counts with a row for each reference class. Codes from `classes` up are left out."""
    known = (reference < classes) & (estimate < classes)
    pairs = reference[known].astype(np.int64) * classes + estimate[known]
    return np.bincount(pairs, minlength=classes**2).reshape(classes, classes)


def f1_score(hits: float, true: float, found: float) -> float:
    """From the counts of a class: in both, in the reference and in the estimate. 0 if neither has it."""
    return float(2 * hits / (true + found)) if true + found else 0.0


def class_scores(matrix: np.ndarray, names: Sequence[str]) -> dict[str, Any] | None:
    """Accuracy, and IoU and F1 for each class. A class in neither map has none, and joins no mean."""
    if not matrix.sum():
        return None
    hits, both = np.diag(matrix), matrix.sum(0) + matrix.sum(1)
    iou = {name: float(hit / (size - hit)) for name, hit, size in zip(names, hits, both) if size}
    counts = zip(names, hits, matrix.sum(1), matrix.sum(0))
    f1 = {name: f1_score(hit, true, found) for name, hit, true, found in counts if true + found}
    return {
        "accuracy": float(hits.sum() / matrix.sum()),
        "iou": iou,
        "f1": f1,
        "mean_iou": sum(iou.values()) / len(iou),
        "mean_f1": sum(f1.values()) / len(f1),
        "classes": list(names),
        "confusion": matrix.tolist(),
    }

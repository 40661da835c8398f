"""Confusion matrices, and the accuracies that follow from counting plots.

Rows are the plots' classes and columns the map's.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, Optional

import numpy as np

from ..classes import NF
from ..scores import confusion, f1_score
from .outcomes import FOREST

Z95 = 1.96

Estimate = Optional[dict[str, float]]
"""A `value` with the `low` and `high` ends of its 95 % interval, or None where it is undefined."""

TASKS = {"presence": ("NF", "F"), "type": ("OF", "CF", "SF"), "four_classes": ("NF", "OF", "CF", "SF")}


def matrices(reference: np.ndarray, mapped: np.ndarray) -> dict[str, np.ndarray]:
    """The matrix of each of `TASKS`. That of type holds the plots that are forest on both sides."""
    known = (reference <= FOREST) & (mapped < FOREST)
    four = confusion(reference, mapped, 4)
    presence = confusion(reference[known] != NF, mapped[known] != NF, 2)
    return {"presence": presence, "type": four[1:, 1:], "four_classes": four}


def proportion(hits: int, trials: int) -> Estimate:
    """A share with Wilson's interval, which stays honest for few plots and for 0 or 100 %."""
    if not trials:
        return None
    share, spread = hits / trials, Z95**2 / trials
    middle = (share + spread / 2) / (1 + spread)
    half = math.sqrt(spread * (share * (1 - share) + spread / 4)) / (1 + spread)
    return {
        "value": share,
        "low": max(0.0, min(share, middle - half)),
        "high": min(1.0, max(share, middle + half)),
    }


def scores(matrix: np.ndarray, classes: Sequence[str]) -> dict[str, Any]:
    """A matrix with its overall accuracy and the accuracies of each class."""
    per_class = {}
    for index, key in enumerate(classes):
        hits, in_plots, in_map = (
            int(matrix[index, index]),
            int(matrix[index].sum()),
            int(matrix[:, index].sum()),
        )
        iou = proportion(hits, in_plots + in_map - hits)
        per_class[key] = {
            "users": proportion(hits, in_map),
            "producers": proportion(hits, in_plots),
            # F1 rises with IoU and depends on nothing else, so the interval carries over.
            "f1": iou and {end: f1_score(share, 1, share) for end, share in iou.items()},
            "iou": iou,
        }
    return {
        "plots": int(matrix.sum()),
        "matrix": matrix.tolist(),
        "overall": proportion(int(matrix.trace()), int(matrix.sum())),
        "classes": per_class,
    }


def assess(reference: np.ndarray, mapped: np.ndarray) -> dict[str, dict[str, Any]]:
    """`scores` for each of `TASKS`."""
    return {task: scores(matrix, TASKS[task]) for task, matrix in matrices(reference, mapped).items()}


def errors(measured: np.ndarray, mapped: np.ndarray) -> dict[str, Any] | None:
    """How the map's values differ from those measured on the plots; None if no plot has both."""
    both = np.isfinite(measured) & np.isfinite(mapped)
    if not both.any():
        return None
    measured, mapped = measured[both], mapped[both]
    difference = mapped - measured
    varied = len(measured) > 2 and np.ptp(measured) > 0 and np.ptp(mapped) > 0
    return {
        "plots": len(measured),
        "bias": float(difference.mean()),
        "mae": float(np.abs(difference).mean()),
        "rmse": float(np.sqrt((difference**2).mean())),
        "correlation": float(np.corrcoef(measured, mapped)[0, 1]) if varied else None,
    }

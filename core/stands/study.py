"""The paper's experiments (section 4) on a user's own labelled stands."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..plots.accuracy import proportion
from ..progress import SILENT, Progress
from ..scores import f1_score
from .features import FEATURES, SUBSETS
from .learning import LabelledStands, best_threshold, fit
from .model import LEARNERS, NaturalnessModel

Sets = Mapping[str, LabelledStands]
"""By "training", "validation" and "test"."""


def learn(
    sets: Sets, learner: str, features: Sequence[str], seed: int = 0, progress: Progress = SILENT
) -> NaturalnessModel:
    """The model that was asked for, with its study. Nothing is chosen by the test set."""
    model = fit(learner, features, sets["training"], sets["validation"], seed)
    subsets = dict.fromkeys([*SUBSETS, tuple(features)])
    progress(0, "Comparing the classifiers")
    study = {
        "stands": {
            name: {"high": int(s.high.sum()), "low": int((~s.high).sum())} for name, s in sets.items()
        },
        "test": _scores(sets["test"].probabilities(model) > 0.5, sets["test"].high),
        "thresholds": {key: _threshold(sets, key) for key in FEATURES},
        "subsets": [{"features": list(keys), **_compare(sets, keys, seed, progress)} for keys in subsets],
        "by_area": _by_area(sets, features, seed, progress.part(0.3, 1)),
        "by_confidence": _by_confidence(model, sets["test"]),
    }
    return dataclasses.replace(model, study=study)


def _scores(said: np.ndarray, high: np.ndarray) -> dict[str, Any]:
    """Precision, recall and F1 are those of high naturalness."""
    hits, right = int((said & high).sum()), int((said == high).sum())
    interval = proportion(right, len(high)) or {}
    return {
        "accuracy": right / len(high),
        "accuracy_interval": [interval["low"], interval["high"]],
        "balanced_accuracy": float(said[high].mean() + (~said[~high]).mean()) / 2,
        "precision": hits / int(said.sum()) if said.any() else None,
        "recall": hits / int(high.sum()),
        "f1": f1_score(hits, int(high.sum()), int(said.sum())),
    }


def _threshold(sets: Sets, key: str) -> dict[str, Any]:
    cut, high_above = best_threshold(sets["training"].columns([key])[:, 0], sets["training"].high)
    accuracies = {
        name: float(np.mean(((sets[name].columns([key])[:, 0] >= cut) == high_above) == sets[name].high))
        for name in ("training", "validation")
    }
    return {"threshold": cut, "high_above": high_above, **accuracies}


def _compare(sets: Sets, features: Sequence[str], seed: int, progress: Progress) -> dict[str, Any]:
    """Each classifier's accuracy on the validation and the test stands."""
    accuracies: dict[str, dict[str, float]] = {"validation": {}, "test": {}}
    for learner in LEARNERS:
        progress()
        model = fit(learner, features, sets["training"], sets["validation"], seed)
        for name, by_learner in accuracies.items():
            by_learner[learner] = float(np.mean((sets[name].probabilities(model) > 0.5) == sets[name].high))
    return accuracies


def _by_area(sets: Sets, features: Sequence[str], seed: int, progress: Progress) -> list[dict[str, Any]]:
    """Table 4: trained and tested again without the smallest tenth, fifth and so on."""
    rows = []
    areas = sets["training"].hectares
    for least in dict.fromkeys(np.percentile(areas, range(0, 100, 10), method="lower").tolist()):
        progress(float(np.mean(areas < least)))
        large = {name: examples.where(examples.hectares >= least) for name, examples in sets.items()}
        if large["training"].has_both_classes and all(len(examples.high) for examples in large.values()):
            accuracies = _compare(large, features, seed, progress)["test"]
            rows.append({"least_ha": least, "stands": len(large["test"].high), "test": accuracies})
    return rows


def _by_confidence(model: NaturalnessModel, test: LabelledStands) -> list[dict[str, Any]]:
    """Table 6."""
    probability = test.probabilities(model)
    right = (probability > 0.5) == test.high
    tenths = np.minimum(np.maximum(probability, 1 - probability) * 10 + 1e-9, 9).astype(int)
    return [
        {
            "from": tenth / 10,
            "to": (tenth + 1) / 10,
            "stands": int(np.sum(tenths == tenth)),
            "accuracy": float(right[tenths == tenth].mean()) if tenth in tenths else None,
        }
        for tenth in range(5, 10)
    ]

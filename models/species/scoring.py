"""F1 of a model, for whole patches and, where there are masks to score with, for pixels."""

from __future__ import annotations

from typing import Any

import numpy as np
import torch

from ...core.progress import SILENT, Progress
from ...core.scores import f1_score
from ...core.species import BASELINE, EXPLANATIONS, THRESHOLD
from .explanations import Explainer
from .network import PatchClassifier, pooled
from .training import SpeciesExamples, in_batches


def f1(truth: np.ndarray, found: np.ndarray) -> dict[str, Any]:
    """From (cases, classes) bool. A class that is not in `truth` has no F1 and is left out of the mean."""
    counts = np.stack([(truth & found).sum(0), truth.sum(0), found.sum(0)], 1)
    each = [round(f1_score(hits, true, said), 4) if true else None for hits, true, said in counts]
    known = [value for value in each if value is not None]
    return {
        "micro": round(f1_score(*counts.sum(0)), 4),
        "macro": round(sum(known) / max(len(known), 1), 4),
        "classes": each,
    }


def pixel_f1(masks: np.ndarray, codes: np.ndarray, classes: int) -> dict[str, Any]:
    """Codes count from 1; a mask's 0 is unlabelled."""
    known, every = masks > 0, np.arange(1, classes + 1)
    return f1(masks[known][:, None] == every, codes[known][:, None] == every)


@torch.no_grad()
def predictions(
    network: PatchClassifier, examples: SpeciesExamples, progress: Progress = SILENT
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Each patch's likelihoods, and its codes on the 1 m grid by each method and by the baseline."""
    likelihoods: list[np.ndarray] = []
    codes: dict[str, list[np.ndarray]] = {name: [] for name in (*EXPLANATIONS, BASELINE)}
    for features in in_batches(network, examples, progress):
        logits = pooled(network.head(features.final), features.weights)
        likelihoods.append(torch.sigmoid(logits).cpu().numpy())
        for name, parts in codes.items():
            if name == BASELINE:
                shares = logits[..., None, None].expand(-1, -1, *features.final.shape[2:])
            else:
                shares = Explainer(name).shares(network, features)
            parts.append((shares.argmax(1) + 1).byte().cpu().numpy())
    return np.concatenate(likelihoods), {name: np.concatenate(parts) for name, parts in codes.items()}


def score(
    network: PatchClassifier,
    examples: SpeciesExamples,
    masks: np.ndarray | None = None,
    progress: Progress = SILENT,
) -> dict[str, Any]:
    likelihoods, codes = predictions(network, examples, progress)
    scores = {"patches": len(examples), "patch_f1": f1(examples.labels, likelihoods > THRESHOLD)}
    if masks is not None:
        classes = examples.labels.shape[1]
        scores["pixel_f1"] = {name: pixel_f1(masks, found, classes) for name, found in codes.items()}
    return scores

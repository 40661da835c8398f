"""The range that a network states around each height: `th` ± `th_error`."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import torch

from ...core.card import RANGE_SHARE
from ...core.concepts import tree_height
from ...core.progress import SILENT, Progress
from ..compact import CompactNet
from ..inference import Predictor
from ..model import Model
from .scenes import TrainingScene
from .scoring import LOWEST_RANGED, predict_scene

_FEWEST_PIXELS = 400  # of a site
_FACTORS = (0.25, 8.0)  # the least and the most that one calibration may do


def calibrate(
    model: Model, scenes: Iterable[TrainingScene], margin: int, progress: Progress = SILENT
) -> None:
    """Scale the ranges so that they hold `RANGE_SHARE` of the heights of ground that was not trained on.

    A network learns them from its misses on the training ground, which are smaller. Each site counts the same.
    """
    if not isinstance(network := model.network, CompactNet) or network.error is None:
        return
    predictor, by_site = Predictor(model), defaultdict(list)
    for scene in scenes:
        if scene.measured:
            outputs = predict_scene(predictor, scene, margin, progress)
            th, th_error = outputs["th"][0], outputs["th_error"][0]
            counted = (th >= LOWEST_RANGED) & np.isfinite(scene.height)
            by_site[scene.site].append((abs(th - tree_height(scene.height)) / th_error)[counted])
    sites = [ratios for ratios in map(np.concatenate, by_site.values()) if len(ratios) >= _FEWEST_PIXELS]
    if not sites:
        return
    evenly = [np.quantile(ratios, np.linspace(0, 1, 1001)) for ratios in sites]
    factor = np.clip(np.quantile(evenly, RANGE_SHARE), *_FACTORS)
    with torch.no_grad():
        network.error.get_parameter("bias").add_(math.log(factor))

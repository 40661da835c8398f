"""Loss terms. Targets are NaN where unknown, and such pixels are left out."""

from __future__ import annotations

import torch
from torch import Tensor
from torch.nn import functional as F

from ..core.card import COVER_HEIGHTS, RANGE_SHARE
from .paper import TCD_SPREAD, TH_SPREAD
from .training.scenes import WOODLAND

LOG_OFFSET = 0.1  # the paper's alpha, in units of TH_SPREAD
SMALLEST_MISS = 0.2  # metres; smaller ones are all alike
COVER_WEIGHTS = (0.25, 1.0, 0.25, 0.4, 0.2, 0.2)  # the default definition counts from 1 m


def known_mean(values: Tensor, known: Tensor) -> Tensor:
    return (values * known).sum() / known.sum().clamp(min=1)


def th_target(height: Tensor) -> Tensor:
    """The 3 x 3 m maximum of the known heights."""
    highest = F.max_pool2d(height.nan_to_num(0.0), 3, 1, 1)
    return torch.where(height.isnan(), height, highest)


def log_height_loss(th: Tensor, target: Tensor) -> Tensor:
    """Squared error in log space, which attends to the low heights where the thresholds are."""
    offset = LOG_OFFSET * TH_SPREAD
    error = torch.log(th + offset) - torch.log(target.nan_to_num(0.0) + offset)
    return known_mean(error.square(), target.isfinite())


def range_loss(th: Tensor, th_error: Tensor, target: Tensor) -> Tensor:
    """The quantile loss, least where `th_error` covers `RANGE_SHARE` of the misses. It does not move `th`.

    In log space, so that the ranges of low vegetation count as much as those of tall trees.
    """
    miss = (th.detach() - target.nan_to_num(0.0)).abs()
    beyond = torch.log(miss + SMALLEST_MISS) - torch.log(th_error + SMALLEST_MISS)
    return known_mean(torch.maximum(RANGE_SHARE * beyond, (RANGE_SHARE - 1) * beyond), target.isfinite())


def density_loss(tcd: Tensor, target: Tensor) -> Tensor:
    return known_mean(((tcd - target.nan_to_num(0.0)) / TCD_SPREAD).square(), target.isfinite())


def compact_concept_loss(outputs: dict[str, Tensor], height: Tensor, woody: Tensor) -> Tensor:
    """Height in log space and in metres; cover for each pixel and over 16 m; the woody kind; the height's range."""
    known, th = height.isfinite(), th_target(height)
    metric = F.smooth_l1_loss(outputs["th"], th.nan_to_num(0.0), beta=6.0, reduction="none")

    logits = outputs["cover_logits"]
    covered = (height >= height.new_tensor(COVER_HEIGHTS)[:, None, None]).float()
    weights = height.new_tensor(COVER_WEIGHTS)[:, None, None]
    cover = F.binary_cross_entropy_with_logits(logits, covered, weights, reduction="none")
    # Errors that a whole stand shares are the ones that survive into TCD.
    stand = F.avg_pool2d((logits[:, 1:2].sigmoid() - covered[:, 1:2]) * known, 16)

    kinds = F.cross_entropy(outputs["woody_logits"], woody[:, 0].nan_to_num(0.0).long(), reduction="none")
    ranges = range_loss(outputs["th"], outputs["th_error"], th) if "th_error" in outputs else 0.0
    return (
        0.5 * log_height_loss(outputs["th"], th)
        + 0.3 * known_mean(metric, known)
        + known_mean(cover.sum(1, keepdim=True), known)
        + 3.0 * stand.square().mean()
        + 0.2 * (kinds * woody[:, 0].isfinite()).mean()
        + 0.3 * ranges
    )


def two_task_loss(logits: Tensor, labels: Tensor, class_weights: Tensor) -> Tensor:
    """The paper's equation 6. Woodland is forest for presence, and unknown for the type."""
    labels = labels[:, 0]
    typed = (labels >= 1) & (labels < WOODLAND)
    types = _weighted_entropy(logits[:, :3], torch.where(typed, labels - 1, -1), class_weights[1:])
    presence = F.binary_cross_entropy_with_logits(logits[:, 3], (labels >= 1).float(), reduction="none")
    return types + known_mean(presence, labels.isfinite())


def single_task_loss(logits: Tensor, labels: Tensor, class_weights: Tensor) -> Tensor:
    """One choice among NF, OF, CF and SF, which leaves woodland out."""
    labels = labels[:, 0]
    return _weighted_entropy(logits, torch.where(labels < WOODLAND, labels, -1), class_weights)


def _weighted_entropy(logits: Tensor, classes: Tensor, weights: Tensor) -> Tensor:
    """Classes of -1 are left out. Unlike torch's mean, this is 0 when all are."""
    classes = classes.long()
    total = F.cross_entropy(logits, classes, weights, ignore_index=-1, reduction="sum")
    return total / weights[classes[classes >= 0]].sum().clamp(min=1e-6)

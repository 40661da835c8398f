"""Distilling: the compact network learns from the labels and from teachers, on the very patches it sees."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import alpine
import lessons
import numpy as np
import torch
from lessons import Ground, Outputs, part, sampler
from torch import Tensor, nn
from torch.nn import functional as F

from forestlens.models import losses
from forestlens.models.compact import WIDTHS, CompactNet
from forestlens.models.inference import fold_batch_norms
from forestlens.models.training.patches import Patch
from forestlens.models.training.sampling import Sampler

STRENGTH = 0.8  # of the augmentation; at full strength, clean imagery is read as too tall
HARD_SHARES = {"stand in shadow": 0.07, "cliff in shadow": 0.14, "village": 0.1}
HAS_BFLOAT16 = torch.cpu._is_avx512_bf16_supported()  # for batches only: validation is in full precision


def with_features(network: Any, image: Tensor, valid: Tensor) -> Outputs:
    """Its outputs, and what its decoder holds at 4 m and at 2 m."""
    features: list[Tensor] = []
    hooks = [level.register_forward_hook(lambda *call: features.append(call[2])) for level in network.up[:2]]
    with torch.autocast("cpu", torch.bfloat16, HAS_BFLOAT16 and image.shape[0] > 1):
        outputs = network(image, valid)
    for hook in hooks:
        hook.remove()
    return {**outputs, "4 m": features[0].float(), "2 m": features[1].float()}


class Student(nn.Module):
    """The compact network, and for training only, a translation of its features into the teacher's."""

    def __init__(self) -> None:
        super().__init__()
        self.network = CompactNet()
        self.translate = nn.ModuleDict(
            {"4 m": nn.Conv2d(WIDTHS[2], WIDTHS[2], 1), "2 m": nn.Conv2d(WIDTHS[1], WIDTHS[1], 1)}
        )
        self.to(memory_format=torch.channels_last)

    def forward(self, image: Tensor, valid: Tensor) -> Outputs:
        outputs = with_features(self.network, image, valid)
        return outputs | {key: layer(outputs[key]) for key, layer in self.translate.items()}


def imitation_loss(outputs: Outputs, taught: Outputs, seen: Tensor) -> Tensor:
    """Each term is the counterpart of one in `label_loss`, but for the features."""
    th, target = outputs["th"], taught["th"].where(seen, torch.nan)
    weights = th.new_tensor(losses.COVER_WEIGHTS)[:, None, None]
    cover = F.binary_cross_entropy_with_logits(
        outputs["cover_logits"], taught["cover_logits"].sigmoid(), weights, reduction="none"
    )
    side = F.binary_cross_entropy_with_logits(
        lessons.tree_logit(th), lessons.tree_logit(taught["th"]).sigmoid(), reduction="none"
    )
    metres = F.huber_loss(th, taught["th"], "none", 12.0)
    ours, theirs = (one["cover_logits"][:, 1:2].sigmoid() for one in (outputs, taught))
    stand = F.avg_pool2d((ours - theirs) * seen, 16)
    features = sum(F.mse_loss(outputs[key], taught[key]) / taught[key].var() for key in ("4 m", "2 m"))
    return (
        0.5 * losses.log_height_loss(th, target)
        + losses.known_mean(0.05 * metres + 0.5 * side + cover.sum(1, keepdim=True), seen)
        + 3.0 * stand.square().mean()
        + features
    )


def alpine_sampler(ground: Ground) -> Sampler:
    """All alpine imagery, with the hard kinds of ground far more often than their area would give."""
    boxed = [one for one in alpine.stands(ground.alps) + ground.treeless if one.name in HARD_SHARES]
    drawing = sampler(ground.unlabelled + boxed, 2, STRENGTH)
    kinds = np.array([one.name for one in drawing.scenes])
    for kind, share in {"": 1 - sum(HARD_SHARES.values()), **HARD_SHARES}.items():
        drawing.weights[kinds == kind] *= share / drawing.weights[kinds == kind].sum()
    return drawing


class ImitationTask:
    """Five patches of measured or treeless ground, two of unlabelled alpine ground, and two `guessed` ones.

    A second thread draws the next batch and has the teachers label it: outputs by their mean, features by the first.
    They are not asked about the drawn patch, whose heights are exact.
    """

    def __init__(self, ground: Ground, teachers: Sequence[nn.Module]) -> None:
        self._ground = ground
        self._teachers = [copy.deepcopy(one).eval().requires_grad_(False) for one in teachers]
        for teacher in self._teachers:
            fold_batch_norms(teacher)
        self._samplers = [
            sampler(ground.labelled, 5, STRENGTH),
            alpine_sampler(ground),
            *lessons.guessed(ground, STRENGTH),
        ]
        self._aside = ThreadPoolExecutor(1)
        self._next = self._aside.submit(self._lesson, 0)

    def _lesson(self, seed: int) -> tuple[Patch, Outputs]:
        batch = lessons.joined(self._samplers, np.random.default_rng(seed))
        answers = [with_features(one, batch["image"][:8], batch["valid"][:8]) for one in self._teachers]
        means = {key: torch.stack([one[key] for one in answers]).mean(0) for key in ("th", "cover_logits")}
        return batch, answers[0] | means

    def loss(self, network: nn.Module, rng: np.random.Generator, done: float) -> Tensor:
        lessons.settle_statistics(network, done)
        batch, taught = self._next.result()
        self._next = self._aside.submit(self._lesson, int(rng.integers(2**62)))
        outputs = network(batch["image"], batch["valid"])
        labelled, shadowed, drawn = (
            lessons.label_loss(part(outputs, at), part(batch, at)) for at in np.s_[:5, 7:8, 8:]
        )
        imitation = imitation_loss(part(outputs, np.s_[:8]), taught, batch["valid"][:8, :, ::2, ::2] > 0)
        return 0.4 * labelled + 0.04 * shadowed + 0.09 * drawn + 0.7 * imitation

    def error(self, network: nn.Module) -> float:
        return lessons.validation_error(network, self._ground.validation)

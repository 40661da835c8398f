"""What the network is shown in each step, and what it is held to."""

from __future__ import annotations

import math
from collections.abc import Callable

import alpine
import measured
import numpy as np
import torch
from pools import ALPINE_LAYERS, Pool
from torch import Tensor, nn
from torch.nn import functional as F
from views import view

from forestlens.models import losses
from forestlens.models.training import augment
from forestlens.models.training.patches import Patch

MEASURED, ANCHORED, TWICE = 7, 2, 2  # patches in a step, and how many of them are shown in two views
REAL, MADE, ALPINE = np.s_[: MEASURED + 1], np.s_[MEASURED + 1 : MEASURED + 2], np.s_[MEASURED + 2 : -TWICE]
ANCHOR_LEEWAY = (math.log(0.9), math.log(1.35))  # the anchor reads tall trees too low
LEAST_COVER_INSIDE, MOST_COVER_OUTSIDE = 0.4, 0.1  # of the forest outlines
HAS_BFLOAT16 = torch.cpu._is_avx512_bf16_supported()

Layers = dict[str, Tensor]


def part(layers: Layers, patches: Tensor | slice) -> Layers:
    return {key: values[patches] for key, values in layers.items()}


def tree_logit(th: Tensor) -> Tensor:
    """How sure a height is to be over 3 m."""
    return 3 * (torch.log(th + 0.5) - math.log(3.5))


def cover_logit(outputs: Layers) -> Tensor:
    """Of cover above 1 m, from which the default definition counts."""
    return outputs["cover_logits"][:, 1:2]


def label_loss(outputs: Layers, batch: Patch) -> Tensor:
    """The usual loss, with more weight on large errors, on the side of 3 m, and on a stand's cover."""
    known, th = batch["height"].isfinite(), losses.th_target(batch["height"]).nan_to_num(0.0)
    large = F.huber_loss(outputs["th"], th, "none", 12.0) - F.huber_loss(outputs["th"], th, "none", 6.0)
    side = F.binary_cross_entropy_with_logits(tree_logit(outputs["th"]), (th >= 3).float(), reduction="none")
    stand = F.avg_pool2d((cover_logit(outputs).sigmoid() - (batch["height"] >= 1).float()) * known, 40)
    usual = losses.compact_concept_loss(outputs, batch["height"], batch["woody"])
    return usual + losses.known_mean(0.03 * large + 0.5 * side, known) + 5 * stand.square().mean()


def stand_height_loss(outputs: Layers, batch: Patch) -> Tensor:
    """The error of the mean over 40 m, which the noise of single crowns otherwise hides."""
    target = losses.th_target(batch["height"])
    stand = F.avg_pool2d((outputs["th"] - target.nan_to_num(0.0)) * target.isfinite(), 40)
    return F.smooth_l1_loss(stand, torch.zeros_like(stand), beta=4.0)


def anchor_loss(outputs: Layers, batch: Patch) -> Tensor:
    """The anchor's cover, and its heights within a leeway in which the measured ground decides."""
    seen = batch["valid"][..., ::2, ::2] > 0
    th, cover = batch["anchor_th"], batch["anchor_cover"]
    ratio = torch.log((outputs["th"] + 1) / (th.nan_to_num(0.0) + 1))
    beyond = F.smooth_l1_loss(ratio, ratio.detach().clamp(*ANCHOR_LEEWAY), beta=0.3, reduction="none")
    entropy = F.binary_cross_entropy_with_logits(
        cover_logit(outputs), cover.nan_to_num(0.0), reduction="none"
    )
    return losses.known_mean(beyond, seen & th.isfinite()) + 2 * losses.known_mean(
        entropy, seen & cover.isfinite()
    )


def outline_loss(outputs: Layers, batch: Patch) -> Tensor:
    """Outlines are land use, with clearings inside and hedges outside, so they only bound a stand's cover."""
    cover = cover_logit(outputs).sigmoid()
    inside, outside = ((batch["labels"] == label).float() for label in (1, 0))
    too_bare = F.relu(F.avg_pool2d((LEAST_COVER_INSIDE - cover) * inside, 40, 20))
    too_wooded = F.relu(F.avg_pool2d((cover - MOST_COVER_OUTSIDE) * outside, 40, 20))
    return (too_bare + too_wooded).mean()


def disagreement(first: Layers, second: Layers) -> Tensor:
    """Between two views of the same ground, most of all in what a whole stand shares."""
    metres = first["th"] - second["th"]
    cover = cover_logit(first).sigmoid() - cover_logit(second).sigmoid()
    stand = F.avg_pool2d(metres, 20)
    return (
        0.05 * F.smooth_l1_loss(metres, torch.zeros_like(metres), beta=2.0)
        + 0.2 * F.smooth_l1_loss(stand, torch.zeros_like(stand), beta=1.0)
        + cover.square().mean()
        + 4 * F.avg_pool2d(cover, 20).square().mean()
    )


class Lessons:
    """The task of `Trainer`. Each step also has the ground that is learned worst: a patch of the tallest forest,
    and one of dark or rough ground without any."""

    def __init__(self, real: Pool, made: Pool, anchored: Pool, error: Callable[[nn.Module], float]) -> None:
        self._measured, self._made, self._anchored, self.error = real, made, anchored, error
        self._tall, self._deceptive = measured.tall_pool(real), alpine.deceptive_pool(made, anchored)

    def batch(self, rng: np.random.Generator) -> tuple[Patch, Tensor]:
        """The patches, and the places of those whose second views come last."""
        patches = [
            *(self._measured_patch(rng) for _ in range(MEASURED)),
            self._tall.patch(rng),
            self._made.patch(rng),
            *(self._anchored.patch(rng) for _ in range(ANCHORED)),
            self._deceptive_patch(rng),
        ]
        patches = [augment.cut_gap(one, rng) if rng.random() < 0.12 else one for one in patches]
        twice = rng.choice(len(patches), TWICE, replace=False).tolist()
        patches += [patches[place] for place in twice]
        views = [{**one, "image": view(one["image"], rng)} for one in patches]
        return {key: torch.stack([one[key] for one in views]) for key in views[0]}, torch.tensor(twice)

    def _deceptive_patch(self, rng: np.random.Generator) -> Patch:
        """A treeless box's height of 0 serves as its anchor."""
        patch = self._deceptive.patch(rng)
        return patch | {key: patch[key].fmin(patch["height"]) for key in ALPINE_LAYERS}

    def _measured_patch(self, rng: np.random.Generator) -> Patch:
        """Nearly all the tall forest is closed, so some is cut up and planted on open ground."""
        patch = self._measured.patch(rng)
        if patch["height"].nanmean() > 10 and rng.random() < 0.15:
            ground = (self._made if rng.random() < 0.5 else self._measured).patch(rng)
            if ground["height"].nanmean() < 2:
                return augment.paste_crowns(ground, patch, rng)
        return patch

    def loss(self, network: nn.Module, rng: np.random.Generator, done: float) -> Tensor:
        if done > 0.9:
            network.eval()  # learn with the batch norms as they will be used
        return _batch_loss(network, *self.batch(rng))


def _batch_loss(network: nn.Module, batch: Patch, twice: Tensor) -> Tensor:
    with torch.autocast("cpu", torch.bfloat16, HAS_BFLOAT16):
        outputs = network(batch["image"], batch["valid"])
    real, made, anchored = ((part(outputs, kind), part(batch, kind)) for kind in (REAL, MADE, ALPINE))
    del made[0]["th_error"]  # only measurements can tell how far off a height is
    return (
        label_loss(*real)
        + 0.2 * stand_height_loss(*real)
        + 0.14 * label_loss(*made)
        + 0.7 * anchor_loss(*anchored)
        + 0.7 * outline_loss(*anchored)
        + disagreement(part(outputs, twice), part(outputs, np.s_[-TWICE:]))
    )

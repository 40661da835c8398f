"""What the teacher and the student are shown, and what they are held to."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Sequence
from pathlib import Path

import alpine
import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from forestlens.core.card import ModelCard
from forestlens.core.concepts import canopy_density, cover_density, tree_height
from forestlens.core.progress import SILENT
from forestlens.engine.training.folder import read_folder
from forestlens.engine.training.loading import load
from forestlens.models import losses
from forestlens.models.training.patches import Patch
from forestlens.models.training.sampling import Sampler
from forestlens.models.training.scenes import Scene

PATCH = 64
TREELESS_SHARE = 0.16  # of the draws from measured and treeless ground
TALL_SITE = "neon_teak"  # the only measured conifers over 30 m
CHALK_CLIFF = "flair_d076_072628"  # a validation patch whose cliff is recorded as canopy of 44 m

Outputs = dict[str, Tensor]


@dataclasses.dataclass
class Ground:
    data: Path

    def measured(self, split: str) -> list[Scene]:
        return load(read_folder(self.data / "canopy" / split), ModelCard(""), SILENT).scenes

    @functools.cached_property
    def validation(self) -> list[Scene]:
        return [scene for scene in self.measured("val") if scene.name != CHALK_CLIFF]

    @functools.cached_property
    def treeless(self) -> list[Scene]:
        return alpine.treeless(self.alps)

    @functools.cached_property
    def labelled(self) -> list[Scene]:
        return self.measured("train") + self.treeless

    @functools.cached_property
    def unlabelled(self) -> list[Scene]:
        return alpine.unlabelled(self.alps)

    @property
    def alps(self) -> Path:
        return self.data / "swiss-alps"


def sampler(scenes: Sequence[Scene], count: int, strength: float = 1.0) -> Sampler:
    drawing = Sampler(scenes, PATCH, count, strength, collage=True)
    weights, measured = drawing.weights, np.array([scene.measured for scene in scenes])
    weights[drawing.sites == TALL_SITE] *= 2
    if measured.any():
        weights[~measured] *= (
            TREELESS_SHARE / (1 - TREELESS_SHARE) * weights[measured].sum() / weights[~measured].sum()
        )
    return drawing


def guessed(ground: Ground, strength: float = 1.0) -> list[Sampler]:
    """An open stand with the heights that its shadows suggest, and a drawn stand or crag."""
    drawn = sampler(alpine.drawn(ground.treeless) + alpine.crags(ground.treeless), 1, strength)
    drawn.weights[drawn.sites == "crags"] *= 2.5
    return [sampler(alpine.open_stands(ground.alps), 1, strength), drawn]


def joined(samplers: Sequence[Sampler], rng: np.random.Generator) -> Patch:
    batches = [one.batch(rng) for one in samplers]
    return {key: torch.cat([batch[key] for batch in batches]) for key in batches[0]}


def part(layers: dict[str, Tensor], patches: slice) -> dict[str, Tensor]:
    return {key: values[patches] for key, values in layers.items()}


def settle_statistics(network: nn.Module, done: float) -> None:
    """For the last fifth, learn with the batch norms as they will be used."""
    if done > 0.8:
        network.eval()


def tree_logit(th: Tensor) -> Tensor:
    """How sure a height is to be over 3 m."""
    return 3 * (torch.log(th + 0.5) - math.log(3.5))


def label_loss(outputs: Outputs, batch: Patch) -> Tensor:
    """The usual loss, with more weight on large errors in metres and on the side of 3 m that TH is on."""
    known, th = batch["height"].isfinite(), losses.th_target(batch["height"]).nan_to_num(0.0)
    large = F.huber_loss(outputs["th"], th, "none", 12.0) - F.huber_loss(outputs["th"], th, "none", 6.0)
    side = F.binary_cross_entropy_with_logits(tree_logit(outputs["th"]), (th >= 3).float(), reduction="none")
    usual = losses.compact_concept_loss(outputs, batch["height"], batch["woody"])
    return usual + losses.known_mean(0.05 * large + 0.5 * side, known)


def stand_loss(outputs: Outputs, batch: Patch) -> Tensor:
    """A box tells only that its canopy is closed and about how tall; not where the crowns and gaps are."""
    known = batch["height"].isfinite().float()
    shares = F.avg_pool2d(known, 32)

    def mean(values: Tensor) -> Tensor:
        return F.avg_pool2d(values * known, 32) / shares.clamp(min=1e-3)

    gaps = F.relu(-torch.log((mean(outputs["cover_logits"][:, 1:2].sigmoid()) + 0.05) / 0.85))
    ratio = torch.log((mean(outputs["th"]) + 1) / (mean(batch["height"].nan_to_num(0.0)) + 1))
    return losses.known_mean(3 * gaps + 3 * F.relu(ratio.abs() - 0.2), shares > 0.5)


def validation_error(network: nn.Module, scenes: Sequence[Scene]) -> float:
    """TH RMSE over 4 m plus TCD RMSE over 15 %, from patches of the size that was trained on."""
    errors = []
    for scene in scenes:
        th, cover = np.zeros((2, *scene.shape), np.float32)
        rows, columns = (min(PATCH, side // 8 * 8) for side in scene.shape)
        for top in (*range(0, scene.shape[0] - rows, rows), scene.shape[0] - rows):
            for left in (*range(0, scene.shape[1] - columns, columns), scene.shape[1] - columns):
                patch, place = (
                    scene.crop(top, left, rows, columns),
                    np.s_[top : top + rows, left : left + columns],
                )
                outputs = network(*(torch.tensor(a[None]).float() for a in (patch.image, patch.valid[None])))
                th[place], cover[place] = outputs["th"][0, 0], outputs["cover_logits"][0, 1].sigmoid()
        known = np.isfinite(scene.height)
        tcd = cover_density(np.where(known, cover, np.nan))
        errors.append(
            np.stack([th - tree_height(scene.height), tcd - canopy_density(scene.height)])[:, known]
        )
    th_rmse, tcd_rmse = np.sqrt(np.square(np.concatenate(errors, 1)).mean(1))
    print(f"Validation: TH RMSE {th_rmse:.2f} m, TCD RMSE {tcd_rmse:.1f} %", flush=True)
    return float(th_rmse / 4 + tcd_rmse / 15)


class LabelTask:
    """Five patches of measured or treeless ground, two `guessed` ones, and a closed stand."""

    def __init__(self, ground: Ground) -> None:
        self._ground = ground
        self._samplers = [
            sampler(ground.labelled, 5),
            *guessed(ground),
            sampler(alpine.stands(ground.alps), 1),
        ]

    def loss(self, network: nn.Module, rng: np.random.Generator, done: float) -> Tensor:
        settle_statistics(network, done)
        batch = joined(self._samplers, rng)
        outputs = network(batch["image"], batch["valid"])
        labelled, rough, closed = ((part(outputs, at), part(batch, at)) for at in np.s_[:5, 5:7, 7:])
        return label_loss(*labelled) + 0.25 * label_loss(*rough) + 0.12 * stand_loss(*closed)

    def error(self, network: nn.Module) -> float:
        return validation_error(network, self._ground.validation)

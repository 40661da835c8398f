"""What a whole model learns from scenes: the paper's equation 7, its pre-training and its curriculum."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from ...core.classes import NODATA
from ...core.land import stand_rules
from ...core.progress import SILENT, Progress
from ...core.recipes import TrainingRecipe
from ...core.rules import apply_rules
from .. import losses
from ..correction import Corrector, cell_logits, with_shrub
from ..inference import Predictor
from ..model import Model
from .patches import Patch
from .sampling import PatchSampler
from .scenes import WOODLAND, TrainingScene
from .scoring import density, overall_error, score

PRETRAINING = 5 / 25  # of the paper's epochs see the concepts alone
VALIDATION_MARGIN = 16


def class_weights(labels: Sequence[np.ndarray]) -> Tensor:
    """For NF, OF, CF and SF, inversely proportional to their frequency. A rarity counts as 1 %."""
    counts = np.zeros(WOODLAND)
    for part in labels:
        counts += np.bincount(part.ravel(), minlength=WOODLAND)[:WOODLAND]
    return torch.from_numpy(1 / np.maximum(counts / max(counts.sum(), 1), 0.01)).float()


def forest_free_share(done: float) -> float:
    """Of 874 tiles without forest the paper takes none for 2 of 20 epochs, then 5, doubling up to 320."""
    stage = int(done * 10)
    return 0.0 if stage == 0 else min(5 * 2 ** (stage - 1), 320) / 874


def corrected_logits(
    corrector: Corrector, th: Tensor, tcd: Tensor, share: Tensor | None
) -> tuple[Tensor, Tensor]:
    """The final logits and the correction in them. No gradient passes through the rules."""
    th, tcd = th.detach(), tcd.detach()
    definition, densities = corrector.definition, tcd.cpu().numpy()
    rules = stand_rules(apply_rules(th.cpu().numpy(), densities, definition), densities, definition)
    cells = torch.from_numpy(np.where(rules == NODATA, 0, rules)).to(th.device).long()
    table = corrector.table.to(th.device)
    correction = corrector.module(th, tcd, cells, table)
    correction = with_shrub(correction if share is None else correction + share)
    return cell_logits(cells, table) + correction, correction


def sparsity(correction: Tensor, labels: Tensor) -> Tensor:
    return losses.known_mean(correction.abs().mean(1, keepdim=True), labels.isfinite())


class ModelTask:
    """Without labels only the concepts are learned. `pretrain` starts with them even so."""

    def __init__(
        self,
        sampler: PatchSampler,
        validation: Sequence[TrainingScene],
        recipe: TrainingRecipe,
        pretrain: bool,
        progress: Progress = SILENT,
    ) -> None:
        self.sampler, self.validation, self.recipe, self.progress = sampler, validation, recipe, progress
        labels = [scene.labels for scene in sampler.scenes if scene.labels is not None]
        self.labelled, self.class_weights = bool(labels), class_weights(labels)
        self.labels_from = PRETRAINING if pretrain and not recipe.black_box else 0.0
        free = [scene.labels is not None and not scene.forest.any() for scene in sampler.scenes]
        self.forest_free = np.random.default_rng(0).permutation(np.flatnonzero(free))

    @property
    def batch_size(self) -> int:
        return self.sampler.count

    @batch_size.setter
    def batch_size(self, size: int) -> None:
        self.sampler.count = size

    def allowed(self, done: float) -> np.ndarray:
        """Which scenes the curriculum admits."""
        allowed = np.ones(len(self.sampler.scenes), bool)
        if done >= self.labels_from:
            share = forest_free_share((done - self.labels_from) / (1 - self.labels_from))
            allowed[self.forest_free[math.ceil(share * len(self.forest_free)) :]] = False
        return allowed if allowed.any() else ~allowed

    def loss(self, model: Any, rng: np.random.Generator, done: float) -> Tensor:
        device = next(model.parameters()).device
        batch = {key: layer.to(device) for key, layer in self.sampler.batch(rng, self.allowed(done)).items()}
        _freeze_statistics(model)
        outputs = model(batch["image"], batch["valid"], batch.get("terrain"))
        if self.recipe.black_box:
            return self._segmentation(outputs["logits"], batch["labels"])
        loss = _concept_loss(outputs, batch)
        if self.labelled and done >= self.labels_from:
            th, tcd = outputs["th"].where(_seen(batch), math.nan), _density(model, outputs, batch)
            logits, correction = corrected_logits(model.corrector, th, tcd, outputs.get("correction"))
            loss = loss + self._segmentation(logits, batch["labels"])
            loss = loss + self.recipe.lambda_corr * sparsity(correction, batch["labels"])
        return loss

    def _segmentation(self, logits: Tensor, labels: Tensor) -> Tensor:
        loss = losses.single_task_loss if self.recipe.single_task else losses.two_task_loss
        return loss(logits, labels, self.class_weights.to(logits.device))

    def error(self, model: Any) -> float:
        predictor = Predictor(model, str(next(model.parameters()).device))
        scores = score(predictor, model.cpu_corrector(), self.validation, VALIDATION_MARGIN, self.progress)
        return overall_error(scores.overall.result())


def _freeze_statistics(model: Model) -> None:
    """A batch norm that does not learn must not drift either."""
    for layer in model.modules():
        if isinstance(layer, torch.nn.BatchNorm2d) and not layer.weight.requires_grad:
            layer.eval()


def _seen(batch: Patch) -> Tensor:
    k = batch["valid"].shape[-1] // batch["height"].shape[-1]
    return batch["valid"][..., ::k, ::k] > 0


def _concept_loss(outputs: dict[str, Tensor], batch: Patch) -> Tensor:
    if "cover_logits" in outputs:
        return losses.compact_concept_loss(outputs, batch["height"], batch["woody"])
    th = losses.log_height_loss(outputs["th"], losses.th_target(batch["height"]))
    return th + losses.density_loss(outputs["tcd"], batch["tcd"])


def _density(model: Any, outputs: dict[str, Tensor], batch: Patch) -> Tensor:
    if "tcd" in outputs:
        return outputs["tcd"].where(_seen(batch), math.nan)
    covers = outputs["cover_logits"].detach().sigmoid().where(_seen(batch), math.nan).cpu().numpy()
    tcd = np.stack([density(cover, model.card.cover_heights, model.corrector.definition) for cover in covers])
    return torch.from_numpy(tcd)[:, None].to(outputs["th"].device)

"""The four ways from a classifier to a heat map for each class, and from heat maps to a species."""

from __future__ import annotations

import dataclasses

import torch
from torch import Tensor
from torch.nn import functional as F

from ...core.jobs.species import SpeciesMapJob
from .network import Features, PatchClassifier, pooled

_TINY = 1e-6  # where no class has any heat, the likeliest wins


@dataclasses.dataclass(frozen=True)
class Explainer:
    method: str = SpeciesMapJob.method
    seeds: int = SpeciesMapJob.seeds
    threshold: float = SpeciesMapJob.threshold

    @torch.no_grad()
    def shares(self, network: PatchClassifier, features: Features) -> Tensor:
        """(N, classes, H, W), summing to 1: the heat of the classes that are found in each patch.

        Those are the ones above the threshold, or else the likeliest. Each one's heat is weighted by its
        likelihood, so that a class that barely passes does not claim as much ground as a certain one.
        """
        cams = network.head(features.final)
        likelihood = torch.sigmoid(pooled(cams, features.weights))[..., None, None]
        found = (likelihood > self.threshold) | (likelihood == likelihood.amax(1, keepdim=True))
        heat = (self.heat(network, features, cams) + _TINY) * likelihood.clamp(min=_TINY) * found
        return heat / heat.sum(1, keepdim=True)

    def heat(self, network: PatchClassifier, features: Features, cams: Tensor) -> Tensor:
        """A map from 0 to 1 for each patch and class."""
        if self.method == "gradcam":
            return stretched(grad_cam(network, features), features.weights)
        if self.method == "pcm":
            return stretched(network.pcm(features, cams), features.weights)
        if self.method == "sem":
            return stretched(self_enhanced(features, cams, self.seeds), features.weights)
        return stretched(cams, features.weights)


def stretched(maps: Tensor, weights: Tensor) -> Tensor:
    """Each map from its least to its greatest value among the cells that count."""
    low = maps.masked_fill(weights == 0, 1e9).amin((2, 3), keepdim=True)
    high = maps.masked_fill(weights == 0, -1e9).amax((2, 3), keepdim=True)
    return ((maps - low) / (high - low).clamp(min=1e-20)).clamp(0, 1)


def grad_cam(network: PatchClassifier, features: Features) -> Tensor:
    """The features, weighted by the mean gradient of each class's logit. Evidence against is cut off."""
    with torch.enable_grad():
        final = features.final.detach().requires_grad_()
        logits = pooled(network.head(final), features.weights).sum(0)
        gradients = [torch.autograd.grad(logit, final, retain_graph=True)[0].mean((2, 3)) for logit in logits]
    return F.relu(torch.einsum("snc,nchw->nshw", torch.stack(gradients), features.final))


def self_enhanced(features: Features, cams: Tensor, seeds: int) -> Tensor:
    """SEM: how like each cell is to the most similar of the cells where a class is strongest."""
    directions = F.normalize(features.final, dim=1).flatten(2)
    strength = cams.masked_fill(features.weights == 0, -torch.inf).flatten(2)
    strongest = strength.topk(min(seeds, strength.shape[2])).indices
    # A sliver of imagery may have fewer cells than there are seeds.
    strongest = torch.where(strength.gather(2, strongest).isfinite(), strongest, strongest[..., :1])
    chosen = directions.take_along_dim(strongest.flatten(1)[:, None], 2)
    likeness = (chosen.mT @ directions).unflatten(1, strongest.shape[1:])
    return likeness.amax(2).reshape(cams.shape)

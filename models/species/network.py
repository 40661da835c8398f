"""A small DeepLabv3+ with a multi-label head. It reads 0.25 m imagery and has features on the 1 m grid."""

from __future__ import annotations

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from ..compact import Residual, unit

PIXELS_PER_CELL = 4
COARSEST = 4
"""Metres across the deepest features. The side of a patch is a multiple of it."""
SIDES = range(8, 129, COARSEST)
_FINE, _DEEP, _FEATURES = 32, 80, 64


class Features(NamedTuple):
    """Of N patches, on the 1 m grid but for `deep`."""

    colours: Tensor
    fine: Tensor
    deep: Tensor
    final: Tensor
    weights: Tensor
    """(N, 1, H, W): 1 where a cell counts, else 0."""


def _atrous(inputs: int, outputs: int, rate: int) -> nn.Sequential:
    convolution = nn.Conv2d(inputs, outputs, 3, padding=rate, dilation=rate, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


class Pyramid(nn.Module):
    """Atrous spatial pyramid pooling.

    It has no branch that pools the whole image: that would tell every pixel all the species of its patch.
    """

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        self.branches = nn.ModuleList(
            [unit(inputs, outputs, 1), *(_atrous(inputs, outputs, r) for r in (1, 2))]
        )
        self.mix = unit(len(self.branches) * outputs, outputs, 1)

    def forward(self, x: Tensor) -> Tensor:
        return self.mix(torch.cat([branch(x) for branch in self.branches], 1))


class PixelCorrelation(nn.Module):
    """PCM: a cell's evidence becomes the mean of that of the cells that are like it."""

    def __init__(self, bands: int, fine: int = _FINE, deep: int = _DEEP) -> None:
        super().__init__()
        self.embed = nn.ModuleList(
            nn.Conv2d(inputs, outputs, 1) for inputs, outputs in ((bands, 8), (fine, 16), (deep, 24))
        )
        self.mix = nn.Conv2d(48, 32, 1, bias=False)

    def forward(self, features: Features, cams: Tensor) -> Tensor:
        """A branch of its own: what it learns leaves the backbone as it is."""
        colours, fine, deep = (embed(x.detach()) for embed, x in zip(self.embed, features[:3]))
        deep = F.interpolate(deep, fine.shape[-2:], mode="bilinear")
        embedded = self.mix(F.relu(torch.cat([colours, fine, deep], 1)))
        # Without its mean taken off, the embedding learns to make all cells alike.
        embedded = embedded - pooled(embedded, features.weights)[..., None, None]
        # Each cell is compared with blocks of 4 m, which is 16 times less work than with every cell.
        keys, values, known = (
            F.avg_pool2d(x * features.weights, COARSEST).flatten(2)
            for x in (embedded, cams.detach(), features.weights)
        )
        likeness = F.relu(F.normalize(keys, dim=1).mT @ F.normalize(embedded, dim=1).flatten(2))
        return (values @ likeness / (known @ likeness + 1e-4)).reshape(cams.shape)


class PatchClassifier(nn.Module):
    """Gives `Features` for images of 0 to 255 and their validity, which is (N, 1, H, W) bool."""

    head: nn.Conv2d
    pcm: PixelCorrelation


class SpeciesNet(PatchClassifier):
    def __init__(self, bands: int, classes: int) -> None:
        super().__init__()
        self.stem = nn.Sequential(unit(bands, 16, 4, 2), unit(16, _FINE, 4, 2), Residual(_FINE))
        self.body = nn.Sequential(unit(_FINE, 48, 4, 2), unit(48, _DEEP, 2, 2))
        self.pyramid = Pyramid(_DEEP, 32)
        self.skip = unit(_FINE, 16, 1)
        self.decoder = nn.Sequential(unit(48, 32), unit(32, _FEATURES, 1))
        self.head = nn.Conv2d(_FEATURES, classes, 1)
        self.pcm = PixelCorrelation(bands)

    def forward(self, images: Tensor, valid: Tensor) -> Features:
        light = (images.float() + 20.0).log_().sub_(4.7).div_(0.45).mul_(valid)
        light = light.contiguous(memory_format=torch.channels_last)
        fine = self.stem(light)
        deep = self.body(fine)
        context = F.interpolate(self.pyramid(deep), fine.shape[-2:], mode="bilinear")
        final = self.decoder(torch.cat([context, self.skip(fine)], 1))
        weights = (F.avg_pool2d(valid.float(), PIXELS_PER_CELL) >= 0.5).float()
        return Features(F.avg_pool2d(light, PIXELS_PER_CELL), fine, deep, final, weights)


def pooled(maps: Tensor, weights: Tensor) -> Tensor:
    """The mean of each map, (N, maps). Those of the CAMs are the image-level logits."""
    return (maps.float() * weights).sum((2, 3)) / weights.sum((2, 3)).clamp(min=1)

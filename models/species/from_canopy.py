"""The starter model's network: the encoder of the compact canopy network, which knows crowns already.

It is given 0.25 m imagery like the other network, but looks at 0.5 m, which most of its training imagery has.
"""

from __future__ import annotations

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from ..compact import WIDTHS, CompactEncoder, unit
from .network import PIXELS_PER_CELL, Features, PatchClassifier, PixelCorrelation

_FEATURES = 48


class CanopySpeciesNet(PatchClassifier):
    def __init__(self, bands: int, classes: int) -> None:
        super().__init__()
        self.encoder = CompactEncoder(bands)
        self.mix = unit(sum(WIDTHS), _FEATURES, 1)
        self.head = nn.Conv2d(_FEATURES, classes, 1)
        self.pcm = PixelCorrelation(bands, WIDTHS[0], WIDTHS[-1])

    def forward(self, images: Tensor, valid: Tensor) -> Features:
        shrink = PIXELS_PER_CELL // 2
        known = F.avg_pool2d(valid.float(), shrink)
        images = F.avg_pool2d(images.float() * valid, shrink) / known.clamp(min=0.1)
        return self.at_half_metre(images, (known > 0).float())

    def at_half_metre(self, images: Tensor, valid: Tensor) -> Features:
        at_1_m, at_2_m, *coarser = self.encoder.levels(images, valid)
        levels = [F.avg_pool2d(at_1_m, 2), at_2_m, *(_enlarged(level, at_2_m) for level in coarser)]
        final = _enlarged(self.mix(torch.cat(levels, 1)), at_1_m)
        weights = (F.avg_pool2d(valid, 2) >= 0.5).float()
        return Features(F.avg_pool2d(images, 2) / 64 - 1.5, at_1_m, coarser[-1], final, weights)


def _enlarged(coarse: Tensor, fine: Tensor) -> Tensor:
    return F.interpolate(coarse, fine.shape[-2:], mode="bilinear")

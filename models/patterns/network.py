"""A slim U-Net whose activation map, at full resolution, feeds a shallow head."""

from __future__ import annotations

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from ...core.patterns import WIDTHS
from .space import CHANNELS, ActivationSpace

STRIDE = 16
SIDES = range(32, 257, STRIDE)
"""Of training patches, in pixels."""
MARGIN = 96
"""Pixels. An activation depends on nothing further away, in windows that are aligned to the stride."""
_SHEET = 128


def _unit(inputs: int, outputs: int) -> nn.Sequential:
    return nn.Sequential(
        nn.Conv2d(inputs, outputs, 3, padding=1, bias=False),
        nn.BatchNorm2d(outputs),
        nn.LeakyReLU(inplace=True),
    )


class UNet(nn.Module):
    """Four steps down and four up, with one convolution each."""

    def __init__(self, inputs: int, down: Sequence[int], up: Sequence[int]) -> None:
        super().__init__()
        self.down = nn.ModuleList(map(_unit, (inputs, *down), down))
        joined = (below + skip for below, skip in zip((down[-1], *up), down[-2::-1]))
        self.up = nn.ModuleList(map(_unit, joined, up))
        self.out = nn.Conv2d(up[-1], CHANNELS, 1)

    def forward(self, x: Tensor, valid: Tensor | None = None) -> Tensor:
        """Features are zeroed outside `valid` (N, 1, H, W), so that a gap acts as a patch's edge does."""

        def masked(features: Tensor) -> Tensor:
            if valid is None:
                return features
            return features * F.max_pool2d(valid, valid.shape[-1] // features.shape[-1])

        skips = [masked(self.down[0](masked(x)))]
        for level in self.down[1:]:
            skips.append(masked(level(F.max_pool2d(skips[-1], 2))))
        x = skips.pop()
        for level in self.up:
            x = masked(F.interpolate(x, scale_factor=2.0, mode="bilinear"))
            x = masked(level(torch.cat([x, skips.pop()], 1)))
        return torch.tanh(self.out(x).float())


class Head(nn.Module):
    """From an activation map to a score, from 0 (human-made) to 1 (protected)."""

    def __init__(self, side: int) -> None:
        super().__init__()
        layers: list[nn.Module] = []
        for step in range(3):
            layers += [nn.Conv2d(CHANNELS << step, CHANNELS << step + 1, 5, 3, 2), nn.LeakyReLU()]
            side = -(-side // 3)
        layers += [nn.Flatten(), nn.Linear(8 * CHANNELS * side**2, 384), nn.LeakyReLU(), nn.Linear(384, 1)]
        self.layers = nn.Sequential(*layers)

    def forward(self, activations: Tensor) -> Tensor:
        return torch.sigmoid(self.evidence(activations))

    def evidence(self, activations: Tensor) -> Tensor:
        """The score's logit. That of a blank map is 0, so an activation of zero speaks for neither side."""
        logits = self.layers(torch.cat([activations, torch.zeros_like(activations[:1])]))[:, 0].float()
        return logits[:-1] - logits[-1]


class PatternNet(nn.Module):
    mean: Tensor
    whitening: Tensor

    def __init__(self, bands: int, side: int, network: str) -> None:
        super().__init__()
        self.unet, self.head, self.space = UNet(bands + 1, *WIDTHS[network]), Head(side), ActivationSpace()
        self.register_buffer("mean", torch.zeros(bands, 1, 1))
        self.register_buffer("whitening", torch.eye(bands)[..., None, None])

    def standardise_for(self, images: Tensor) -> None:
        """Bands rise and fall together, so training is far quicker once their differences are brought out."""
        pixels = _light(images).transpose(0, 1).flatten(1)
        variances, axes = torch.linalg.eigh(torch.cov(pixels))
        self.mean.copy_(pixels.mean(1)[:, None, None])
        self.whitening.copy_((axes * (variances + 1e-3).rsqrt() @ axes.T)[..., None, None])

    def activations(self, images: Tensor, valid: Tensor | None = None) -> Tensor:
        """`images` are reflectances from 0 to 1."""
        light = _light(images)
        with torch.autocast("cpu", enabled=False):  # whitening would magnify the rounding
            colours = F.conv2d(light - self.mean, self.whitening)
        x = torch.cat([colours, _texture(light.mean(1, keepdim=True), valid)], 1)
        return self.unet(x.contiguous(memory_format=torch.channels_last), valid)

    def activations_in_sheets(self, patches: Tensor) -> Tensor:
        """Those of patches that are laid side by side, as many as fill whole sheets.

        A lone patch is smaller than the U-Net's field of view. Trained on those, it comes to rely on
        seeing an edge, and is lost in the middle of a scene.
        """
        _, bands, side, _ = patches.shape
        n = across_a_sheet(side)
        sheets = patches.reshape(-1, n, n, bands, side, side).permute(0, 3, 1, 4, 2, 5)
        found = self.activations(sheets.reshape(-1, bands, n * side, n * side))
        found = found.reshape(-1, CHANNELS, n, side, n, side).permute(0, 2, 4, 1, 3, 5)
        return found.reshape(-1, CHANNELS, side, side)

    def forward(self, images: Tensor) -> Tensor:
        return self.head(self.activations(images))


def across_a_sheet(side: int) -> int:
    return -(-_SHEET // side)


def _light(images: Tensor) -> Tensor:
    """In log space the texture of dark forest counts as much as that of bright fields."""
    return (images.float().clamp(min=0) + 0.02).log()


def _texture(brightness: Tensor, valid: Tensor | None) -> Tensor:
    """How each pixel differs from its neighbours, on a scale that shows both crowns and roofs."""
    known = torch.ones_like(brightness) if valid is None else valid
    total, count = (F.avg_pool2d(x, 3, 1, 1) for x in (brightness * known, known))
    return torch.asinh(50 * (brightness - total / count.clamp(min=0.1)))

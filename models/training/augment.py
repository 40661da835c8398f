"""Making a little imagery look like many cameras, seasons and slopes."""

from __future__ import annotations

import math

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional as F

from .patches import Patch, metres

TARGETS = ("height", "tcd", "labels", "woody")
SKY_LIGHT = (0.85, 1.0, 1.2, 0.7)  # what is left in shade: red, green, blue, near infrared


def recolour(image: Tensor, rng: np.random.Generator, strength: float) -> Tensor:
    """Vary saturation, hue, white balance, exposure, contrast and haze."""
    bands = len(image)

    def factor(spread: float, size: int = 1) -> np.ndarray:
        return np.exp(rng.normal(0, spread * strength, size))

    if rng.random() < 0.35 * strength:  # many producers take the haze out, down to black shadows
        black = image.amin((1, 2), keepdim=True).clamp(max=70) * float(rng.uniform(0.4, 1.0))
        image = (image - black) * float(rng.uniform(1.0, 1.3))
    grey = np.full((bands, bands), 1 / bands)
    mix = grey + (np.eye(bands) - grey) * factor(0.35)
    mix += rng.normal(0, 0.15 * strength, (bands, bands)) @ (np.eye(bands) - grey)
    mix *= factor(0.05, bands)[:, None] * factor(0.22) * (1 - 0.08 * strength)
    image = torch.einsum("ab,bhw->ahw", torch.from_numpy(mix).float(), image).clamp_(min=1)
    pivot = image.mean()
    image = (image / pivot).pow_(float(factor(0.25)[0])).mul_(pivot)
    haze = float(rng.uniform(-0.08, 0.16)) * strength
    return image.mul_(1 - haze).add_(haze * 150)


def refocus(image: Tensor, rng: np.random.Generator, strength: float) -> Tensor:
    """Blur, coarsen or sharpen, and add sensor noise."""
    draw = rng.random() / strength
    if draw < 0.15:
        side = image.shape[-1]
        coarse = round(side / rng.uniform(1.2, 2.2))
        small = F.interpolate(image[None], (coarse, coarse), mode="bilinear", antialias=True)
        image = F.interpolate(small, (side, side), mode="bilinear")[0]
    elif draw < 0.7:
        image = torch.lerp(image, _blur(image), float(rng.uniform(-1.0, 0.9)))
    if rng.random() < 0.3 * strength:
        noise = rng.standard_normal(image.shape[1:], dtype=np.float32)
        image = image + torch.from_numpy(noise) * float(rng.uniform(0, 4))
    return image


def shade(image: Tensor, shadow: Tensor, rng: np.random.Generator) -> Tensor:
    """Darken and tint the image where `shadow` is 1."""
    tint = torch.tensor(SKY_LIGHT[: len(image)])[:, None, None] ** float(rng.uniform(0.3, 1.3))
    dark = image * float(rng.uniform(0.2, 0.5)) + float(rng.uniform(0, 20))
    return torch.lerp(image, dark * tint, shadow)


def blobs(side: int, rng: np.random.Generator, cells: int, level: float = 0.0) -> Tensor:
    """A random mask (1, side, side) of about `cells` features across, with ragged edges."""

    def noise(count: int) -> Tensor:
        field = torch.from_numpy(rng.standard_normal((1, 1, count, count), dtype=np.float32))
        return F.interpolate(field, (side, side), mode="bilinear")[0]

    return (noise(cells) + 0.25 * noise(cells * 5) > level).float()


def cast_relief_shadow(image: Tensor, rng: np.random.Generator) -> Tensor:
    """The shadow of a cliff or a cloud, which says nothing about what grows in it."""
    return shade(image, _blur(blobs(image.shape[-1], rng, int(rng.integers(2, 6)))), rng)


def paste_crowns(ground: Patch, trees: Patch, rng: np.random.Generator) -> Patch:
    """Plant some of the crowns of `trees` on `ground`, with shadows as long as they are tall."""
    size, side = metres(ground)[0], ground["image"].shape[-1]
    height = trees["height"].nan_to_num(0.0)
    chosen = blobs(size, rng, int(rng.integers(3, 12)), float(rng.uniform(-0.8, 0.6)))
    crowns = (_blur((height >= 2) * chosen) > 0.6) & (height >= 2)
    crowns &= height > ground["height"].nan_to_num(0.0)

    def fine(mask: Tensor) -> Tensor:
        return F.interpolate(mask[None].float(), (side, side), mode="bilinear")[0]

    image = shade(ground["image"], fine(_shadows(height * crowns, rng)), rng)
    pasted = {key: torch.where(crowns, trees[key], ground[key]) for key in ("height", "woody")}
    return {**ground, **pasted, "image": torch.lerp(image, trees["image"], fine(crowns))}


def cut_gap(patch: Patch, rng: np.random.Generator) -> Patch:
    """Remove the imagery along some of the sides, as at the edge of a flight."""
    size = metres(patch)[0]
    keep = torch.ones(1, size, size, dtype=torch.bool)
    for _ in range(4):
        if rng.random() < 0.5:
            keep[:, : rng.integers(4, size // 3)] = False
        keep = keep.rot90(1, (1, 2))
    fine = F.interpolate(keep[None].float(), patch["valid"].shape[1:])[0]
    targets = {key: patch[key].masked_fill(~keep, math.nan) for key in TARGETS if key in patch}
    return {**patch, **targets, "valid": patch["valid"] * fine}


def _shadows(height: Tensor, rng: np.random.Generator) -> Tensor:
    azimuth, length = rng.uniform(0, 2 * math.pi), rng.uniform(0.4, 1.2)
    size, reach = height.shape[-1], 24
    padded = F.pad(height, (reach,) * 4)
    shadow = torch.zeros_like(height, dtype=torch.bool)
    for distance in range(1, reach):
        top = reach + round(distance * math.sin(azimuth))
        left = reach + round(distance * math.cos(azimuth))
        shadow |= padded[:, top : top + size, left : left + size] > distance / length
    return shadow


def _blur(image: Tensor) -> Tensor:
    x = F.pad(image, (1, 1, 1, 1), mode="replicate")
    x = x[:, :-2] + 2 * x[:, 1:-1] + x[:, 2:]
    return (x[:, :, :-2] + 2 * x[:, :, 1:-1] + x[:, :, 2:]) / 16

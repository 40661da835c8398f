"""The same ground as another camera, season and producer might have shown it. Every source is varied alike."""

from __future__ import annotations

import io
import math

import numpy as np
import torch
from PIL import Image
from scipy.ndimage import gaussian_filter
from torch import Tensor
from torch.nn import functional as F

from forestlens.models.training import augment


def view(image: Tensor, rng: np.random.Generator) -> Tensor:
    strength = rng.uniform(0.1, 1.0)
    if rng.random() < 0.12:
        image = _autumn(image, rng)
    if rng.random() < 0.08:
        image = augment.cast_relief_shadow(image, rng)
    if rng.random() < 0.15:
        image = torch.lerp(image.mean(0, keepdim=True), image, math.exp(rng.uniform(-0.5, 0.9)))
    image = augment.recolour(image, rng, strength) * math.exp(rng.normal(0.04, 0.1))
    if rng.random() < 0.15:  # compressed before it was resampled
        image = compressed(image, rng)
    image = augment.refocus(image, rng, 1.0)
    if rng.random() < 0.1:
        image = torch.from_numpy(gaussian_filter(image.numpy(), rng.uniform(0.5, 1.0), axes=(1, 2)))
    return compressed(image, rng) if rng.random() < 0.45 else image.clamp(0, 255).round()


def compressed(image: Tensor, rng: np.random.Generator) -> Tensor:
    """Through JPEG, whose blocks may lie anywhere."""
    top, left = rng.integers(16, size=2)
    pixels = image.clamp(0, 255).round().byte().permute(1, 2, 0).numpy()
    stored = io.BytesIO()
    Image.fromarray(np.pad(pixels, ((top, 0), (left, 0), (0, 0)), "edge")).save(
        stored, "JPEG", quality=int(rng.integers(45, 96)), subsampling=int(rng.choice([0, 2, 2]))
    )
    return torch.from_numpy(np.array(Image.open(stored))[top:, left:]).permute(2, 0, 1).float().contiguous()


def _autumn(image: Tensor, rng: np.random.Generator) -> Tensor:
    """Green turns yellow and brown, in blotches of about a crown's size."""
    red, green, blue = image
    cells = int(rng.integers(3, 16))
    blotches = torch.from_numpy(rng.normal(rng.uniform(0.3, 1), 0.4, (1, 1, cells, cells))).float()
    turned = F.interpolate(blotches, red.shape, mode="bilinear")[0, 0].clamp(0, 1.3)
    leaf = (green - (red + blue) / 2).clamp(min=0) * turned
    change = torch.tensor([rng.uniform(0.6, 1.8), rng.uniform(-0.5, 0.2), rng.uniform(-0.3, 0.2)]).float()
    return image + change[:, None, None] * leaf

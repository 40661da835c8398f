"""Square training patches, and the geometry of cutting them from scenes.

A patch is a dict of float tensors (C, H, W) over the same ground, NaN where unknown.
"""

from __future__ import annotations

import math

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional as F

from .scenes import UNKNOWN, TrainingScene

Patch = dict[str, Tensor]
SMOOTH = {"image": "bicubic", "height": "bilinear", "terrain": "bilinear", "tcd": "bilinear"}


def as_patch(scene: TrainingScene) -> Patch:
    def codes(array: np.ndarray | None) -> Tensor:
        if array is None:
            return torch.full((1, *scene.shape), math.nan)
        return torch.from_numpy(np.where(array == UNKNOWN, np.nan, array).astype("f4"))[None]

    patch = {
        "image": torch.from_numpy(scene.image.astype("f4")),
        "valid": torch.from_numpy(scene.valid.astype("f4"))[None],
        "height": torch.from_numpy(scene.height.copy())[None],
        "labels": codes(scene.labels),
        "woody": codes(scene.woody),
    }
    if scene.terrain is not None:
        patch["terrain"] = torch.from_numpy(scene.terrain.copy())[None]
    if scene.tcd is not None:
        patch["tcd"] = torch.from_numpy(scene.tcd.copy())[None]
    return patch


def metres(patch: Patch) -> tuple[int, int]:
    return patch["height"].shape[1], patch["height"].shape[2]


def blank_like(patch: Patch, size: int) -> Patch:
    """A patch of the same layers in which nothing is known."""
    blank = {}
    for key, layer in patch.items():
        side = size * layer.shape[2] // metres(patch)[1]
        fill = 0.0 if key in ("image", "valid") else math.nan
        blank[key] = torch.full((len(layer), side, side), fill)
    return blank


def place(canvas: Patch, piece: Patch, top: int, left: int) -> None:
    """Copy `piece` into `canvas` at a position in metres; what sticks out is dropped."""
    for key, layer in piece.items():
        k = layer.shape[2] // metres(piece)[1]
        target = canvas[key][:, top * k :, left * k :][:, : layer.shape[1], : layer.shape[2]]
        target.copy_(layer[:, : target.shape[1], : target.shape[2]])


def flip(patch: Patch, rng: np.random.Generator) -> Patch:
    """One of the square's eight symmetries."""
    axes = [axis for axis in (1, 2) if rng.random() < 0.5]
    transpose = rng.random() < 0.5
    return {key: (layer.transpose(1, 2) if transpose else layer).flip(axes) for key, layer in patch.items()}


def warp(patch: Patch, size: int, angle: float, zoom: float) -> Patch:
    """The middle `size` metres after turning and enlarging. Enlarged trees are taller too."""
    rows, columns = metres(patch)
    cos, sin = size * math.cos(angle) / zoom, size * math.sin(angle) / zoom
    theta = torch.tensor([[[cos / columns, -sin / columns, 0], [sin / rows, cos / rows, 0]]])
    grids: dict[int, Tensor] = {}
    warped = {}
    for key, layer in patch.items():
        side = size * layer.shape[2] // columns
        if side not in grids:
            grids[side] = F.affine_grid(theta, [1, 1, side, side], align_corners=False)
        mode = SMOOTH.get(key, "nearest")
        warped[key] = F.grid_sample(layer[None], grids[side], mode, "reflection", False)[0]
    warped["height"] *= zoom
    warped["image"].clamp_(0, 255)
    return warped

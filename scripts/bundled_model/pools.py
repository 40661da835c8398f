"""Pools of ground, and the cutting of patches from them."""

from __future__ import annotations

import collections
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import torch

from forestlens.models.training.patches import Patch, as_patch, blank_like, flip, metres, place, warp
from forestlens.models.training.scenes import TrainingScene

PATCH = 80
CELL = 32  # metres; a patch is centred in a cell, and it is the cells that are weighted
HEIGHT_CLASSES = (0.3, 1.5, 4, 8, 13, 18, 23, 28)  # of a cell's mean height
BARE_WEIGHT = 0.3
ALPINE_LAYERS = ("anchor_th", "anchor_cover")


class Piece(NamedTuple):
    """`layers` is a patch of any size, whose image and validity are bytes."""

    site: str
    layers: Patch


class Cell(NamedTuple):
    piece: Piece
    top: int
    left: int
    kind: object  # cells of one site and kind are weighted together


def piece_of(scene: TrainingScene, **more: np.ndarray) -> Piece:
    layers = as_patch(scene)
    layers |= {key: layers[key].byte() for key in ("image", "valid")}
    layers |= {key: torch.tensor(math.nan).expand(1, *scene.shape) for key in ALPINE_LAYERS}
    return Piece(scene.site, layers | {key: torch.from_numpy(layer)[None] for key, layer in more.items()})


def crop(layers: Patch, top: int, left: int, side: int) -> Patch:
    def cut(layer: torch.Tensor) -> torch.Tensor:
        k = layer.shape[2] // metres(layers)[1]
        return layer[:, top * k : (top + side) * k, left * k : (left + side) * k].float()

    return {key: cut(layer) for key, layer in layers.items()}


def mosaics(plots: Sequence[Piece], rng: np.random.Generator) -> list[Piece]:
    """Plots of one site that are smaller than a patch, laid side by side. Each is used about four times."""
    step = int(np.median([min(metres(plot.layers)) for plot in plots]))
    across = math.ceil(1.5 * PATCH / step)
    pieces = []
    for _ in range(math.ceil(4 * len(plots) / across**2)):
        canvas = blank_like(plots[0].layers, across * step)
        for row, column in np.ndindex(across, across):
            plot = crop(plots[rng.integers(len(plots))].layers, 0, 0, step)
            place(canvas, flip(plot, rng), row * step, column * step)
        pieces.append(Piece(plots[0].site, canvas))
    return pieces


def cells_by_height(piece: Piece, layer: str = "height") -> list[Cell]:
    heights, cells = piece.layers[layer][0].numpy(), []
    for row, column in np.ndindex(*(max(side // CELL, 1) for side in heights.shape)):
        top, left = row * CELL, column * CELL
        if np.isfinite(part := heights[top : top + CELL, left : left + CELL]).mean() > 0.4:
            cells.append(Cell(piece, top, left, int(np.digitize(np.nanmean(part), HEIGHT_CLASSES))))
    return cells


class Pool:
    """Each group has its share of the draws. Within it, each kind of cell at each site counts by the root of
    its area, so that neither a large site nor its commonest height drowns the rest."""

    def __init__(self, groups: Mapping[str, Sequence[Cell]], shares: Mapping[str, float]) -> None:
        self.cells = [cell for name in shares for cell in groups[name]]
        weights = []
        for name, share in shares.items():
            counts = collections.Counter(keys := [(cell.piece.site, cell.kind) for cell in groups[name]])
            own = np.array([counts[key] ** -0.5 * (BARE_WEIGHT if key[1] == 0 else 1) for key in keys])
            weights.append(own * share / own.sum())
        self._steps = np.cumsum(np.concatenate(weights))

    def cell(self, rng: np.random.Generator) -> Cell:
        return self.cells[np.searchsorted(self._steps, rng.random() * self._steps[-1])]

    def patch(self, rng: np.random.Generator) -> Patch:
        """Mostly turned and zoomed. Tall forest is also shrunk to stand in for young forest, which is scarce."""
        cell = self.cell(rng)
        shape, angle, zoom = metres(cell.piece.layers), 0.0, 1.0
        if warped := rng.random() < 0.7:
            angle, zoom = rng.uniform(0, math.pi / 2), math.exp(rng.uniform(-0.2, 0.2))
            if isinstance(cell.kind, int) and cell.kind >= 5 and rng.random() < 0.2:
                zoom = rng.uniform(0.5, 0.8)
        side = min(math.ceil(PATCH * (math.cos(angle) + math.sin(angle)) / zoom), *shape)
        top, left = (
            int(np.clip(start + rng.integers(CELL) - side // 2, 0, length - side))
            for start, length in zip((cell.top, cell.left), shape)
        )
        patch = crop(cell.piece.layers, top, left, side)
        if warped or side != PATCH:
            patch = warp(patch, PATCH, angle, zoom)
            patch["anchor_th"] *= zoom
        return flip(patch, rng)

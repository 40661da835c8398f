"""Pools of ground, and the cutting of patches from them."""

from __future__ import annotations

import collections
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch.nn import functional as F

from forestlens.models.training.patches import Patch, as_patch, blank_like, flip, metres, place, warp
from forestlens.models.training.scenes import TrainingScene

PATCH = 80
CELL = 32  # metres; a patch is centred in a cell, and it is the cells that are weighted
HEIGHT_CLASSES = (0.3, 1.5, 4, 8, 13, 18, 23, 28)  # of a cell's mean height
BARE_WEIGHT = 0.3
ALPINE_LAYERS = ("anchor_th", "anchor_cover")
UNKNOWN_LAYERS = dict.fromkeys(("labels", "woody", *ALPINE_LAYERS), torch.full((1, PATCH, PATCH), math.nan))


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
    layers = {key: layer for key, layer in layers.items() if key == "height" or not layer.isnan().all()}
    return Piece(scene.site, layers | {key: torch.from_numpy(layer)[None] for key, layer in more.items()})


def crop(layers: Patch, top: int, left: int, side: int) -> Patch:
    def cut(layer: torch.Tensor) -> torch.Tensor:
        k = layer.shape[2] // metres(layers)[1]
        return layer[:, top * k : (top + side) * k, left * k : (left + side) * k].float()

    return {key: cut(layer) for key, layer in layers.items()}


def mosaics(plots: Sequence[Piece], rng: np.random.Generator) -> list[Piece]:
    """Plots of one site that are smaller than a patch, laid side by side or with a gap between them."""
    step = int(np.median([min(metres(plot.layers)) for plot in plots]))
    across = math.ceil(1.6 * PATCH / step)
    pieces = []
    for _ in range(math.ceil(8 * len(plots) / across**2)):
        canvas = blank_like(plots[0].layers, across * step)
        for row, column in np.ndindex(across, across):
            plot = crop(plots[rng.integers(len(plots))].layers, 0, 0, step)
            if rng.random() < 0.7:
                place(canvas, flip(plot, rng), row * step, column * step)
        pieces.append(Piece(plots[0].site, canvas))
    return pieces


def shrunk(piece: Piece, zoom: float) -> Piece:
    """Tall forest made smaller, to stand in for young forest, which is scarce."""
    rows, columns = (round(side * zoom) for side in metres(piece.layers))
    layers = {}
    for key, layer in piece.layers.items():
        k = layer.shape[2] // metres(piece.layers)[1]
        size = (rows * k, columns * k)
        if key == "image":
            layers[key] = F.interpolate(layer[None], size, mode="bilinear", antialias=True)[0].contiguous()
        else:
            layers[key] = F.interpolate(layer[None], size, mode="nearest-exact")[0]
    return Piece(
        piece.site, layers | {key: layers[key] * zoom for key in {"height", "anchor_th"} & {*layers}}
    )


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
        """Mostly turned and zoomed."""
        cell = self.cell(rng)
        shape, angle, zoom = metres(cell.piece.layers), 0.0, 1.0
        if warped := rng.random() < 0.6:
            angle, zoom = rng.uniform(0, math.pi / 2), math.exp(rng.uniform(-0.25, 0.25))
        side = min(math.ceil(PATCH * (math.cos(angle) + math.sin(angle)) / zoom), *shape)
        top, left = (
            int(np.clip(start + rng.integers(CELL) - side // 2, 0, length - side))
            for start, length in zip((cell.top, cell.left), shape)
        )
        patch = crop(cell.piece.layers, top, left, side)
        if warped or side != PATCH:
            patch = warp(patch, PATCH, angle, zoom)
        patch = UNKNOWN_LAYERS | flip(patch, rng)
        return patch | {"anchor_th": patch["anchor_th"] * zoom}

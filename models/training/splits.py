"""Holding ground out by place. Pixels that are neighbours look alike, so a random split flatters."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.errors import ForestLensError
from .scenes import TrainingScene, hectares

REGIONS = 10
SMALLEST_SIDE = 40  # a scene is halved only if it is at least this long
LEAST_HECTARES = 1.0


def split(scenes: Sequence[TrainingScene], *held: int) -> list[list[TrainingScene]]:
    """The training ground, then sets of `held` regions each, out of ten compact regions.

    The held regions are of middling tree cover, so that none is empty and the extremes are learned.
    """
    pieces = _halved(scenes)
    if len(pieces) < REGIONS or hectares(pieces) < LEAST_HECTARES:
        raise ForestLensError(
            "Only {pieces:.2f} ha have both imagery and heights or labels, too little to hold some "
            "out; give at least 2 ha, and better 20.",
            pieces=hectares(pieces),
        )
    regions = sorted(_regions(pieces, REGIONS), key=_tree_share)
    wooded = sum(_tree_share(region) > 0.01 for region in regions)
    middle = REGIONS - 1 - max(wooded - 1, 0) // 2 - (wooded > 1) * 0.6
    order = [regions[index] for index in sorted(range(REGIONS), key=lambda index: abs(index - middle))]
    sets = [[piece for _ in range(count) for piece in order.pop(0)] for count in held]
    return [[piece for region in order for piece in region], *sets]


def _halved(scenes: Sequence[TrainingScene]) -> list[TrainingScene]:
    pieces = list(scenes)
    while 0 < len(pieces) < REGIONS:
        largest = max(pieces, key=lambda piece: piece.known.sum() * (max(piece.shape) >= SMALLEST_SIDE))
        rows, columns = largest.shape
        if max(rows, columns) < SMALLEST_SIDE:
            break
        top, left = (rows // 2, 0) if rows > columns else (0, columns // 2)
        halves = largest.crop(0, 0, top or rows, left or columns), largest.crop(top, left, rows, columns)
        pieces.remove(largest)
        pieces += [half for half in halves if half.known.any()]
    return pieces


def _regions(pieces: list[TrainingScene], count: int) -> list[list[TrainingScene]]:
    """Cut across the longer side, again and again."""
    if count == 1:
        return [pieces]
    axis = int(np.ptp([piece.corner for piece in pieces], axis=0).argmax())
    pieces = sorted(pieces, key=lambda piece: (piece.corner[axis], piece.corner[1 - axis]))
    first = count // 2
    cut = len(pieces) * first // count
    return _regions(pieces[:cut], first) + _regions(pieces[cut:], count - first)


def _tree_share(region: Sequence[TrainingScene]) -> float:
    return sum(int(piece.wooded.sum()) for piece in region) / max(1e4 * hectares(region), 1)


def thinned(scenes: Sequence[TrainingScene], most_hectares: float, size: int = 256) -> list[TrainingScene]:
    """Pieces spread evenly over the scenes, of about `most_hectares` at most."""
    if hectares(scenes) <= most_hectares:
        return list(scenes)
    pieces = [piece for scene in scenes for piece in scene.pieces(size)]
    count = max(1, round(len(pieces) * most_hectares / hectares(scenes)))
    return [pieces[int((index + 0.5) * len(pieces) / count)] for index in range(count)]

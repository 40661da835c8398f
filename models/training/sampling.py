"""Drawing batches: which ground, how often, and in which disguise."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import torch

from . import augment
from .patches import Patch, as_patch, blank_like, flip, metres, place, warp
from .scenes import TrainingScene

MOST_MODEL_LABELLED = 0.38  # of the draws, so that measured heights keep the last word


def interest(scene: TrainingScene) -> float:
    """What a scene has to teach: its known area, with vegetation and tall trees counting more."""
    woody, tall = (scene.height >= 1) | scene.forest, scene.height >= 15
    return float(0.12 * scene.known.sum() + woody.sum() + 2 * tall.sum())


def balanced_weights(scenes: Sequence[TrainingScene]) -> np.ndarray:
    """A site is drawn by the root of its interest, so that no large site drowns the small ones."""
    own = np.array([interest(scene) for scene in scenes])
    totals: dict[str, float] = defaultdict(float)
    for scene, value in zip(scenes, own, strict=True):
        totals[scene.site] += value
    weights = own / np.array([max(totals[scene.site], 1.0) ** 0.5 for scene in scenes])
    guessed = np.array([not scene.measured for scene in scenes])
    if guessed.any() and not guessed.all():
        room = weights[~guessed].sum() * MOST_MODEL_LABELLED / (1 - MOST_MODEL_LABELLED)
        weights[guessed] *= min(1.0, room / weights[guessed].sum())
    return weights


class PatchSampler:
    """Batches of `count` patches of `size` metres.

    `strength` (0 to 1) scales every augmentation. With `collage`, patches may be zoomed and
    put together from several places; forest labels describe whole stands, so they forbid it.
    """

    def __init__(
        self, scenes: Sequence[TrainingScene], size: int, count: int, strength: float, collage: bool
    ) -> None:
        self.scenes, self.size, self.count = scenes, size, count
        self.strength, self.collage = strength, collage
        self.weights = balanced_weights(scenes)
        tree_share = np.array([scene.wooded.mean() for scene in scenes])
        self.wooded = self.weights * (tree_share > 0.25)
        self.bare = self.weights * (tree_share < 0.02)
        self.sites = np.array([scene.site for scene in scenes])

    def batch(self, rng: np.random.Generator, allowed: np.ndarray | None = None) -> Patch:
        """`allowed` limits the draw to some of the scenes."""
        weights = self.weights if allowed is None else self.weights * allowed
        patches = [self._patch(rng, weights) for _ in range(self.count)]
        return {key: torch.stack([patch[key] for patch in patches]) for key in patches[0]}

    def _patch(self, rng: np.random.Generator, weights: np.ndarray) -> Patch:
        def sometimes(share: float) -> bool:
            return rng.random() < share * self.strength

        if self.collage and self.wooded.any() and self.bare.any() and sometimes(0.12):
            patch = augment.paste_crowns(self._cut(rng, self.bare), self._cut(rng, self.wooded), rng)
        else:
            patch = self._cut(rng, weights)
        if sometimes(0.12):
            patch = augment.cut_gap(patch, rng)
        image = patch["image"]
        if sometimes(0.12):
            image = augment.cast_relief_shadow(image, rng)
        if self.strength:
            image = augment.recolour(image, rng, self.strength * rng.uniform(0.3, 1.2))
            image = augment.refocus(image, rng, self.strength)
        return flip({**patch, "image": image.clamp(0, 255)}, rng)

    def _cut(self, rng: np.random.Generator, weights: np.ndarray) -> Patch:
        index = rng.choice(len(weights), p=weights / weights.sum())
        if not (self.collage and rng.random() < 0.6 * self.strength):
            return self._square(rng, index, self.size)
        angle, zoom = rng.uniform(0, math.pi / 2), math.exp(rng.uniform(-0.25, 0.25))
        needed = math.ceil(self.size * (math.cos(angle) + math.sin(angle)) / zoom)
        side = min(needed, max(self.size, min(self.scenes[index].shape)))
        return warp(self._square(rng, index, side), self.size, angle, zoom)

    def _square(self, rng: np.random.Generator, index: int, size: int) -> Patch:
        """A square of one scene; a plot that is too small is joined by others of its site."""
        first = self._window(rng, self.scenes[index], size)
        if metres(first) == (size, size):
            return first
        canvas = blank_like(first, size)
        place(canvas, first, 0, 0)
        if self.collage:
            step = max(min(metres(first)), 16)
            mates = np.flatnonzero(self.sites == self.sites[index])
            corners = [(y, x) for y in range(0, size, step) for x in range(0, size, step)]
            for top, left in corners[1:]:
                piece = self._window(rng, self.scenes[rng.choice(mates)], step)
                place(canvas, flip(piece, rng), top, left)
        return canvas

    @staticmethod
    def _window(rng: np.random.Generator, scene: TrainingScene, size: int) -> Patch:
        """The more interesting of two windows, each as likely to touch an edge as a pixel is."""

        def start(length: int) -> int:
            room = max(length - size, 0)
            return int(np.clip(rng.integers(-size // 8, room + size // 8 + 1), 0, room))

        rows, columns = scene.shape
        windows = [scene.crop(start(rows), start(columns), size, size) for _ in range(2)]
        return as_patch(max(windows, key=lambda window: interest(window) * rng.random()))


class PlainSampler(PatchSampler):
    """Patches as they are, from anywhere on the ground with the same chance."""

    def __init__(self, scenes: Sequence[TrainingScene], size: int, count: int) -> None:
        super().__init__(scenes, size, count, strength=0, collage=False)
        self.weights = np.array([scene.height.size for scene in scenes], float)

    def _patch(self, rng: np.random.Generator, weights: np.ndarray) -> Patch:
        return self._cut(rng, weights)

    @staticmethod
    def _window(rng: np.random.Generator, scene: TrainingScene, size: int) -> Patch:
        top, left = (int(rng.integers(max(length - size, 0) + 1)) for length in scene.shape)
        return as_patch(scene.crop(top, left, size, size))

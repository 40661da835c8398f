"""One tile, from kept values to concepts, rules, correction and class."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...core import concepts, steering
from ...core.classes import NODATA
from ...core.definition import Definition
from ...core.grid import Grid
from ...core.rules import apply_rules, decide, rule_logits
from ...core.run import About
from ...core.shrubs import ties
from ..kept import Kept, coarsened
from .shrubs import read_shrubs

if TYPE_CHECKING:
    from ...models.correction import Corrector

_CORRECTION_STRIDE = 8

Layers = dict[str, np.ndarray]


def explainable(kept: Kept, part: Grid, definition: Definition, about: About, corrector: Corrector) -> Layers:
    """The layers on `part`. "corrected" is the class before any size limit."""
    around = part.grown(max(corrector.reach, steering.REACH)).snapped(_CORRECTION_STRIDE)
    inner = (..., *around.slices(part))
    th, tcd = _concepts(kept, around, definition, about)
    rules = apply_rules(th, tcd, definition)
    unknown = rules == NODATA
    th[unknown] = tcd[unknown] = np.nan

    correction = np.zeros((4, *part.shape), np.float32)
    if definition.correction and not unknown.all():
        share = np.nan_to_num(kept.read("correction", around)) if "correction" in kept.layers else None
        raw = corrector(*steering.as_learned(th, tcd, definition, corrector.definition), rules, share)
        presence = steering.respect_edit(raw[3], th, tcd, definition, corrector.definition)
        for band, values in ((0, raw[0]), (1, raw[1]), (3, presence)):
            correction[band] += coarsened(values[inner] * np.float32(definition.correction), 32)
        correction[2] -= correction[0] + correction[1]
    corrected = decide(rule_logits(rules[inner], corrector.epsilon) + correction)
    if unknown[inner].any():
        correction[:, unknown[inner]] = np.nan
        corrected[unknown[inner]] = NODATA
    if kept.shrubs.exists():
        corrected = ties.settle(rules[inner], corrected, read_shrubs(kept, part))
    return {
        "th": th[inner],
        "tcd": tcd[inner],
        "rules": rules[inner],
        "correction": correction,
        "corrected": corrected,
    }


def black_box(kept: Kept, part: Grid) -> Layers:
    logits = kept.read("logits", part)
    return {"corrected": np.where(np.isnan(logits[3]), np.uint8(NODATA), decide(logits))}


def _concepts(kept: Kept, part: Grid, definition: Definition, about: About) -> tuple[np.ndarray, np.ndarray]:
    if "tcd" in kept.layers:
        return kept.read("th", part)[0], kept.read("tcd", part)[0]
    around = part.grown(int(definition.cover_radius))
    inner = around.slices(part)
    if "height" in kept.layers:
        height = kept.read("height", around)[0]
        tcd = concepts.canopy_density(height, definition.cover_height, definition.cover_radius)
        return concepts.tree_height(height)[inner], tcd[inner]
    weights = concepts.cover_weights(about.cover_heights, definition.cover_height)
    bands = kept.read("cover", around, list(weights))
    cover = np.add.reduce([band * np.float32(weight) for band, weight in zip(bands, weights.values())])
    return kept.read("th", part)[0], coarsened(concepts.cover_density(cover, definition.cover_radius)[inner])

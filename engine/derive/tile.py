"""One tile, from kept values to concepts, rules, land, correction and class."""

from __future__ import annotations

import numpy as np

from ...core import concepts, land, modes, obedience
from ...core.classes import NODATA
from ...core.definition import COVER_KEYS, THRESHOLDS, Definition
from ...core.grid import Grid
from ...core.obedience import RuledGround
from ...core.rules import apply_rules, break_ties, decide, rule_logits
from ...core.run import About
from ...core.shrubs import ties
from ...models.exported.corrector import GraphCorrector
from ..canopy_store import CanopyStore, coarsened
from .shrubs import read_shrubs

_CORRECTION_STRIDE = 8

Layers = dict[str, np.ndarray]


def explainable(
    store: CanopyStore, part: Grid, definition: Definition, about: About, corrector: GraphCorrector
) -> Layers:
    """The layers on `part`. "corrected" is the class before any size limit."""
    around = part.grown(_context(definition, corrector)).snapped(_CORRECTION_STRIDE)
    inner = (..., *around.slices(part))
    rules, ground = _ruled(*_concepts(store, around, definition, about), definition)
    unknown, as_land = rules[inner] == NODATA, ground.rules[inner]

    correction = np.zeros((4, *part.shape), np.float32)
    corrected = break_ties(as_land)
    if definition.correction and not unknown.all():
        correction = _correction(store, around, ground, about, corrector)[inner]
        corrected = decide(rule_logits(as_land, corrector.epsilon) + correction)
    if unknown.any():
        correction[:, unknown] = np.nan
        corrected[unknown] = NODATA
    effects = modes.effects(as_land, corrected)
    if store.shrubs.exists():
        settled = ties.settle(as_land, corrected, read_shrubs(store, part))
        effects, corrected = effects * (settled == corrected), settled
    return {
        "th": ground.th[inner],
        "tcd": ground.tcd[inner],
        "rules": rules[inner],
        "land": as_land,
        "correction": correction,
        "effects": effects,
        "corrected": corrected,
    }


def reach(definition: Definition, corrector: GraphCorrector | None) -> int:
    """How many metres away a kept value can change a place's layers."""
    if corrector is None:
        return 0
    radius = max(definition.cover_radius, corrector.definition.cover_radius)
    return _context(definition, corrector) + _CORRECTION_STRIDE + int(radius) + 1


def _context(definition: Definition, corrector: GraphCorrector) -> int:
    if not definition.correction:
        return land.reach(definition)
    return max(land.reach(definition), land.reach(corrector.definition)) + max(
        corrector.reach, obedience.REACH
    )


def _ruled(th: np.ndarray, tcd: np.ndarray, definition: Definition) -> tuple[np.ndarray, RuledGround]:
    """The rules alone, and the ground with its land between trees."""
    rules = apply_rules(th, tcd, definition)
    unknown = rules == NODATA
    th[unknown] = tcd[unknown] = np.nan
    return rules, RuledGround(definition, th, tcd, land.stand_rules(rules, tcd, definition))


def _correction(
    store: CanopyStore, part: Grid, ground: RuledGround, about: About, corrector: GraphCorrector
) -> np.ndarray:
    """At the definition's strength, and without what would undo her edit."""
    definition, learned = ground.definition, corrector.definition
    share = np.nan_to_num(store.read("correction", part)) if "correction" in store.layers else None
    correction = corrector(*obedience.as_learned(ground, learned), ground.rules, share)
    for band in (0, 1, 3):
        correction[band] = coarsened(correction[band] * np.float32(definition.correction), 32) + np.float32(0)
    correction[2] = np.float32(0) - (correction[0] + correction[1])
    if not definition.agrees_with(learned, (*THRESHOLDS, *COVER_KEYS, "max_gap")):
        same_density = definition.agrees_with(learned, COVER_KEYS)
        tcd = ground.tcd if same_density else _concepts(store, part, learned, about)[1]
        obedience.obey(correction, ground, _ruled(ground.th, tcd, learned)[1], corrector.epsilon)
    return correction


def height_errors(store: CanopyStore, part: Grid, about: About) -> np.ndarray:
    """How many metres each height may be off: as the network says, or else the run's typical error."""
    if "th_error" in store.layers:
        errors = store.read("th_error", part)[0]
    else:
        errors = np.full(part.shape, about.errors[0], np.float32)
    if fit := about.height_fit:
        return fit.errors(store.read("th" if "th" in store.layers else "height", part)[0], errors)
    return errors


def black_box(store: CanopyStore, part: Grid) -> Layers:
    logits = store.read("logits", part)
    return {"corrected": np.where(np.isnan(logits[3]), np.uint8(NODATA), decide(logits))}


def _concepts(
    store: CanopyStore, part: Grid, definition: Definition, about: About
) -> tuple[np.ndarray, np.ndarray]:
    """Under a fit of the heights, cover is that above the height which the fit turns into the cover height."""
    fit, cover_height = about.height_fit, definition.cover_height
    if fit is None:
        return _unfitted_concepts(store, part, cover_height, definition.cover_radius, about)
    th, tcd = _unfitted_concepts(store, part, float(fit.undone(cover_height)), definition.cover_radius, about)
    return fit.applied(th), tcd


def _unfitted_concepts(
    store: CanopyStore, part: Grid, cover_height: float, radius: float, about: About
) -> tuple[np.ndarray, np.ndarray]:
    if "tcd" in store.layers:
        return store.read("th", part)[0], store.read("tcd", part)[0]
    around = part.grown(int(radius))
    inner = around.slices(part)
    if "height" in store.layers:
        height = store.read("height", around)[0]
        tcd = concepts.canopy_density(height, cover_height, radius)
        return concepts.tree_height(height)[inner], tcd[inner]
    weights = concepts.cover_weights(about.cover_heights, cover_height)
    bands = store.read("cover", around, list(weights))
    cover = np.add.reduce([band * np.float32(weight) for band, weight in zip(bands, weights.values())])
    return store.read("th", part)[0], coarsened(concepts.cover_density(cover, radius)[inner])

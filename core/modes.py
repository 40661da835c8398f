"""Correction modes: what the correction does to the map, or clusters of it (the paper's Figure 14)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .classes import CF, NF, NODATA, OF, RULE_CF_SF, RULE_NF, RULE_NF_SF, RULE_OF, SF, Entry
from .text import later, tr

MOST_MODES = 8
_NOTICEABLE = 1.0  # a logit of 1 changes the odds by a factor of e
_STRONG = 5.0
_TOWARDS = (later("towards open forest"), later("towards closed forest"), later("towards shrubs"))
_COLOURS = ("#0072b2", "#e69f00", "#cc79a7", "#56b4e9", "#d55e00", "#009e73", "#f0e442", "#000000")

EFFECTS = (
    Entry(0, later("changes no class"), None),
    Entry(1, later("young stands counted as forest"), "#56b4e9"),
    Entry(2, later("edges and gaps counted as forest"), "#0072b2"),
    Entry(3, later("low growth counted as shrub forest"), "#e69f00"),
    Entry(4, later("scattered trees dropped"), "#cc79a7"),
    Entry(5, later("dense groups of trees dropped"), "#000000"),
    Entry(6, later("open forest counted as closed"), "#009e73"),
    Entry(7, later("closed forest counted as open"), "#f0e442"),
    Entry(8, later("stands counted as shrub forest"), "#d55e00"),
)
_EFFECT_OF = np.zeros((4, 4), np.uint8)  # by the rules' cell, and the class after the correction
_EFFECT_OF[RULE_NF, [OF, CF, SF]] = 2, 2, 3
_EFFECT_OF[RULE_NF_SF, [OF, CF, SF]] = 1, 1, 3
_EFFECT_OF[RULE_OF, [NF, CF, SF]] = 4, 6, 8
_EFFECT_OF[RULE_CF_SF, [NF, OF, SF]] = 5, 7, 8


class ModeGround(NamedTuple):
    """What one cluster covers in a run."""

    centre: Sequence[float]
    pixels_by_effect: np.ndarray
    mean_height: float
    mean_density: float


def effects(rules: np.ndarray, corrected: np.ndarray) -> np.ndarray:
    """The code in `EFFECTS` for each pixel; 0 where there is no data."""
    return _EFFECT_OF.take((rules & 3) * np.uint8(4) + (corrected & 3)) * (corrected != NODATA)


def nearest_mode(correction: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """The number of the nearest centre for a correction (4, ...)."""
    modes = np.zeros(correction.shape[1:], np.uint8)
    best = np.full(correction.shape[1:], -np.inf, np.float32)
    for number, centre in enumerate(np.asarray(centres, np.float32)):
        closeness = sum(band * weight for band, weight in zip(correction, centre)) - centre @ centre / 2
        np.putmask(modes, closeness > best, number)
        np.maximum(best, closeness, out=best)
    modes[np.isnan(correction[3])] = NODATA
    return modes


def is_neutral(correction: Sequence[float]) -> bool:
    return max(*correction[:3], abs(correction[3])) < _NOTICEABLE


def with_neutral(centres: np.ndarray) -> np.ndarray:
    """The centres, and one at 0 if none is near it: an uncorrected pixel must not be named otherwise."""
    centres = np.asarray(centres, np.float64)
    return centres if any(map(is_neutral, centres.tolist())) else np.vstack([centres, np.zeros(4)])


def describe(correction: Sequence[float]) -> str:
    """A correction in words, such as "against forest, towards shrubs"."""
    *types, presence = correction
    words = []
    if abs(presence) >= _NOTICEABLE:
        if abs(presence) >= _STRONG:
            words.append(tr("strongly for forest") if presence > 0 else tr("strongly against forest"))
        else:
            words.append(tr("for forest") if presence > 0 else tr("against forest"))
    if max(types) >= _NOTICEABLE:
        words.append(tr(_TOWARDS[int(np.argmax(types))]))
    return ", ".join(words) or tr("no correction")


def cluster_legend(clusters: Sequence[ModeGround]) -> list[Entry]:
    """Each is named by its commonest effect. Those that share it are told apart by their ground."""
    commonest = [int(np.argmax(np.append(0, one.pixels_by_effect[1:]))) for one in clusters]
    colours, entries = iter(_COLOURS), []
    for code, (cluster, effect) in enumerate(zip(clusters, commonest)):
        name = tr(EFFECTS[effect].name)
        if not cluster.pixels_by_effect.any():
            name = tr("not in this map (weights {weights})").format(
                weights=", ".join(f"{weight:+.2f}" for weight in cluster.centre)
            )
        elif commonest.count(effect) > 1:
            name = tr("{effect} ({height} m tall, {cover} % cover)").format(
                effect=name, height=f"{cluster.mean_height:.1f}", cover=f"{cluster.mean_density:.1f}"
            )
        entries.append(Entry(code, name, next(colours, _COLOURS[-1]) if effect else None))
    return entries

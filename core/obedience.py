"""Keeps a correction that was learned for one definition from undoing the edits of another."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .classes import NF, OF, RULE_CF_SF, RULE_NF, RULE_NF_SF, RULE_OF, SF
from .concepts import disc_sum
from .definition import Definition
from .rules import break_ties, decide, rule_logits

REACH = 10
_GOOD_PART = 3  # one pixel in three
_FAR = 1000.0

_PRESENCE_RANK = np.zeros(256, np.uint8)
_PRESENCE_RANK[[RULE_NF_SF, RULE_OF, RULE_CF_SF]] = 1, 2, 2
_AS_DENSITY_SAYS = np.array([[2, -1], [-1, 2], [-1, -1]], np.float32)


class RuledGround(NamedTuple):
    """Some ground as one definition sees it."""

    definition: Definition
    th: np.ndarray
    tcd: np.ndarray
    rules: np.ndarray
    """The codes of rules.tif, with the land between trees."""


def as_learned(ground: RuledGround, learned: Definition) -> tuple[np.ndarray, np.ndarray]:
    """TH and TCD on scales that put her thresholds on the `learned` ones."""

    def heights(d: Definition) -> list[float]:
        return [0, d.shrub_height, d.tree_height, d.tree_height + _FAR]

    def covers(d: Definition) -> list[float]:
        return [0, d.open_cover, d.closed_cover, 100]

    def rescaled(values: np.ndarray, old: list[float], new: list[float]) -> np.ndarray:
        return values if old == new else np.interp(values, old, new).astype(np.float32)

    return (
        rescaled(ground.th, heights(ground.definition), heights(learned)),
        rescaled(ground.tcd, covers(ground.definition), covers(learned)),
    )


def obey(correction: np.ndarray, edited: RuledGround, learned: RuledGround, epsilon: float) -> None:
    """Take from `correction` (4, rows, columns) all that would work against her edit."""
    _keep_presence(correction, edited.rules, learned.rules)
    _keep_types(correction, edited, learned, epsilon)


def _keep_presence(correction: np.ndarray, edited: np.ndarray, learned: np.ndarray) -> None:
    """On the ground that she moved, and where she moved a good part of the forest nearby."""
    before, after = _PRESENCE_RANK.take(learned), _PRESENCE_RANK.take(edited)
    for moved, among, against in ((after < before, before, 1), (after > before, after, -1)):
        if moved.any():
            held = moved | (disc_sum(moved, REACH) * _GOOD_PART > disc_sum(among > 0, REACH))
            correction[3] *= ~(held & (correction[3] * against > 0))


def _keep_types(correction: np.ndarray, edited: RuledGround, learned: RuledGround, epsilon: float) -> None:
    hers, usual = edited.definition, learned.definition
    types = decide(rule_logits(edited.rules, epsilon) + correction)
    by_rules, dense = break_ties(edited.rules), edited.tcd >= np.float32(hers.closed_cover)
    wrong = (by_rules != break_ties(learned.rules)) & (types != by_rules)
    if hers.closed_cover > usual.closed_cover:
        wrong |= ~dense & (types != OF)
    if hers.closed_cover < usual.closed_cover:
        wrong |= dense & (types == OF)
    if hers.tree_height > usual.tree_height:
        wrong |= (types == SF) & ((by_rules != NF) | (edited.th >= np.float32(hers.tree_height)))
    wrong &= types != NF
    # Where the rules give no trees they give no type either, so the density must.
    correction[:3, wrong] = _AS_DENSITY_SAYS[:, dense[wrong].astype(int)] * (edited.rules[wrong] == RULE_NF)

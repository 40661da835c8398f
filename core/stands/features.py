"""The eight features, their published thresholds, and the flags of a stand. QGIS reads them too."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from ..errors import ForestLensError
from ..text import later, tr

HIGH, LOW = "high", "low"


class Feature(NamedTuple):
    name: str
    meaning: str
    unit: str
    """A share is stored from 0 to 1, and shown in "%"."""
    decimals: int
    threshold: float
    """Table 3 of the paper, with its decimetres as metres. It holds for southern Sweden only."""
    high_above: bool | None
    """Whether high naturalness lies above it. For three features the paper names no side."""

    def text(self, value: float) -> str:
        return f"{value * self.scale:.{self.decimals}f} {self.unit}".strip()

    @property
    def scale(self) -> int:
        return 100 if self.unit == "%" else 1

    def side(self, value: float) -> str:
        """HIGH or LOW; "above" or "below" where the paper names no side."""
        above = value >= self.threshold
        if self.high_above is None:
            return "above" if above else "below"
        return HIGH if above == self.high_above else LOW

    @property
    def title(self) -> str:
        return tr(self.name)


FEATURES = {
    "TD": Feature(later("Share under trees"), later("Trees are at least 4 m tall."), "%", 0, 0.165, None),
    "THM": Feature(later("Mean canopy height"), later("Of the ground under trees."), "m", 1, 12.83, True),
    "THV": Feature(later("Variation in canopy height"), later("Low in an even canopy."), "%", 0, 0.752, None),
    "TTD": Feature(
        later("Treetops per ha"), later("Those seen from above, so no stem count."), "", 0, 214.2, False
    ),
    "TTHM": Feature(
        later("Mean treetop height"), later("The height of the dominant trees."), "m", 1, 15.58, True
    ),
    "TTHV": Feature(
        later("Variation in treetop height"), later("Low where the trees are alike."), "%", 0, 0.057, None
    ),
    "ELP": Feature(
        later("Share of edges in the canopy"), later("Flanks of crowns and of gaps."), "%", 1, 0.061, True
    ),
    "TTSD": Feature(
        later("Scatter of the treetops"), later("From 0 to 1. Rows lower it."), "", 2, 0.099, True
    ),
}
SUBSETS = (tuple(FEATURES), tuple(FEATURES)[:6], ("THM", "TTD", "TTHM", "ELP"), ("TTD", "TTHM"))
"""Those of Table 5."""

FLAGS = {
    "no_polygon": later("It has no area, so nothing was measured."),
    "repaired": later("Its outline was invalid and has been repaired."),
    "small": later("It is under 1 ha, too small to judge reliably."),
    "uncovered": later("The height model has no data here."),
    "partly_covered": later("The height model covers {percent} % of it, and only that part was measured."),
    "treeless": later("Nothing in it is 4 m tall."),
    "unstocked": later("It counts as unstocked: trees of 4 m cover less than a tenth of it."),
}
LEAST_STOCKING = 0.1
"""The share under trees below which a stand is never judged. It is the FAO's least cover of a forest."""
SMALLEST_HECTARES = 1.0
FULL_COVERAGE = 0.99


def flags_of(hectares: float, covered: float, tree_share: float, repaired: bool) -> list[str]:
    if not hectares:
        return ["no_polygon"]
    raised = {
        "repaired": repaired,
        "small": hectares < SMALLEST_HECTARES - 1e-6,
        "uncovered": covered == 0,
        "partly_covered": 0 < covered < FULL_COVERAGE,
        "treeless": tree_share == 0,
        "unstocked": 0 < tree_share < LEAST_STOCKING,
    }
    return [flag for flag, is_raised in raised.items() if is_raised]


def chosen_features(given: str | Sequence[str] | None) -> tuple[str, ...]:
    """From such as "ttd, TTHM", in the order of the columns. None gives all."""
    words = re.findall(r"[^\s,;]+", (given if isinstance(given, str) else " ".join(given or ())).upper())
    if unknown := [word for word in words if word not in FEATURES]:
        raise ForestLensError(
            "'{unknown}' is not a feature; choose from {features}.",
            unknown=unknown[0],
            features=", ".join(FEATURES),
        )
    return tuple(key for key in FEATURES if key in words or not words)

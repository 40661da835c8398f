"""The codes in a run's rasters, with their names and colours (after Okabe and Ito: colour-blind safe)."""

from __future__ import annotations

from typing import NamedTuple

from .text import later

NF, OF, CF, SF = 0, 1, 2, 3
"""Codes of forest_type.tif: non-forest, open, closed and shrub forest."""

RULE_NF, RULE_OF, RULE_NF_SF, RULE_CF_SF = 0, 1, 2, 3
"""Codes of rules.tif. Two of the four cells leave a tie."""

NODATA = 255
ABBREVIATIONS = ("NF", "OF", "CF", "SF")


class Entry(NamedTuple):
    """A line of a legend. Without a colour it is transparent. Show its name through `tr`."""

    code: int
    name: str
    colour: str | None


FOREST_TYPES = (
    Entry(NF, later("Non-forest"), None),
    Entry(OF, later("Open forest"), "#f0e442"),
    Entry(CF, later("Closed forest"), "#009e73"),
    Entry(SF, later("Shrub forest"), "#d55e00"),
)
RULE_CELLS = (
    Entry(RULE_NF, later("Non-forest"), None),
    Entry(RULE_OF, later("Open forest"), "#f0e442"),
    Entry(RULE_NF_SF, later("Non-forest or shrub forest"), "#cc79a7"),
    Entry(RULE_CF_SF, later("Closed or shrub forest"), "#009e73"),
)
OVERRIDES = (
    Entry(0, later("As the rules"), None),
    Entry(1, later("Changed to open forest"), "#f0e442"),
    Entry(2, later("Changed to closed forest"), "#009e73"),
    Entry(3, later("Changed to shrub forest"), "#d55e00"),
    Entry(4, later("Changed to non-forest"), "#0072b2"),
    Entry(5, later("Stand too small or narrow"), "#cc79a7"),
    Entry(6, later("Land between trees"), "#ffffff"),
    Entry(7, later("Small patch, joined to its surroundings"), "#56b4e9"),
    Entry(8, later("Not forest, by your word"), "#000000"),
    Entry(9, later("Forest, by your word"), "#7b3294"),
    Entry(10, later("Another forest type, by your word"), "#e69f00"),
)
LAND_USES = (
    Entry(0, later("As the map finds it"), None),
    Entry(1, later("Never forest"), "#000000"),
    Entry(2, later("Always forest"), "#7b3294"),
    Entry(3, later("Drawn as non-forest"), "#0072b2"),
    Entry(4, later("Drawn as open forest"), "#f0e442"),
    Entry(5, later("Drawn as closed forest"), "#009e73"),
    Entry(6, later("Drawn as shrub forest"), "#d55e00"),
)
BORDERLINE = (
    Entry(0, later("Clear of the thresholds"), None),
    Entry(1, later("Hangs on the height"), "#56b4e9"),
    Entry(2, later("Hangs on the density"), "#e69f00"),
    Entry(3, later("Hangs on both"), "#cc79a7"),
)
DIFFERENCES = (
    Entry(0, later("The same"), None),
    Entry(1, later("Forest gained"), "#0072b2"),
    Entry(2, later("Forest lost"), "#cc3399"),
    Entry(3, later("Forest type changed"), "#202020"),
)

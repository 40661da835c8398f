"""Protected and human-made patterns: the choices that a user has, and the legends of the maps."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .classes import Entry
from .styles import Stop
from .text import later, tr

METHOD = "patterns"
ATTRIBUTIONS = {
    "gradcam": later("By the model's own weighting"),
    "occlusion": later("By hiding small squares"),
    "asos": later("By hiding similar pixels"),
}
"""In the order of the table in a model file. The first is the default."""
BAND_SETS = {
    10: ("B2", "B3", "B4", "B5", "B6", "B7", "B8", "B8A", "B11", "B12"),
    4: ("B2", "B3", "B4", "B8"),
    3: ("B2", "B3", "B4"),
}
ANY_LEVEL = "any-level"
KINDS = {
    "picture": later("8-bit pictures"),
    "level-1c": later("level 1C"),
    "level-2a": later("level 2A"),
    ANY_LEVEL: later("level 1C or 2A"),
}
WIDTHS = {
    "compact": ((16, 32, 64, 96, 96), (48, 24, 8, 8)),
    "paper": ((32, 64, 128, 256, 256), (128, 64, 32, 32)),
}
"""The channels of the U-Net's levels, on the way down and on the way up."""
PIXEL_SIZE = 10
SCENE_PIXEL_SIZES = (4, 35)
"""Metres. A raster with finer or coarser pixels is not Sentinel-2."""
PATCH_SIZE = 64
MINUTES = 10.0
LEAST_DENSITY = 0.5

MASKED = 7
STEPS = (-0.5, -0.2, -0.05, 0.05, 0.2, 0.5)
"""The attributions, from -1 to 1, that part the first seven codes."""
_COLOURS = ("#762a83", "#af8dc3", "#e7d4e8", "#f7f3e3", "#d9f0d3", "#7fbf7b", "#1b7837", "#8c8c8c")


@dataclass(frozen=True)
class PatternLegends:
    """Purple is always human-made land. The names of the three greens, palest first, depend on the model."""

    greens: tuple[str, str, str]
    greener: tuple[str, str, str]

    @property
    def patterns(self) -> tuple[Entry, ...]:
        names = (
            later("Strongly like human-made land"),
            later("Like human-made land"),
            later("Slightly like human-made land"),
            later("Like neither"),
            *self.greens,
            later("Not judged: rare in the training data"),
        )
        return tuple(map(Entry, range(MASKED + 1), names, _COLOURS))

    @property
    def changes(self) -> tuple[Entry, ...]:
        names = (
            later("Much more like human-made land"),
            later("More like human-made land"),
            later("Slightly more like human-made land"),
            later("Little change"),
            *self.greener,
            later("Not judged on one of the dates"),
        )
        return tuple(map(Entry, range(MASKED + 1), names, (*_COLOURS[:3], None, *_COLOURS[4:])))

    @property
    def ramp(self) -> tuple[Stop, ...]:
        return _ramp(self.patterns, 1)

    @property
    def change_ramp(self) -> tuple[Stop, ...]:
        return _ramp(self.changes, 2)


def _ramp(steps: tuple[Entry, ...], end: int) -> tuple[Stop, ...]:
    return tuple(Stop(side * end, steps[3 + 2 * side].name, _COLOURS[3 + 3 * side]) for side in (-1, 0, 1))


PROTECTED, NATURAL = "protected", "natural"
LEGENDS = {
    PROTECTED: PatternLegends(
        (
            later("Slightly like protected land"),
            later("Like protected land"),
            later("Strongly like protected land"),
        ),
        (
            later("Slightly more like protected land"),
            later("More like protected land"),
            later("Much more like protected land"),
        ),
    ),
    NATURAL: PatternLegends(
        (
            later("Slightly like natural land"),
            later("Like natural land"),
            later("Strongly like natural land"),
        ),
        (
            later("Slightly more like natural land"),
            later("More like natural land"),
            later("Much more like natural land"),
        ),
    ),
}
"""By what a model learned as the opposite of human-made land. One that does not say learned protected land."""
LAYERS = {
    "change": later("Change of the patterns"),
    "patterns": later("Patterns"),
    "patterns_before": later("Patterns in the earlier scene"),
    "attribution": later("Resemblance (-1 to 1)"),
    "difference": later("Change of the resemblance"),
}
"""The rasters of a result, from the top down."""
PICTURE = "activation_space.png"


STARTER_DATA = later(
    "Sentinel-2 squares from across Europe: forest, wild grassland and open water against fields, pasture, "
    "roads and towns."
)
STARTER_LIMITS = (
    later("Any forest counts as natural, even a plantation."),
    later("On a real scene, an eighth of the fields and some leafy villages came out as natural too."),
    later("It does not know clouds, snow or bare rock, and may give them either colour."),
)
STARTER_LICENCE = later(
    "GPL-3.0-or-later. EuroSAT by Helber and others (MIT), from Copernicus Sentinel data."
)


def score_lines(card: Mapping[str, Any]) -> list[str]:
    """What a model reads and how well it does, in words."""
    design, scores = card["design"], card["scores"]
    figures = {"share": f"{100 * scores['test']['accuracy']:.0f}", "count": scores["test"]["patches"]}
    if design["kind"] == ANY_LEVEL:
        words = tr(
            "It is right on {share} % of {count} such squares that it had not seen, at level 1C, and on "
            "{other_share} % with level 2A imitated. Expect less on your own scene."
        )
        return [words.format(**figures, other_share=f"{100 * scores['test_at_level_2a']['accuracy']:.0f}")]
    return [
        tr("It learned from {kind}, bands {bands}.").format(
            kind=tr(KINDS[design["kind"]]), bands=", ".join(design["bands"])
        ),
        tr("It is right on {share} % of {count} squares that it had not seen.").format(**figures),
    ]

"""Protected and human-made patterns: the choices that a user has, and the legends of the maps."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .classes import Entry
from .styles import Stop
from .text import later, tr

METHOD = "patterns"
ATTRIBUTIONS = {"gradcam": later("Grad-CAM"), "occlusion": later("Occlusion"), "asos": later("ASOS")}
"""In the order of the table in a model file. The first is the default."""
BAND_SETS = {
    10: ("B2", "B3", "B4", "B5", "B6", "B7", "B8", "B8A", "B11", "B12"),
    4: ("B2", "B3", "B4", "B8"),
    3: ("B2", "B3", "B4"),
}
KINDS = {"picture": later("8-bit pictures"), "level-1c": later("level 1C"), "level-2a": later("level 2A")}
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
_GREY = "#8c8c8c"
STEPS = (-0.5, -0.2, -0.05, 0.05, 0.2, 0.5)
"""The attributions, from -1 to 1, that part the first seven codes."""
PATTERNS = (
    Entry(0, later("Strongly like human-made land"), "#762a83"),
    Entry(1, later("Like human-made land"), "#af8dc3"),
    Entry(2, later("Slightly like human-made land"), "#e7d4e8"),
    Entry(3, later("Like neither"), "#f7f3e3"),
    Entry(4, later("Slightly like protected land"), "#d9f0d3"),
    Entry(5, later("Like protected land"), "#7fbf7b"),
    Entry(6, later("Strongly like protected land"), "#1b7837"),
    Entry(MASKED, later("Not judged: rare in the training data"), _GREY),
)
CHANGES = (
    Entry(0, later("Much more like human-made land"), "#762a83"),
    Entry(1, later("More like human-made land"), "#af8dc3"),
    Entry(2, later("Slightly more like human-made land"), "#e7d4e8"),
    Entry(3, later("Little change"), None),
    Entry(4, later("Slightly more like protected land"), "#d9f0d3"),
    Entry(5, later("More like protected land"), "#7fbf7b"),
    Entry(6, later("Much more like protected land"), "#1b7837"),
    Entry(MASKED, later("Not judged on one of the dates"), _GREY),
)
RAMP = (
    Stop(-1, later("Like human-made land"), "#762a83"),
    Stop(0, later("Like neither"), "#f7f3e3"),
    Stop(1, later("Like protected land"), "#1b7837"),
)
CHANGE_RAMP = (
    Stop(-2, later("More like human-made land"), "#762a83"),
    Stop(0, later("Little change"), "#f7f3e3"),
    Stop(2, later("More like protected land"), "#1b7837"),
)
LAYERS = {
    "change": later("Change of the patterns"),
    "patterns": later("Patterns"),
    "patterns_before": later("Patterns in the earlier scene"),
    "attribution": later("Attribution (-1 to 1)"),
    "difference": later("Difference of the attributions"),
}
"""The rasters of a result, from the top down."""
PICTURE = "activation_space.png"


def score_lines(card: Mapping[str, Any]) -> list[str]:
    """What a model reads and how well it does, in words."""
    design, test = card["design"], card["scores"]["test"]
    return [
        tr("It learned from {kind}, bands {bands}.").format(
            kind=tr(KINDS[design["kind"]]), bands=", ".join(design["bands"])
        ),
        tr("It is right on {share} % of {count} held-out patches.").format(
            share=f"{100 * test['accuracy']:.1f}", count=test["patches"]
        ),
    ]

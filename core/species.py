"""Tree species from stand labels: the choices that a user has, and the legends of the maps."""

from __future__ import annotations

import colorsys
import re
from collections.abc import Mapping, Sequence
from typing import Any

from .classes import Entry
from .styles import Stop
from .text import later, tr

METHOD = "species"
EXPLANATIONS = {
    "sem": later("Similar pixels"),
    "cam": later("Evidence for and against"),
    "gradcam": later("Evidence in favour"),
    "pcm": later("Smoothed evidence"),
}
THRESHOLD = 0.5
PIXEL_SIZE = 0.25
PATCH_SIZE = 32
MINUTES = 10.0
MOST_CLASSES = 30
BASELINE = "likeliest"
"""Among the scores: painting each patch with its likeliest class."""

HEAT_RAMP = (
    Stop(0, later("Not this class"), None),
    Stop(0.5, later("Shared with other classes"), "#f98e09"),
    Stop(1, later("This class alone"), "#57106e"),
)
_COLOURS = ("#009e73", "#e69f00", "#0072b2", "#f0e442", "#cc79a7", "#56b4e9", "#d55e00", "#404040")


def legend(classes: Sequence[str]) -> list[Entry]:
    """Codes count from 1. The first eight colours are colour-blind safe."""
    return [Entry(index + 1, name, _colour(index)) for index, name in enumerate(classes)]


def heat_layer(entry: Entry) -> str:
    """The name of a class's heat map, safe on any disk whatever the class is called."""
    words = re.findall(r"\w+", entry.name.lower())
    return "_".join(["heat", str(entry.code), *words])[:48]


def score_lines(card: Mapping[str, Any]) -> list[str]:
    """What a model knows and how well, in words."""
    scores = card["scores"]["validation"]
    each = zip(card["design"]["classes"], scores["patch_f1"]["classes"])
    lines = [
        tr("Finding each class in {count} squares kept out of training (1 is perfect): {scores}.").format(
            count=scores["patches"],
            scores=", ".join(
                f"{name} {'–' if value is None else format(value, '.2f')}" for name, value in each
            ),
        )
    ]
    if pixels := scores.get("pixel_f1"):
        methods = ", ".join(f"{tr(name)} {pixels[key]['macro']:.2f}" for key, name in EXPLANATIONS.items())
        lines.append(
            tr("Agreement with the stands: {scores}; one class for each square gives {baseline}.").format(
                scores=methods, baseline=f"{pixels[BASELINE]['macro']:.2f}"
            )
        )
    return lines


def _colour(index: int) -> str:
    if index < len(_COLOURS):
        return _COLOURS[index]
    rgb = colorsys.hsv_to_rgb(index * 0.618 % 1, 0.4 + 0.25 * (index % 3), 0.95 - 0.3 * (index % 2))
    return "#" + bytes(round(255 * part) for part in rgb).hex()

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
BROADLEAF, CONIFER = "broadleaf", "conifer"
"""The bundled model's classes, as they are stored."""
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

STARTER_DATA = later(
    "Aerial imagery of Switzerland, France, Japan and the USA, in squares that are mainly conifer or mainly broadleaf."
)
STARTER_LIMITS = (
    later("It needs true-colour summer imagery of 0.5 m or finer, and guesses in deep shadow."),
    later("It tells groups of trees apart, not single trees. It was not scored on mixed stands."),
    later(
        "It finds too much conifer: it took half of one dry broadleaf wood for it. Young conifers it can miss."
    ),
    later("Check the map against stands that you know before you use its shares."),
)
STARTER_LICENCE = later(
    "GPL-3.0-or-later. Its data: Licence Ouverte 2.0 (IGN), CC0 (NEON), public domain (KyFromAbove, NAIP), CC BY 4.0 "
    "(Shizuoka, Watershed Sciences and Hobu), and that of the forest model. Unconfirmed: whether today's open terms "
    "cover this older imagery (©swisstopo)."
)

HEAT_RAMP = (
    Stop(0, later("Not this class"), None),
    Stop(0.5, later("Shared with other classes"), "#f98e09"),
    Stop(1, later("This class alone"), "#57106e"),
)
_COLOURS = ("#009e73", "#e69f00", "#0072b2", "#f0e442", "#cc79a7", "#56b4e9", "#d55e00", "#404040")
_LEAF_TYPES = (Entry(1, later("Broadleaf"), "#e69f00"), Entry(2, later("Conifer"), "#0072b2"))


def legend(classes: Sequence[str]) -> list[Entry]:
    """Codes count from 1. The first eight colours are colour-blind safe."""
    if list(classes) == [BROADLEAF, CONIFER]:
        return list(_LEAF_TYPES)
    return [Entry(index + 1, name, _colour(index)) for index, name in enumerate(classes)]


def heat_layer(entry: Entry) -> str:
    """The name of a class's heat map, safe on any disk whatever the class is called."""
    words = re.findall(r"\w+", entry.name.lower())
    return "_".join(["heat", str(entry.code), *words])[:48]


def score_lines(card: Mapping[str, Any]) -> list[str]:
    """What a model knows and how well, in words."""
    if "test" in card["scores"]:
        return _starter_score_lines(card["scores"]["test"])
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


def _starter_score_lines(scores: Mapping[str, Any]) -> list[str]:
    broadleaf, conifer = scores["patch_f1"]["classes"]
    french = scores["places"]["France"]
    return [
        tr(
            "In {count} squares of 40 m from places left out of training, it scores {broadleaf:.2f} for broadleaf "
            "and {conifer:.2f} for conifer, where 1 is perfect."
        ).format(count=scores["patches"], broadleaf=broadleaf, conifer=conifer),
        tr(
            "People labelled only the {count} French squares, where it scores {score:.2f}. The others were "
            "labelled by a language model, and none was checked in the field."
        ).format(count=french["patches"], score=french["patch_f1"]["macro"]),
    ]


def _colour(index: int) -> str:
    if index < len(_COLOURS):
        return _COLOURS[index]
    rgb = colorsys.hsv_to_rgb(index * 0.618 % 1, 0.4 + 0.25 * (index % 3), 0.95 - 0.3 * (index % 2))
    return "#" + bytes(round(255 * part) for part in rgb).hex()

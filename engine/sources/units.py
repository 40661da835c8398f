"""What a height raster's numbers mean."""

from __future__ import annotations

import dataclasses
import re

import numpy as np

from ...core.errors import ForestLensError
from ...core.text import later
from . import crs as crss
from .header import Header

TALLEST_TREE = 130
RARE_TREE = 65
_METRES = {"m": 1, "dm": 0.1, "cm": 0.01, "mm": 0.001, "ft": 0.3048}
_PREFIXES = {"m": "", "dm": "de[cz]i", "cm": "[cz]enti", "mm": "milli"}


@dataclasses.dataclass(frozen=True)
class Unit:
    name: str
    metres: float
    doubt: str = ""
    """A warning, if the unit is a guess."""


def named(name: str) -> Unit:
    if unit := recognised(name.strip().lower()):
        return unit
    raise ForestLensError(
        "'{name}' is not a height unit; use one of {metres}.", name=name, metres=", ".join(_METRES)
    )


def declared(header: Header) -> Unit | None:
    return recognised(header.layout.unit)


def recognised(text: str) -> Unit | None:
    if re.search("^(us.?)?ft|foot|feet", text):
        return Unit("ft", _METRES["ft"])
    for name, prefix in _PREFIXES.items():
        if re.fullmatch(f"{name}|{prefix}met(re|er)s?", text):
            return Unit(name, _METRES[name])
    return None


def of_vegetation(header: Header, top: float) -> Unit:
    """The unit in which vegetation that reaches `top` is trees."""
    if crss.in_feet(header.crs) and top < 350:
        return named("ft")
    if RARE_TREE < top < 250:
        (longitude,), (latitude,) = crss.degrees(header.crs, *zip(crss.centre(header.bounds)))
        # In the United States, where only the trees of the west are so tall in metres.
        if 25 < latitude < 49 and (-125 if top > 90 else -116) < longitude < -67:
            return named("ft")
    return named("m" if top <= 90 else "dm" if top <= 700 else "cm" if top <= 9000 else "mm")


def doubt_of_vegetation(header: Header, unit: Unit, top: float, tallest: float) -> str:
    """A warning if another unit than the one taken is likely too. `tallest` is in metres."""
    name = header.path.name
    if unit.name == "m":
        if top <= RARE_TREE:
            return ""
        return later(
            "The heights in {name} were read as metres, which makes the tallest trees {tallest:.0f} "
            "m; set the height unit if they are feet or decimetres.",
            name=name,
            tallest=tallest,
        )
    if not declared(header):
        return later(
            "The heights in {name} reach {tallest:.0f}, so they were read as {unit} "
            "({other_tallest:.0f} m); set the height unit if that is wrong.",
            name=name,
            tallest=tallest / unit.metres,
            unit=unit.name,
            other_tallest=tallest,
        )
    if unit.name == "ft" and 0 < top <= RARE_TREE:  # a height model often inherits its survey's tag
        return later(
            "{name} says that it is in feet, which makes the tallest trees {tallest:.0f} m; set the "
            "height unit if it is in metres.",
            name=name,
            tallest=tallest,
        )
    return ""


def of_cover(header: Header, values: np.ndarray) -> Unit:
    """Always per cent, but say so if it looks like a share of 1."""
    if values.size and 0.5 < values.max() <= 1:
        doubt = later(
            "{path} never exceeds 1; if it holds shares and not per cent, multiply it by 100.",
            path=header.path.name,
        )
        return Unit("%", 1, doubt)
    return Unit("%", 1)

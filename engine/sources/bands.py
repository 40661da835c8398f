"""Which band is which."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ...core.errors import ForestLensError
from .header import Header

ROLES = ("red", "green", "blue", "nir", "alpha", "skip")
RGB = ROLES[:3]
_WORDS = {
    "nir": r"nir|n|ir|pir|near.?infra.?red|infra.?red|(nah.*)?infrarot|infrarouge",
    "red": "red|r|rot|rouge|rosso",
    "green": "green|g|grün|gruen|vert|verde",
    "blue": "blue|b|blau|bleu|blu",
    "alpha": "alpha|a|mask",
    "skip": "skip|-|_|none|red.?edge",
}


def given_roles(text: str | Sequence[str]) -> tuple[str, ...]:
    """The role of each band in the file's order, from such as "nir,red,green,blue"."""
    words = re.split(r"[,;\s]+", (text if isinstance(text, str) else ",".join(text)).strip().lower())
    roles = []
    for word in filter(None, words):
        role = next((role for role, pattern in _WORDS.items() if re.fullmatch(pattern, word)), None)
        if role is None:
            raise ForestLensError(
                "'{word}' is not a band role; use {roles}.", word=word, roles=", ".join(ROLES)
            )
        if role in roles and role != "skip":
            raise ForestLensError("Two bands are named {role}; give each role to one band.", role=role)
        roles.append(role)
    return tuple(roles)


def guess_roles(header: Header, pixels: np.ndarray) -> tuple[str, ...]:
    """By the bands' names where they have any, else by their colour tags and their values."""
    layout = header.layout
    if layout.count < 3:
        raise ForestLensError(
            "{path} has no colours, and the model needs red, green and blue; choose colour imagery, "
            "or give the file as a height model if it is one.",
            path=header.path,
        )
    described = [_role_in(text) for text in layout.descriptions]
    if _once_each(described) or described.count("nir") == 1 == described.count("red"):
        return _with_alpha(described, header, pixels)
    tagged = [colour if colour in (*RGB, "nir") else "skip" for colour in layout.colours]
    if not _once_each(tagged):
        tagged = [*RGB, *["skip"] * (layout.count - 3)]
    roles = list(_with_alpha(tagged, header, pixels))
    if roles[3:4] == ["skip"] and "nir" not in roles:
        # GDAL tags any four bands of bytes as red, green, blue and alpha, so those tags prove nothing.
        first = tuple(roles[:3]) == RGB and _infrared_comes_first(pixels)
        roles[:4] = ["nir", *RGB] if first else [*roles[:3], "nir"]
    return tuple(roles)


def looks_false_colour(rgb: np.ndarray) -> bool:
    """Whether "red" is brighter than the other two, and goes its own way, as infrared does."""
    if (likeness := _likeness(rgb)) is None:
        return False
    return bool(likeness[0, 1] < likeness[1, 2] - 0.15 and np.median(rgb[0]) > 1.25 * np.median(rgb[1]))


def _role_in(description: str) -> str:
    for role, pattern in _WORDS.items():
        if re.fullmatch(pattern, description) or any(
            re.search(rf"(?<![a-z])({word})(?![a-z]|.?edge)", description)
            for word in pattern.split("|")
            if len(word) > 2
        ):
            return role
    return "skip"


def _once_each(roles: Sequence[str]) -> bool:
    return all(roles.count(colour) == 1 for colour in RGB)


def _with_alpha(roles: Sequence[str], header: Header, pixels: np.ndarray) -> tuple[str, ...]:
    """The last band is transparency if nearly all of it is either 0 or its highest value."""
    if roles[-1] != "skip":
        return tuple(roles)
    last = pixels[-1]
    two_valued = last.size == 0 or ((last == 0) | (last == last.max())).mean() > 0.9
    is_alpha = two_valued and (header.layout.colours[-1] == "alpha" or bool(last.any()))
    return (*roles[:-1], "alpha" if is_alpha else "skip")


def _infrared_comes_first(pixels: np.ndarray) -> bool:
    """The visible bands rise and fall together; infrared is the one at either end that does not."""
    if (likeness := _likeness(pixels[:4])) is None:
        return False
    first, last = likeness[0, 1:3].mean(), likeness[3, 1:3].mean()
    padded = likeness[3, :3].max() > 0.998 and first > 0.85  # a fourth band that only repeats another
    return bool(first < last and not padded)


def _likeness(pixels: np.ndarray) -> np.ndarray | None:
    pixels = pixels[:, (pixels > 0).all(axis=0)]
    if pixels.shape[1] < 100 or not pixels.std(axis=1, dtype=np.float64).all():
        return None
    return np.corrcoef(pixels)

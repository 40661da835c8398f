"""What each class of points counts as. The numbers are those of the LAS standard."""

from __future__ import annotations

from typing import Any

import numpy as np

NOISE, STRUCTURE, GROUND, VEGETATION = range(4)
"""Noise says nothing. A structure, such as a roof or a wire, says that no vegetation was hit there."""
BARE_EARTH = 2
_NOISE = 7, 18
_GROUND = BARE_EARTH, 8, 9, 11, 20  # then key points, water, road and ground beside a break line
_VEGETATION = 0, 1, 3, 4, 5, 12  # with what was never classified, and where flight lines overlap
_WIRES = 13, 14, 15, 16
_TOO_MANY = 0.1


def classes_of(points: Any) -> np.ndarray:
    """Points that are flagged as withheld count as noise."""
    return np.where(np.asarray(points.withheld), np.uint8(_NOISE[0]), np.asarray(points.classification))


def reused_classes(counts: np.ndarray) -> list[int]:
    """The classes of wires and pylons that hold too many points to be such: older surveys used them freely."""
    return [number for number in _WIRES if counts[number] > _TOO_MANY * counts.sum()]


def roles(reused: list[int]) -> np.ndarray:
    """By class."""
    table = np.full(256, STRUCTURE, np.uint8)
    table[list(_NOISE)], table[list(_GROUND)], table[[*_VEGETATION, *reused]] = NOISE, GROUND, VEGETATION
    return table

"""The geographic split of section 2.3: whole squares of a grid go to training, validation or test."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
import shapely

from ..errors import ForestLensError

SQUARE = 1280.0
SETS = ("training", "validation", "test")
_DRAWS = 200


class Part(NamedTuple):
    """What one set has of a stand."""

    stand: int
    set: str
    outline: Any
    whole: bool


def split(outlines: np.ndarray, high: np.ndarray, square: float = SQUARE, seed: int = 0) -> list[Part]:
    """64, 16 and 20 % of the squares that hold a stand. A stand that lies in two sets is cut.

    The draw is repeated until each set has a hectare of both classes.
    """
    pieces = [_by_square(outline, square) for outline in outlines]
    squares = sorted({cell for cells in pieces for cell in cells})
    classes: dict[tuple[int, int], set[bool]] = defaultdict(set)
    for cells, label in zip(pieces, high.tolist()):
        for cell, piece in cells.items():
            classes[cell] |= {label} if piece.area >= 1e4 - 0.01 else set()
    sets = _drawn(squares, classes, seed)
    if sets is None:
        raise ForestLensError(
            "The labelled stands lie in {count} squares of {square:g} m, too few to give training, "
            "validation and test both classes; label stands further apart, or choose smaller squares.",
            count=len(squares),
            square=square,
        )
    parts = []
    for stand, cells in enumerate(pieces):
        names = sorted({sets[cell] for cell in cells})
        for name in names:
            own = [piece for cell, piece in cells.items() if sets[cell] == name]
            whole = len(names) == 1
            parts.append(Part(stand, name, outlines[stand] if whole else shapely.union_all(own), whole))
    return parts


def polygons_in(shape: Any) -> Any:
    """The polygons of any valid geometry, as one multipolygon."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    polygons = parts[shapely.area(parts) > 0]
    if len(polygons) > 1 and shape.geom_type == "GeometryCollection":  # its members may overlap
        polygons = shapely.get_parts(shapely.union_all(polygons))
    return shapely.MultiPolygon(list(polygons))


def _by_square(outline: Any, square: float) -> dict[tuple[int, int], Any]:
    west, south, east, north = (math.floor(side / square) for side in outline.bounds)
    pieces = {
        (x, y): outline.intersection(shapely.box(x * square, y * square, (x + 1) * square, (y + 1) * square))
        for x in range(west, east + 1)
        for y in range(south, north + 1)
    }
    return {cell: polygons_in(piece) for cell, piece in pieces.items() if piece.area > 0}


def _drawn(
    squares: list[tuple[int, int]], classes: dict[tuple[int, int], set[bool]], seed: int
) -> dict[tuple[int, int], str] | None:
    held = [max(1, round(share * len(squares))) for share in (0.16, 0.20)]
    names = np.repeat(SETS, [max(1, len(squares) - sum(held)), *held])
    random = np.random.default_rng(seed)
    for _ in range(_DRAWS):
        sets = dict(zip(squares, random.permutation(names).tolist()))
        if len({(name, label) for cell, name in sets.items() for label in classes[cell]}) == 2 * len(SETS):
            return sets
    return None

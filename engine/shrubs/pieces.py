"""Training and validation ground in memory, from rasters of any name or from a data folder."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...core.classes import NODATA
from ...core.errors import ForestLensError
from ...core.grid import Grid
from ...core.progress import Progress
from ...core.shrubs.design import Design
from ...core.shrubs.rules import WeakRules
from ...models.shrubs.training import LabelledPiece
from ..mapping.area import MappedArea
from ..training import folder as folders
from .colours import ShrubImagery, has_fourth_band
from .measured_ground import MeasuredGround

MOST_PIXELS = 120_000_000
"""About 1.3 GB in memory, or 30 km² at 0.5 m. More ground is thinned evenly."""
_MOST_VALIDATION_PIXELS = 3_000_000
_SIDES = (128, 64, 32)
_HELD_OUT = 5
"""One part in five, as in the paper."""


@dataclasses.dataclass(frozen=True)
class Place:
    ground: MeasuredGround
    grid: Grid


def in_folder(
    folder: Path, pixel_size: float, unit: str | None, crs: str | None, progress: Progress
) -> dict[str, MeasuredGround]:
    """Each NAME that has heights and infrared, be that in NAME_nir or a fourth band."""
    found = {}
    for name, files in folders.rasters_by_name(folder).items():
        if {"image", "height"} <= set(files) and ("nir" in files or has_fourth_band(files["image"], crs)):
            progress(None, "Opening the training data")
            colours = ShrubImagery.open(files["image"], files.get("nir"), pixel_size, crs=crs)
            found[name] = MeasuredGround.open(colours, files["height"], unit, crs, progress)
    if not found:
        raise ForestLensError(
            "{folder} holds no imagery with infrared and heights; put NAME_rgb.tif, NAME_nir.tif and "
            "NAME_height.tif there.",
            folder=folder,
        )
    return found


def places(grounds: Sequence[MeasuredGround], progress: Progress) -> list[Place]:
    """The ground in squares that are small enough to hold a fifth of them out."""
    grids = [MappedArea.choose(ground.extents()).grid for ground in grounds]
    for side in _SIDES:
        found = []
        for ground, grid in zip(grounds, grids):
            for tile in _squares(grid, side):
                progress()
                if ground.touches(tile):
                    found.append(Place(ground, tile))
        if len(found) >= 2 * _HELD_OUT:
            break
    return found


def _squares(grid: Grid, side: int) -> list[Grid]:
    """Equal parts of at most `side`, so that none is a sliver."""
    xs, ys = (
        np.linspace(low, high, -(-(high - low) // side) + 1).round().astype(int).tolist()
        for low, high in ((grid.west, grid.east), (grid.south, grid.north))
    )
    return [
        Grid(grid.crs, west, south, east, north)
        for south, north in zip(ys, ys[1:])
        for west, east in zip(xs, xs[1:])
    ]


def load(found: Sequence[Place], design: Design, rules: WeakRules, progress: Progress) -> list[LabelledPiece]:
    """The places that have labels, in their order."""
    pixels = sum(place.grid.width * place.grid.height for place in found) / design.pixel_size**2
    chosen, pieces = _spread(len(found), MOST_PIXELS / max(pixels, 1)), []
    for done, index in enumerate(chosen):
        progress(done / len(chosen), "Making the examples")
        piece = LabelledPiece(*found[index].ground.read(found[index].grid, rules, design.pair, progress))
        if (piece.labels != NODATA).any():
            pieces.append(piece)
    return pieces


def hold_out(pieces: Sequence[LabelledPiece]) -> tuple[list[LabelledPiece], list[LabelledPiece]]:
    """Training and validation ground. Neighbours go together, in four runs along the rows of squares."""
    run = max(1, len(pieces) // (4 * _HELD_OUT))
    held = [index // run % _HELD_OUT == _HELD_OUT // 2 for index in range(len(pieces))]
    return [p for p, out in zip(pieces, held) if not out], [p for p, out in zip(pieces, held) if out]


def thinned(validation: Sequence[LabelledPiece]) -> list[LabelledPiece]:
    """Few enough that validating does not eat the time for training."""
    pixels = sum(piece.labels.size for piece in validation)
    return [validation[index] for index in _spread(len(validation), _MOST_VALIDATION_PIXELS / max(pixels, 1))]


def _spread(count: int, share: float) -> list[int]:
    kept = min(count, max(1, int(count * share)))
    return [int((index + 0.5) * count / kept) for index in range(kept)]

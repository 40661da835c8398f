"""The ground that is mapped: its CRS, its grid and, if polygons were chosen, its outline."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence

from ...core.errors import ForestLensError
from ...core.grid import Grid
from ..canopy_store import CONTEXT_MARGIN
from ..sources import crs as crss
from .outline import Outline

LARGEST_KM2 = 100_000
"""Switzerland's bounding box is 77,000 km²."""
FARTHEST_ADDITION = 20_000
"""Metres. A map's rasters span all of its parts, and the empty ground between them is not quite free."""


@dataclasses.dataclass(frozen=True)
class MappedArea:
    grid: Grid
    with_margin: Grid
    """With the context that edits need, as far as the input has it."""
    outline: Outline | None = None

    @classmethod
    def choose(
        cls,
        extents: Mapping[str, crss.Bounds],
        bounds: Sequence[float] | None = None,
        bounds_crs: str | None = None,
        polygons: str | Sequence[str] | None = None,
        beside: Grid | None = None,
    ) -> MappedArea:
        """The part of the input, whose `extents` are by CRS, that lies within `bounds` and `polygons`.

        Both are in `bounds_crs`, or else in the input's. `polygons` is a vector file, or a list of WKT.
        `beside` is the grid of a map that it is added to, whose CRS it takes.
        """
        own, extent = next(iter(extents.items()))
        given = crss.named(bounds_crs) if bounds_crs else own
        outline = Outline.read(polygons, given) if polygons else None
        wishes = [(given, checked(bounds, given))] if bounds is not None else []
        if outline:
            wishes.append((outline.crs, checked(outline.bounds, outline.crs)))

        # The input decides on the zone, not the wish, unless the input is a map of the world.
        worldwide = is_vast(extent, own)
        if worldwide and not wishes:
            raise _too_large()
        around = crss.moved(wishes[0][1], wishes[0][0], own) if worldwide else extent
        if around is None:
            raise _outside(extent, own)
        crs = beside.crs if beside else crss.metric(own, *crss.centre(around))

        parts = [_within(box, name, wishes, crs) for name, box in extents.items()]
        if not any(parts):
            raise _outside(extent, own)
        grid = Grid.covering(crs, *crss.union([part for part in parts if part]))
        if grid.width < 1 or grid.height < 1:
            raise _outside(extent, own)
        if grid.km2 > LARGEST_KM2:
            raise _too_large()
        if beside and not beside.grown(FARTHEST_ADDITION).overlap(grid):
            raise ForestLensError(
                "This area is over {km} km from the map that it would be added to; make a new map of it.",
                km=FARTHEST_ADDITION // 1000,
            )
        with_margin = grid.grown(CONTEXT_MARGIN)
        if not worldwide:
            boxes = crss.moved_extents(extents, crs)
            with_margin = (
                with_margin.overlap(Grid.covering(crs, *crss.union([*boxes, grid.bounds]))) or with_margin
            )
        return cls(grid, with_margin, outline.moved(crs) if outline else None)

    def needs(self, part: Grid) -> bool:
        """Whether `part` is near enough to the polygons to matter."""
        return self.outline is None or self.outline.touches(part.grown(CONTEXT_MARGIN))


def checked(bounds: Sequence[float], crs: str) -> crss.Bounds:
    west, south, east, north = map(float, bounds)
    if not (all(map(math.isfinite, (west, south, east, north))) and west < east and south < north):
        raise ForestLensError("The bounds enclose no area; give them in the order west, south, east, north.")
    if crss.parsed(crs).is_geographic and max(abs(south), abs(north)) > 1000:
        raise ForestLensError(
            "The bounds are not degrees, as {crs} needs; name their coordinate system.",
            crs=crss.label(crs),
            flag="--bounds-crs",
        )
    if is_vast((west, south, east, north), crs):
        raise _too_large()
    return west, south, east, north


def is_vast(bounds: crss.Bounds, crs: str) -> bool:
    """Whether it is over some 1,500 km across, told without projecting it, which would fail."""
    metres = 111_000 if crss.parsed(crs).is_geographic else crss.parsed(crs).linear_units_factor[1]
    return max(bounds[2] - bounds[0], bounds[3] - bounds[1]) * metres > 1_500_000


def _within(
    extent: crss.Bounds, own: str, wishes: Sequence[tuple[str, crss.Bounds]], crs: str
) -> crss.Bounds | None:
    """The box in `crs` that the extent and all wishes share."""
    for name, wish in wishes:
        near = crss.moved(wish, name, own)
        if not (near and crss.overlap(near, extent)):
            return None
    boxes = [*wishes] if is_vast(extent, own) else [(own, extent), *wishes]
    shared: crss.Bounds | None = (-math.inf, -math.inf, math.inf, math.inf)
    for name, box in boxes:
        moved = crss.moved(box, name, crs)
        shared = crss.overlap(shared, moved) if shared and moved else None
    return shared if boxes else None


def _too_large() -> ForestLensError:
    return ForestLensError(
        "The area is larger than a map can be ({largest_km2:,} km²); zoom in, or choose a smaller area.",
        largest_km2=LARGEST_KM2,
    )


def _outside(extent: crss.Bounds, crs: str) -> ForestLensError:
    box = " ".join(f"{value:.{5 if crss.parsed(crs).is_geographic else 0}f}" for value in extent)
    return ForestLensError(
        "The area lies outside the input, which covers {box} in {crs}; zoom to the layer, or choose "
        "an area on it.",
        box=box,
        crs=crss.label(crs),
    )

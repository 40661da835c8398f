"""Rectangles of whole metres, and the tiles that cover them."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator
from typing import Any


@dataclasses.dataclass(frozen=True)
class Grid:
    """A north-up grid of 1 m pixels. `crs` is "EPSG:n" where there is such a code, else WKT."""

    crs: str
    west: int
    south: int
    east: int
    north: int

    @classmethod
    def covering(cls, crs: str, west: float, south: float, east: float, north: float) -> Grid:
        """The smallest grid that holds the bounds, give or take a millimetre."""
        slack = 1e-3
        low = (math.floor(value + slack) for value in (west, south))
        high = (math.ceil(value - slack) for value in (east, north))
        return cls(crs, *low, *high)

    @property
    def bounds(self) -> tuple[int, int, int, int]:
        return self.west, self.south, self.east, self.north

    @property
    def width(self) -> int:
        return self.east - self.west

    @property
    def height(self) -> int:
        return self.north - self.south

    @property
    def shape(self) -> tuple[int, int]:
        return self.height, self.width

    @property
    def km2(self) -> float:
        return self.width * self.height / 1e6

    def grown(self, margin: int) -> Grid:
        return Grid(
            self.crs, self.west - margin, self.south - margin, self.east + margin, self.north + margin
        )

    def snapped(self, step: int) -> Grid:
        """Grown until each side lies on a multiple of `step`."""
        low = (value // step * step for value in (self.west, self.south))
        high = (-(-value // step) * step for value in (self.east, self.north))
        return Grid(self.crs, *low, *high)

    def overlap(self, other: Grid) -> Grid | None:
        west, south = max(self.west, other.west), max(self.south, other.south)
        east, north = min(self.east, other.east), min(self.north, other.north)
        return Grid(self.crs, west, south, east, north) if west < east and south < north else None

    def joined(self, *others: Grid) -> Grid:
        """The smallest grid that holds them all."""
        west, south, east, north = zip(*(grid.bounds for grid in (self, *others)))
        return Grid(self.crs, min(west), min(south), max(east), max(north))

    def slices(self, part: Grid) -> tuple[slice, slice]:
        """The rows and columns of `part` in an array on this grid."""
        top, left = self.north - part.north, part.west - self.west
        return slice(top, top + part.height), slice(left, left + part.width)

    def tiles(self, size: int) -> Iterator[Grid]:
        """Its parts in squares anchored to the CRS's origin, row by row from the north-west."""
        outer = self.snapped(size)
        for north in range(outer.north, outer.south, -size):
            for west in range(outer.west, outer.east, size):
                if tile := self.overlap(Grid(self.crs, west, north - size, west + size, north)):
                    yield tile

    def pixel(self, x: float, y: float) -> Grid | None:
        """The pixel under a point. As in GDAL, a point on an edge belongs to the pixel south-east of it."""
        if not (math.isfinite(x) and math.isfinite(y)):
            return None
        west, north = math.floor(x), math.ceil(y)
        return self.overlap(Grid(self.crs, west, north - 1, west + 1, north))

    def to_dict(self) -> dict[str, Any]:
        return {"crs": self.crs, "bounds": list(self.bounds)}

    @classmethod
    def from_dict(cls, content: dict[str, Any]) -> Grid:
        return cls(content["crs"], *map(int, content["bounds"]))

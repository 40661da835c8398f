"""Where a set of files lies."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Generic, Protocol, TypeVar

import numpy as np

from ...core.grid import Grid
from . import crs as crss


class Placed(Protocol):
    """The header of a raster or of a point cloud."""

    @property
    def path(self) -> Path: ...

    @property
    def crs(self) -> str: ...

    @property
    def bounds(self) -> crss.Bounds: ...

    @property
    def credit(self) -> str: ...


AnyHeader = TypeVar("AnyHeader", bound=Placed)


class Coverage(Generic[AnyHeader]):
    def __init__(self, headers: Sequence[AnyHeader]) -> None:
        self.headers = list(headers)
        self.coarsest = 0.0, headers[0].path
        """The size on the ground of the largest pixels, in metres, and a file that has them."""
        self._boxes = {
            crs: np.array([header.bounds for header in headers if header.crs == crs])
            for crs in dict.fromkeys(header.crs for header in headers)
        }

    @property
    def crs(self) -> str:
        return self.headers[0].crs

    @property
    def credits(self) -> list[str]:
        return list(dict.fromkeys(header.credit for header in self.headers if header.credit))

    def extents(self) -> dict[str, crss.Bounds]:
        """The box around the files of each CRS."""
        return {crs: crss.union(boxes.tolist()) for crs, boxes in self._boxes.items()}

    def touches(self, grid: Grid) -> bool:
        """Whether any file reaches into `grid`."""
        for crs, boxes in self._boxes.items():
            near = crss.moved(grid.bounds, grid.crs, crs)
            if near and ((boxes[:, :2] < near[2:]) & (boxes[:, 2:] > near[:2])).all(axis=1).any():
                return True
        return False

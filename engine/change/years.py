"""A run as one of two years, read on any grid."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from rasterio import warp

from ...core.classes import NF, NODATA
from ...core.errors import ForestLensError
from ...core.grid import Grid
from ...core.run import Run
from .. import rasters
from ..canopy_store import CanopyStore
from ..derive.tile import height_errors
from ..sources import crs as crss


class YearsCanopy(NamedTuple):
    height: np.ndarray
    """TH, with NaN for no data."""
    error: np.ndarray
    forest: np.ndarray


@dataclasses.dataclass(frozen=True)
class Year:
    run: Run
    shift: tuple[int, int] = (0, 0)
    """It is read as if moved this many metres east and north."""

    @classmethod
    def open(cls, folder: str) -> Year:
        run = Run.open(folder)
        if run.about.black_box:
            raise ForestLensError(
                "{folder} comes from a black-box model and has no heights, so change cannot be told from noise; "
                "map that year with the bundled model.",
                folder=run.folder.name,
            )
        for layer in ("th", "forest_type"):
            with rasters.opened(run.path(layer), thorough=True):
                pass
        return cls(run)

    @property
    def from_imagery(self) -> bool:
        return self.run.about.source == "image"

    def height(self, part: Grid) -> np.ndarray:
        return self._on(part, lambda own: self._layer("th", own))

    def canopy(self, part: Grid) -> YearsCanopy:
        types = self._on(part, lambda own: self._layer("forest_type", own))
        return YearsCanopy(self.height(part), self._on(part, self._errors), (types != NF) & (types != NODATA))

    def _layer(self, name: str, part: Grid) -> np.ndarray:
        with rasters.opened(self.run.path(name)) as dataset:
            return rasters.read(dataset, part)[0]

    def _errors(self, part: Grid) -> np.ndarray:
        return height_errors(CanopyStore(self.run.folder), part, self.run.about)

    def _on(self, part: Grid, read: Callable[[Grid], np.ndarray]) -> np.ndarray:
        (east, north), crs = self.shift, self.run.grid.crs
        part = Grid(part.crs, part.west - east, part.south - north, part.east - east, part.north - north)
        if part.crs == crs:
            return read(part)
        own = Grid.covering(crs, *(crss.moved(part.bounds, part.crs, crs) or (0, 0, 1, 1))).grown(2)
        values = read(own)
        out = np.empty(part.shape, values.dtype)
        warp.reproject(
            values,
            out,
            src_transform=rasters.transform(own),
            src_crs=crss.parsed(crs),
            dst_transform=rasters.transform(part),
            dst_crs=crss.parsed(part.crs),
            src_nodata=rasters.nodata(values.dtype),
        )
        return out


def shared_ground(before: Run, after: Run) -> Grid | None:
    """In the later run's CRS."""
    bounds = crss.moved(before.grid.bounds, before.grid.crs, after.grid.crs)
    return after.grid.overlap(Grid.covering(after.grid.crs, *bounds)) if bounds else None

"""Many point cloud files as one height model."""

from __future__ import annotations

import collections
import threading
from typing import Any

import numpy as np
from scipy import ndimage

from ....core.errors import ForestLensError
from ....core.grid import Grid
from ....core.progress import SILENT, Progress
from .. import crs as crss
from .. import units
from ..coverage import Coverage
from ..header import Paths, listed
from ..heights import spikes
from ..heights.difference import open_terrain
from ..heights.raster import DEEPEST
from ..surface import Surface
from . import classes, ground, pits
from .cells import BUILT, STEPS, CellPoints, Cells
from .files import CloudHeader, read_cloud_headers
from .inspection import inspect_points, no_ground

_FILLING_REACH = 16
_AT_ONCE = 1024
_A_SLIVER = 20_000
"""So few points may all lie in crowns."""


class PointCloud:
    """A file is read when ground near it is first asked for."""

    def __init__(
        self, headers: list[CloudHeader], terrain: Surface | None, unit: units.Unit | None, progress: Progress
    ) -> None:
        self.findings, self._roles = inspect_points(headers, unit, terrain, progress)
        self.warnings = list(self.findings.warnings)
        self._terrain = terrain if self.findings.ground == "terrain" else None
        self.coverages: list[Coverage[Any]] = [
            Coverage(headers),
            *([self._terrain.mosaic] if self._terrain else []),
        ]
        self._headers, self._unit = headers, unit
        self._cells: dict[str, Cells] = collections.defaultdict(Cells)
        self._unread: dict[str, dict[CloudHeader, crss.Bounds]] = {}
        self._lock = threading.Lock()

    @classmethod
    def open(
        cls, paths: Paths, dem: Paths, unit: str | None, crs: str | None, progress: Progress = SILENT
    ) -> PointCloud:
        headers, said = read_cloud_headers(paths, crs, progress), units.named(unit) if unit else None
        terrain = (
            open_terrain(dem, said or headers[0].unit, crs or headers[0].crs, progress)
            if listed(dem)
            else None
        )
        return cls(headers, terrain, said, progress)

    def read(self, grid: Grid, progress: Progress = SILENT) -> np.ndarray:
        if max(grid.shape) <= _AT_ONCE:
            return self._read(grid, progress)
        height = np.empty(grid.shape, np.float32)
        for part in grid.tiles(_AT_ONCE):
            height[grid.slices(part)] = self._read(part, progress)
        return height

    def _read(self, grid: Grid, progress: Progress) -> np.ndarray:
        near = wide = grid.grown(_FILLING_REACH)
        if self.findings.ground == "points":
            wide = near.grown(ground.REACH).snapped(ground.COARSEST)
        packed = self._packed(wide, progress)
        tops = CellPoints.unpacked(packed[0])
        height = np.where(tops.known, tops.centimetres / 100, np.nan)
        if self._terrain:
            height -= _terrain_under(tops, self._terrain, wide, progress)
        elif self.findings.ground == "points" and tops.known.any():
            height -= ground.altitude_under(tops, CellPoints.unpacked(packed[1], -1))
        height[packed[0] == BUILT] = 0
        height = height[wide.slices(near)].round(2).astype(np.float32)
        height[(height < DEEPEST) | spikes.find_spikes(height, 1, self.findings.spikes_above)] = np.nan
        return pits.without_pits(pits.without_holes(np.maximum(height, 0)))[near.slices(grid)]

    def _packed(self, grid: Grid, progress: Progress) -> np.ndarray:
        with self._lock:
            if grid.crs not in self._unread:
                boxes = {header: crss.moved(header.bounds, header.crs, grid.crs) for header in self._headers}
                self._unread[grid.crs] = {header: box for header, box in boxes.items() if box}
            unread, (west, south, east, north) = self._unread[grid.crs], grid.grown(1).bounds
            wanted = [
                h
                for h, box in unread.items()
                if box[0] < east and box[2] > west and box[1] < north and box[3] > south
            ]
            for header in wanted:
                self._add(header, grid.crs, progress)
                del unread[header]
            return self._cells[grid.crs].read(grid)

    def _add(self, header: CloudHeader, crs: str, progress: Progress) -> None:
        west, south, east, north = header.bounds
        slack = 1e-5 if crss.parsed(header.crs).is_geographic else 1
        strays, has_ground = 0, False
        for points in header.chunks():
            progress(None)
            xs, ys = np.asarray(points.x), np.asarray(points.y)
            zs = np.asarray(points.z) * (self._unit or header.unit).metres
            roles = self._roles[classes.classes_of(points)]
            has_ground = has_ground or bool((roles == classes.GROUND).any())
            inside = (xs > west - slack) & (xs < east + slack) & (ys > south - slack) & (ys < north + slack)
            if not inside.all():
                strays += int(np.count_nonzero(~inside))
                xs, ys, zs, roles = xs[inside], ys[inside], zs[inside], roles[inside]
            if header.crs != crs:
                xs, ys = crss.transformer(header.crs, crs).transform(xs, ys)
            self._cells[crs].add(xs, ys, zs, roles)
        if self.findings.ground == "points" and header.count > _A_SLIVER and not has_ground:
            raise no_ground(header.path.name)  # or its neighbours' ground would be carried far into it
        if strays > header.count / 1000:
            raise ForestLensError(
                "Many points of {path} lie outside the extent that it states; export it again.",
                path=header.path,
            )


def _terrain_under(points: CellPoints, terrain: Surface, grid: Grid, progress: Progress) -> np.ndarray:
    size = terrain.mosaic.pixel_size
    altitude, valid = terrain.mosaic.read(grid.grown(1), progress)
    rows, columns = np.indices(grid.shape, sparse=True)
    places = [
        (cells + 1 + (steps + 0.5) / STEPS) / size - 0.5
        for cells, steps in ((rows, points.down), (columns, points.right))
    ]
    total, weight = (
        ndimage.map_coordinates(values, places, float, order=1)
        for values in (altitude[0], valid.astype(np.float32))
    )
    return total / np.where(weight > 0.2, weight, np.nan)

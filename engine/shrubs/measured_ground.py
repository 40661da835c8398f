"""Ground that has both imagery and heights, and its weak labels."""

from __future__ import annotations

import dataclasses

import numpy as np

from ...core.errors import ForestLensError
from ...core.grid import Grid
from ...core.progress import SILENT, Progress
from ...core.shrubs.labels import reach, weak_labels
from ...core.shrubs.rules import WeakRules
from ..sources import HeightRaster
from ..sources import crs as crss
from ..sources.header import Paths, listed
from .colours import ShrubImagery, greenness


@dataclasses.dataclass(frozen=True)
class MeasuredGround:
    colours: ShrubImagery
    heights: HeightRaster

    @classmethod
    def open(
        cls,
        colours: ShrubImagery,
        height: Paths,
        unit: str | None,
        crs: str | None,
        progress: Progress,
    ) -> MeasuredGround:
        if not listed(height):
            raise ForestLensError(
                "The examples need heights; give a canopy height model for part of the imagery."
            )
        pixel_size = colours.main.mosaic.pixel_size
        return cls(colours, HeightRaster.open(height, pixel_size, unit=unit, crs=crs, progress=progress))

    @property
    def warnings(self) -> list[str]:
        return [*self.colours.warnings, *self.heights.warnings]

    def extents(self) -> dict[str, crss.Bounds]:
        """Where the imagery has heights, by the imagery's CRS."""
        shared = {}
        for crs, box in self.colours.main.mosaic.extents().items():
            others = crss.moved_extents(self.heights.mosaic.extents(), crs)
            if parts := [part for other in others if (part := crss.overlap(box, other))]:
                shared[crs] = crss.union(parts)
        if not shared:
            raise ForestLensError(
                "{path} does not overlap the imagery; choose heights for part of it, and check the "
                "CRS of both.",
                path=self.heights.mosaic.headers[0].path.name,
            )
        return shared

    def touches(self, grid: Grid) -> bool:
        return self.colours.main.mosaic.touches(grid) and self.heights.mosaic.touches(grid)

    def read(
        self, grid: Grid, rules: WeakRules, pair: bool, progress: Progress = SILENT
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The imagery, where it is valid, and the weak labels."""
        margin, pixel_size = reach(rules), self.heights.mosaic.pixel_size
        image, valid = self.colours.read(grid.grown(margin), pair, progress)
        height = self.heights.read(grid.grown(margin), progress)
        labels = weak_labels(greenness(image, valid), height, rules, pixel_size)
        edge = round(margin / pixel_size)
        core = (..., slice(edge, -edge or None), slice(edge, -edge or None))
        return image[core].copy(), valid[core].copy(), labels[core].copy()

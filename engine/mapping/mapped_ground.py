"""Which ground of a run's rectangle is mapped: the rest is neither forest nor missing data."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...core.grid import Grid
from ..canopy_store import CONTEXT_MARGIN, CanopyStore
from .outline import Outline


class MappedGround:
    def __init__(self, store: CanopyStore, grid: Grid) -> None:
        """`grid` is the run's."""
        self._store = store
        self.areas = [store.first_area or grid, *(addition.area for addition in store.additions)]
        self._outlines = [
            Outline.load(store.folder / addition.outline, grid.crs) if addition.outline else None
            for addition in store.additions
        ]
        self.is_rectangle = not store.additions and "mask" not in store.layers

    def reaches(self, part: Grid) -> bool:
        """False only if `part` is too far from all mapped ground to matter."""
        return any(area.overlap(part.grown(CONTEXT_MARGIN)) for area in self.areas)

    def inside(self, part: Grid) -> np.ndarray:
        inside = np.zeros(part.shape, bool)
        for number, area in enumerate(self.areas):
            if shared := area.overlap(part):
                inside[part.slices(shared)] |= self._within_polygons(number, shared)
        return inside

    def near(self, part: Grid) -> np.ndarray:
        """The mapped ground and its margin."""
        near, span = self.inside(part.grown(CONTEXT_MARGIN)), 1
        while (step := min(span, 2 * CONTEXT_MARGIN + 1 - span)) > 0:
            near = near[step:] | near[:-step]
            near, span = near[:, step:] | near[:, :-step], span + step
        return near

    def _within_polygons(self, number: int, part: Grid) -> np.ndarray | bool:
        if number == 0:
            return self._store.read("mask", part)[0] > 0.5 if "mask" in self._store.layers else True
        outline = self._outlines[number - 1]
        return outline.mask(part) > 0 if outline else True


class StoreWithinMargin(CanopyStore):
    """It gives nothing beyond the margin of the mapped ground.

    How much more happens to be kept depends on the blocks, and on the order in which a map grew.
    """

    def __init__(self, run_folder: Path, grid: Grid) -> None:
        super().__init__(run_folder)
        self.ground = MappedGround(CanopyStore(run_folder), grid)
        self._near = functools.lru_cache(8)(self.ground.near)

    def read(self, layer: str, part: Grid, bands: Sequence[int] | None = None) -> np.ndarray:
        values = super().read(layer, part, bands)
        if not self.ground.is_rectangle:
            np.copyto(values, np.float32("nan"), where=~self._near(part))
        return values

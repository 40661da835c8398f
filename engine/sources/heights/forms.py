"""The one way to open heights, in whichever form they come."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from ....core.errors import ForestLensError
from ....core.grid import Grid
from ....core.jobs.groups import HeightInputs
from ....core.progress import SILENT, Progress
from ....core.text import later
from ..coverage import Coverage
from ..header import Paths, listed
from .difference import SurfaceLessTerrain
from .findings import GAP_READINGS, Findings, NeedsTerrain
from .raster import HeightRaster


@dataclasses.dataclass(frozen=True)
class HeightFiles:
    """One of `height`, `surface` and `points`. Each may be several files, or folders."""

    height: Paths = None
    surface: Paths = None
    points: Paths = None
    dem: Paths = None
    unit: str | None = None
    gaps: str | None = None
    """What no data in a canopy height model is: one of `GAP_READINGS`. It is guessed if not given."""
    crs: str | None = None
    """For files that name none."""

    @classmethod
    def of(cls, job: HeightInputs) -> HeightFiles:
        return cls(job.height, job.surface, job.points, job.dem, job.height_unit, job.height_gaps, job.crs)

    @property
    def form(self) -> str | None:
        """The name of the field that holds the heights, if any does."""
        given = [form for form in ("height", "surface", "points") if listed(getattr(self, form))]
        if len(given) > 1:
            raise ForestLensError(
                "Heights come in one form; give a canopy height model, a surface model or lidar points."
            )
        return given[0] if given else None


class HeightSource(Protocol):
    @property
    def coverages(self) -> Sequence[Coverage[Any]]:
        """The heights' files, and then any terrain's."""

    @property
    def findings(self) -> Findings: ...

    @property
    def warnings(self) -> list[str]: ...

    def read(self, grid: Grid, progress: Progress = SILENT) -> np.ndarray:
        """Metres above the ground (rows, columns), with NaN for no data. Several threads may call it at once."""


def open_heights(files: HeightFiles, progress: Progress = SILENT) -> HeightSource:
    if files.gaps and files.gaps not in GAP_READINGS:
        raise ForestLensError("Gaps cannot be read as '{gaps}'; use ground or no-data.", gaps=files.gaps)
    if files.form == "height":
        return HeightRaster.open(
            files.height, unit=files.unit, gaps=files.gaps, crs=files.crs, progress=progress
        )
    if files.form is None:
        raise ForestLensError(
            "No heights were given; give a canopy height model, a surface model or lidar points."
        )
    if files.gaps == "ground":
        raise ForestLensError(
            "Only the gaps of a canopy height model can be read as ground; leave that unset."
        )
    if files.form == "points":
        from ..points import PointCloud  # loads laspy

        return PointCloud.open(files.points, files.dem, files.unit, files.crs, progress)
    if not listed(files.dem):
        raise NeedsTerrain(later("A surface model needs a terrain model to subtract; add one."))
    return SurfaceLessTerrain.open(files.surface, files.dem, files.unit, files.crs, progress)

"""The heights that stands are measured on, at 1 m, and what is doubtful about them."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable

import numpy as np

from ...core.errors import ForestLensError
from ...core.grid import Grid
from ...core.progress import Progress
from ...core.run import MANIFEST, Run
from ...core.text import later
from ..canopy_store import CanopyStore
from ..mapping.area import is_vast
from ..sources import HeightFiles, open_heights
from ..sources import crs as crss
from ..sources.header import listed
from .reading import Stands

_COARSE = 1.25
ESTIMATED = later(
    "These heights are estimated from imagery and too smooth for treetops, so TTD, TTHM, TTHV, ELP "
    "and TTSD are not to be trusted; use a height model from laser scanning."
)
_WIDENED = later(
    "A map's tree height is the tallest within 3 m, which closes gaps and flattens treetops; use the "
    "height model itself."
)


@dataclasses.dataclass(frozen=True)
class Heights:
    read: Callable[[Grid], np.ndarray]
    extent: Grid
    """In the metric CRS that stands are measured in."""
    own_crs: str
    warnings: list[str]

    @classmethod
    def of_files(cls, files: HeightFiles, stands: Stands, progress: Progress) -> Heights:
        source = open_heights(files, progress)
        coverage = source.coverages[0]
        extents, own = coverage.extents(), coverage.crs
        if is_vast(extents[own], own):  # a continent has no one metric CRS, so the stands decide
            outlines, _ = stands.outlines(own, own)
            extents = {own: crss.union([outline.bounds for outline in outlines if not outline.is_empty])}
        metric = crss.metric(own, *crss.centre(extents[own]))
        boxes = crss.moved_extents(extents, metric)
        warnings = list(source.warnings)
        size, file = coverage.coarsest
        if size > _COARSE:
            warnings.append(
                later(
                    "{file} has pixels of {size:.1f} m, and the features are defined at 1 m: small "
                    "treetops are missed, and TTD, ELP and TTSD compare only with stands on the same "
                    "height model.",
                    file=file.name,
                    size=size,
                )
            )
        for path in listed(files.height):
            if path.name == "th.tif" and path.with_name(MANIFEST).is_file():
                warnings.append(ESTIMATED if Run.open(path).about.source == "image" else _WIDENED)
        extent = Grid.covering(metric, *crss.union(boxes))
        return cls(lambda grid: source.read(grid, progress), extent, own, warnings)

    @classmethod
    def of_run(cls, run: Run, stands: Stands, progress: Progress) -> Heights:
        """The height model that the run was made from, else its tree height."""
        if run.about.black_box:
            raise ForestLensError("A black-box map has no heights; give a canopy height model.")
        if run.about.source != "height":
            return cls.of_files(HeightFiles(run.path("th"), unit="m", gaps="no-data"), stands, progress)
        store = CanopyStore(run.folder)
        return cls(lambda grid: store.read("height", grid)[0], store.grid, run.grid.crs, [])

"""The heights that stands are measured on, at 1 m, and what is doubtful about them."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable

import numpy as np

from ...core.errors import ForestLensError
from ...core.grid import Grid
from ...core.progress import Progress
from ...core.run import MANIFEST, Run
from ...core.stands.raster_names import names_other_measure
from ...core.text import later
from ..canopy_store import CanopyStore
from ..mapping.area import is_vast
from ..sources import HeightFiles, open_heights
from ..sources import crs as crss
from ..sources.header import listed
from .reading import Stands

_COARSE = 1.25
_NO_HEIGHTS = ("tcd", "forest_type", "rules", "overrides", "borderline", "familiarity", "correction_modes")
ESTIMATED = later(
    "These heights are estimated from imagery and too smooth for treetops, so the figures on treetops and edges "
    "are not to be trusted; use a height model from laser scanning."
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
        for path in listed(files.height):
            if path.with_name(MANIFEST).is_file() and path.stem in _NO_HEIGHTS:
                raise ForestLensError(
                    "{file} is a layer of a forest map that holds no heights; choose a canopy height model.",
                    file=path.name,
                )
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
                    "treetops are missed, and the figures on treetops and edges compare only with stands on the same "
                    "height model.",
                    file=file.name,
                    size=size,
                )
            )
        for path in listed(files.height):
            if path.name == "th.tif" and path.with_name(MANIFEST).is_file():
                warnings.append(ESTIMATED if Run.open(path).about.source == "image" else _WIDENED)
        if doubtful := [path for path in listed(files.height) if names_other_measure(path.stem)]:
            warnings.append(
                later(
                    "By its name, {file} holds no heights, but its values were read as heights; check that it "
                    "is a canopy height model.",
                    file=doubtful[0].name,
                )
            )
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

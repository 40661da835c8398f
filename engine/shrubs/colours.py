"""Imagery for trees and shrubs: four bands in one file, true colour with an infrared file, or true colour alone."""

from __future__ import annotations

import dataclasses

import numpy as np

from ...core.errors import ForestLensError
from ...core.grid import Grid
from ...core.progress import SILENT, Progress
from ...core.shrubs.labels import ndvi
from ...core.text import later
from ..sources import Imagery
from ..sources.bands import RGB
from ..sources.header import Paths, listed, read_headers
from ..sources.resample import Pixels

_FALSE_COLOUR = ("nir", "red", "green")
_COARSEST = 1.5


@dataclasses.dataclass(frozen=True)
class ShrubImagery:
    main: Imagery
    infrared: Imagery | None
    is_pair: bool
    """Whether `infrared` is a false-colour image, with a red and a green of its own."""

    @classmethod
    def open(
        cls,
        image: Paths,
        infrared: Paths,
        pixel_size: float,
        roles: str | None = None,
        crs: str | None = None,
        progress: Progress = SILENT,
    ) -> ShrubImagery:
        """`infrared` is a false-colour image (infrared, red, green) or the infrared band alone."""
        if not listed(image):
            raise ForestLensError("There is no imagery; give four-band imagery, or true and false colour.")
        if not listed(infrared):
            if not has_fourth_band(image, crs):
                raise ForestLensError(
                    "{image} has no near-infrared band, which tells plants from rock; give four-band "
                    "imagery, or a false-colour image beside it.",
                    image=listed(image)[0],
                    flag="--infrared",
                )
            whole = Imagery.open(image, pixel_size, (*RGB, "nir"), roles=roles, crs=crs, progress=progress)
            return cls(whole, None, False)
        if set(listed(image)) & set(listed(infrared)):
            raise ForestLensError(
                "The same file is given as imagery and as infrared; leave the infrared out for four-band imagery."
            )
        is_pair = read_headers(infrared, crs, progress)[0].layout.count >= 3
        bands = _FALSE_COLOUR if is_pair else ("nir",)
        return cls(
            Imagery.open(image, pixel_size, roles=roles, crs=crs, progress=progress),
            Imagery.open(infrared, pixel_size, bands, roles=bands, crs=crs, progress=progress),
            is_pair,
        )

    @classmethod
    def true_colour(
        cls, image: Paths, pixel_size: float, roles: str | None, crs: str | None, progress: Progress = SILENT
    ) -> ShrubImagery:
        """For a network that takes no infrared."""
        return cls(Imagery.open(image, pixel_size, roles=roles, crs=crs, progress=progress), None, False)

    def read(self, grid: Grid, pair: bool, progress: Progress = SILENT) -> Pixels:
        """Red, green, blue and any infrared; for a `pair` also the false-colour image's red and green."""
        values, valid = self.main.read(grid, progress)
        if self.infrared:
            more, known = self.infrared.read(grid, progress)
            values, valid = np.concatenate([values, more]), valid & known
        if pair and not self.is_pair:
            values = np.concatenate([values, values[:2]])
        return values[: 6 if pair else 4], valid

    @property
    def warnings(self) -> list[str]:
        size, file = self.main.mosaic.coarsest
        coarse = later(
            "{file} has pixels of {size:.1f} m, too coarse for single shrubs; 0.5 m or finer is best.",
            file=file.name,
            size=size,
        )
        return [*self.main.warnings, *([coarse] if size > _COARSEST else [])]


def has_fourth_band(image: Paths, crs: str | None) -> bool:
    return read_headers(image, crs)[0].layout.count >= 4


def greenness(image: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """NDVI, or NaN. The two images of a pair are enhanced separately, so its red is the false-colour one's."""
    return np.where(valid, ndvi(image[3], image[4 if len(image) == 6 else 0]), np.float32("nan"))

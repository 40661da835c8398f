"""Rasters of one band: terrain, and ready TH and TCD."""

from __future__ import annotations

import dataclasses
import functools
from typing import Any

import numpy as np
from rasterio.enums import Resampling
from rasterio.windows import Window

from ...core.errors import ForestLensError
from ...core.grid import Grid
from ...core.progress import SILENT, Progress
from ...core.text import later
from . import units
from .header import Header, Paths, read_headers
from .mosaic import Mosaic
from .resample import Pixels
from .sample import by_layout, sample, stored_values


@dataclasses.dataclass(frozen=True)
class Quantity:
    """Values beyond `low` and `high` are taken as a nodata value that the file does not declare."""

    name: str
    low: float
    high: float
    resampling: Resampling


TREE_HEIGHT = Quantity(later("a tree height raster"), -50, 1000, Resampling.max)
COVER = Quantity(later("a canopy density raster"), -0.5, 200, Resampling.bilinear)
TERRAIN = Quantity(later("a terrain model"), -500, 9000, Resampling.bilinear)


@dataclasses.dataclass(frozen=True)
class ValueLayout:
    """How to read the files of one layout."""

    quantity: Quantity
    unit: units.Unit
    count = 1
    dtype = np.float32

    def __call__(self, dataset: Any, header: Header, window: Window) -> Pixels:
        stored = stored_values(dataset, header, window)[None]
        values = (stored * np.float64(header.layout.scale) + header.layout.offset) * self.unit.metres
        valid = (values[0] >= self.quantity.low) & (values[0] <= self.quantity.high)
        return np.where(valid, values, 0).astype(np.float32), valid


@dataclasses.dataclass(frozen=True)
class Surface:
    mosaic: Mosaic
    measures: list[ValueLayout]

    @classmethod
    def open(
        cls,
        paths: Paths,
        quantity: Quantity,
        pixel_size: float = 1,
        *,
        unit: str | None = None,
        crs: str | None = None,
        progress: Progress = SILENT,
    ) -> Surface:
        """`unit` is m, dm, cm, mm or ft. Without it the file's own counts, and tree height's is guessed."""
        headers = read_headers(paths, crs, progress)
        measures = {layout: _measures(some, quantity, unit) for layout, some in by_layout(headers).items()}
        return cls(
            Mosaic(headers, measures, pixel_size, quantity.resampling, progress), list(measures.values())
        )

    def read(self, grid: Grid, progress: Progress = SILENT) -> np.ndarray:
        """Floats (rows, columns) in metres or per cent, with NaN for no data."""
        values, valid = self.mosaic.read(grid, progress)
        return np.where(valid, values[0], np.float32("nan"))

    @property
    def warnings(self) -> list[str]:
        return [measures.unit.doubt for measures in self.measures if measures.unit.doubt]

    @property
    def unit(self) -> str:
        return self.measures[0].unit.name


def refuse_picture(header: Header, wanted: str) -> None:
    layout = header.layout
    if layout.count >= 3 and (layout.dtype == "uint8" or "red" in layout.colours):
        raise ForestLensError(
            "{path} is a colour picture, not {wanted}; choose a raster that holds the values.",
            path=header.path,
            wanted=wanted,
        )


@functools.lru_cache(maxsize=16)
def _measures(headers: tuple[Header, ...], quantity: Quantity, unit: str | None) -> ValueLayout:
    first = headers[0]
    refuse_picture(first, quantity.name)
    if quantity == COVER:
        return ValueLayout(quantity, units.of_cover(first, _values(headers)))
    known = units.named(unit) if unit else units.declared(first)
    if not known and quantity == TREE_HEIGHT:
        from .heights.inspection import unit_of_tree_height  # which builds on this module

        known = unit_of_tree_height(headers)
    return ValueLayout(quantity, known or units.named("m"))


def _values(headers: tuple[Header, ...]) -> np.ndarray:
    layout = headers[0].layout
    stored = sample(headers)[0]
    stored = stored[~np.isin(stored, (255, 9999, 32767, 65535))]  # the usual undeclared nodata values
    values = stored.astype(np.float64) * layout.scale + layout.offset
    return values[values > -999]

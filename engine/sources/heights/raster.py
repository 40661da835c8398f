"""A canopy height model, read as its inspection found it to be."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np
from rasterio.enums import Resampling
from rasterio.windows import Window

from ....core.grid import Grid
from ....core.progress import SILENT, Progress
from ....core.text import later
from ..header import Header, Paths, read_headers
from ..mosaic import Mosaic
from ..resample import Pixels
from ..sample import by_layout, stored_values
from ..surface import refuse_picture
from ..units import TALLEST_TREE
from . import spikes
from .findings import Findings
from .inspection import codes_to_drop, inspect, is_gap, too_tall

DEEPEST = -50
_UNKNOWN = -1000
"""Stands for a code or a spike until the gaps are filled, so that it is not filled with them."""


@dataclasses.dataclass(frozen=True)
class _Metres:
    """Reads the files of one layout."""

    findings: Findings
    count = 1
    dtype = np.float32

    def __call__(self, dataset: Any, header: Header, window: Window) -> Pixels:
        found, layout = self.findings, header.layout
        wide, core = header.widened(window, spikes.REACH)
        stored = stored_values(dataset, header, wide)
        gap = is_gap(stored, found.codes)
        height = ((stored * np.float64(layout.scale) + layout.offset) * found.unit.metres).astype(np.float32)
        height[gap | (height < DEEPEST) | np.isin(stored, codes_to_drop(found, layout.scale))] = np.nan
        if not found.has_spikes and _is_largely_too_tall(height):
            raise too_tall(header, found.unit)
        height[spikes.find_spikes(height, header.pixel_size, found.spikes_above)] = np.nan
        height, gap = height[core], gap[core]
        if found.gaps == "ground":
            height[np.isnan(height) & ~gap] = _UNKNOWN
        valid = ~np.isnan(height)
        return np.where(valid, height, np.float32(0))[None], valid


def _is_largely_too_tall(height: np.ndarray) -> bool:
    """As a tile in another unit than the sample's is. Spikes do not come in solid sheets."""
    tall = height > TALLEST_TREE
    solid = tall[1:, 1:] & tall[:-1, 1:] & tall[1:, :-1] & tall[:-1, :-1]
    return bool(solid.sum() > 0.05 * tall.size and np.unique(height[tall]).size > 50)


class _Everywhere:
    count = 1
    dtype = np.float32

    def __call__(self, dataset: Any, header: Header, window: Window) -> Pixels:
        shape = window.height, window.width
        return np.zeros((1, *shape), np.float32), np.ones(shape, bool)


@dataclasses.dataclass(frozen=True)
class HeightRaster:
    mosaic: Mosaic
    findings: Findings
    """Of the first files, if they are of several layouts."""
    warnings: list[str]
    ground: Mosaic | None
    """The files whose gaps are ground. They are filled last, as another file may have trees there."""

    @classmethod
    def open(
        cls,
        paths: Paths,
        pixel_size: float = 1,
        *,
        unit: str | None = None,
        gaps: str | None = None,
        crs: str | None = None,
        progress: Progress = SILENT,
    ) -> HeightRaster:
        headers = read_headers(paths, crs, progress)
        found = {}
        for layout, some in by_layout(headers).items():
            refuse_picture(some[0], later("a canopy height model"))
            progress(None)
            found[layout] = inspect(some, unit or None, gaps or None)
        decoders = {layout: _Metres(findings) for layout, findings in found.items()}
        filled = [header for header in headers if found[header.layout].gaps == "ground"]
        return cls(
            Mosaic(headers, decoders, pixel_size, Resampling.max, progress),
            found[headers[0].layout],
            [warning for findings in found.values() for warning in findings.warnings],
            Mosaic(filled, dict.fromkeys(found, _Everywhere()), pixel_size, Resampling.max)
            if filled
            else None,
        )

    @property
    def coverages(self) -> list[Mosaic]:
        return [self.mosaic]

    def read(self, grid: Grid, progress: Progress = SILENT) -> np.ndarray:
        """Metres (rows, columns), with NaN for no data."""
        values, valid = self.mosaic.read(grid, progress)
        if self.ground:
            valid = (valid | self.ground.read(grid, progress)[1]) & (values[0] != _UNKNOWN)
        return np.where(valid, values[0], np.float32("nan"))

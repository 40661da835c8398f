"""Folders of small training images, which need not be georeferenced."""

from __future__ import annotations

import dataclasses
from pathlib import Path

import numpy as np
import rasterio
from rasterio.errors import RasterioIOError

from ...core.errors import ForestLensError
from ..sources import crs as crss
from ..sources.header import Header, Layout
from .places import nowhere, on_earth


@dataclasses.dataclass(frozen=True)
class PatchFile:
    header: Header
    """Its `crs` is empty if the position is unknown."""
    number: int

    @classmethod
    def open(cls, path: Path, number: int) -> PatchFile:
        try:
            with rasterio.open(path) as dataset:
                placed = dataset.crs and not dataset.transform.is_identity
                crs = placed and crss.canonical(dataset.crs.to_wkt())
                colours = tuple(colour.name for colour in dataset.colorinterp)
                names = tuple((text or "").lower() for text in dataset.descriptions)
                layout = Layout(dataset.dtypes[0], colours, names, "", dataset.scales[0], dataset.offsets[0])
                extent = dataset.transform, dataset.width, dataset.height
                nodata = dataset.nodata
        except (RasterioIOError, IndexError):
            raise ForestLensError(
                "{path} is damaged or not an image; remove or replace it.", path=path
            ) from None
        stamp = path.stat().st_size, path.stat().st_mtime_ns
        header = Header(
            path, stamp, crs or "", *extent, layout, nodata, has_mask=False, overviews=(), credit="", parts=()
        )
        return cls(header, number)

    @property
    def pixel_size(self) -> float | None:
        """Metres on the ground, if that is known."""
        size = (
            float(np.mean(crss.ground_size(self.header.crs, self.header.transform))) if self.header.crs else 0
        )
        return size if size > 0 else None

    def place(self, column: float, row: float) -> np.ndarray:
        if not self.pixel_size:
            return nowhere(self.number)
        x, y = self.header.transform * (column, row)
        return on_earth(self.header.crs, [x], [y])[0]

"""A GeoTIFF's JPEG tiles, decoded at half size.

The means of 2 × 2 pixels come straight from the coefficients, in about half the time that GDAL takes to decode
every pixel and we to average them.
"""

from __future__ import annotations

import functools
import io
import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image
from rasterio.errors import RasterioIOError
from rasterio.windows import Window

_HALF = 2
_SCAN, _SCAN_HEADER = b"\xff\xda", 14


def can_halve(dataset: Any) -> bool:
    """The usual orthophoto: three bytes to a pixel, in tiles of YCbCr."""
    structure = dataset.tags(ns="IMAGE_STRUCTURE")
    rows, columns = dataset.block_shapes[0]
    return (
        dataset.driver == "GTiff"
        and (structure.get("COMPRESSION"), structure.get("INTERLEAVE")) == ("YCbCr JPEG", "PIXEL")
        and dataset.dtypes == ("uint8",) * 3
        and rows == columns >= 128
        and rows % 16 == dataset.width % 2 == dataset.height % 2 == 0
    )


class Halved:
    """Stands in for an open dataset that `can_halve`. Windows are in the halved pixels."""

    def __init__(self, dataset: Any, path: Path) -> None:
        self._dataset, self._path = dataset, path
        self._side = dataset.block_shapes[0][0] // 2
        self._tables = bytes.fromhex(self._tag("JPEGTABLES"))[2:-2]  # without the start and end marks

    def read(self, indexes: Sequence[int], window: Window) -> np.ndarray:
        left, top, width, height = window.flatten()
        side = self._side
        rows, columns = (
            range(start // side, -(-(start + count) // side))
            for start, count in ((top, height), (left, width))
        )
        whole = Image.new("RGB", (width, height))
        try:
            with self._path.open("rb") as file:
                for row, column in itertools.product(rows, columns):
                    if size := int(self._tag(f"BLOCK_SIZE_{column}_{row}") or 0):  # a sparse file has none
                        file.seek(int(self._tag(f"BLOCK_OFFSET_{column}_{row}")))
                        whole.paste(self._decoded(file.read(size)), (column * side - left, row * side - top))
        except (OSError, ValueError) as error:
            raise RasterioIOError(str(error)) from error
        return np.stack([np.asarray(whole.getchannel(index - 1)) for index in indexes])

    def _decoded(self, stored: bytes) -> Image.Image:
        """Straight by the decoder: `Image.open` would take as long again to read each tile's header."""
        stream = stored[:2] + self._tables + stored[2:]
        if _size(stream[: stream.find(_SCAN) + _SCAN_HEADER]) != (_HALF * self._side,) * 2:
            raise OSError("a JPEG tile has the wrong size")  # the decoder would not notice
        return Image.frombytes("RGB", (self._side, self._side), stream, "jpeg", "RGB", "", _HALF, 0)

    def _tag(self, name: str) -> str:
        return self._dataset.get_tag_item(name, "TIFF", bidx=1) or ""


@functools.lru_cache(maxsize=8)
def _size(header: bytes) -> tuple[int, int]:
    return Image.open(io.BytesIO(header), formats=["JPEG"]).size

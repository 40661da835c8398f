"""Copying a layer that only QGIS can read into GeoTIFF tiles for the engine."""

from __future__ import annotations

import errno
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
)

from ...core.errors import ForestLensError
from ...core.files import replacing
from ...core.progress import Progress
from ...core.text import later
from .pieces import CopiedPiece
from .source import LayerSource

PAUSES: tuple[float, ...] = (0.5, 2)
"""Seconds before asking a server again for a picture with holes."""


def copy(
    source: LayerSource, pieces: Sequence[CopiedPiece], folder: Path, feedback: Any, progress: Progress
) -> list[str]:
    """Fill `folder` with the pieces, and return warnings. Those that an earlier try got whole are kept.

    `feedback` is a QgsRasterBlockFeedback, through which a cancel reaches a request that is under way.
    """
    holed = False
    for done, piece in enumerate(pieces):
        progress(done / len(pieces), later("Reading {source}", source=source.name))
        path, whole = folder / f"{piece.name}.tif", folder / f"{piece.name}.whole"
        if whole.exists():
            continue
        if source.is_picture:
            rgba = _picture(source, piece, feedback, progress)
            holed |= not rgba[3][piece.mapped].all()
            if rgba[3].any():
                _write(path, source, piece, rgba, gdal.GDT_Byte, None)
            if not rgba[3].all():
                continue
        else:
            _write(path, source, piece, *_values(source, piece, feedback, progress))
        whole.touch()
    if not any(folder.glob("*.tif")):
        raise ForestLensError(
            "The layer {source} gave no data here; check that it draws when you zoom in to 1:1000, "
            "and that a tile layer's maximum zoom level is the server's.",
            source=source.name,
        )
    warning = later(
        "{source} stayed blank in places, even when asked again; they are left as no data.",
        source=source.name,
    )
    return [warning] if holed else []


def _picture(source: LayerSource, piece: CopiedPiece, feedback: Any, progress: Progress) -> np.ndarray:
    """Red, green, blue and alpha. A server that is busy leaves holes, or sends one flat colour."""
    rgba = np.zeros((4, piece.height, piece.width), np.uint8)
    for pause in (0, *PAUSES):
        until = time.monotonic() + pause
        while time.monotonic() < until:
            progress(None)
            time.sleep(0.05)
        block = source.provider.block(1, piece.box, piece.width, piece.height, feedback)
        progress(None)
        if not block.isValid():
            continue
        words = np.frombuffer(bytes(block.data()), np.uint32).reshape(piece.height, piece.width)
        if words.min() == words.max() and words.size > 64**2:
            continue
        new = np.stack([(words >> shift).astype(np.uint8) for shift in (16, 8, 0, 24)])
        partly = (new[3] > 0) & (new[3] < 255)
        if block.dataType() == Qgis.DataType.ARGB32_Premultiplied:
            new[:3, partly] = np.rint(new[:3, partly] * (255 / new[3, partly])).clip(0, 255)
        new[3] = np.where(new[3] > 127, 255, 0)
        np.copyto(rgba, new, where=rgba[3] == 0)
        if rgba[3].all():
            break
    return rgba


def _values(
    source: LayerSource, piece: CopiedPiece, feedback: Any, progress: Progress
) -> tuple[list[bytes], int, Any]:
    """The bands' bytes, their GDAL type, and their nodata value."""
    blocks = [
        source.provider.block(band + 1, piece.box, piece.width, piece.height, feedback)
        for band in range(source.provider.bandCount())
    ]
    progress(None)
    if feedback.errors() or not all(block.isValid() for block in blocks):
        raise ForestLensError(
            "The layer {source} cannot be read here; copy or download its data again.", source=source.name
        )
    first = blocks[0]
    kind = _for_gdal(first.dataType())
    return (
        [bytes(block.data()) for block in blocks],
        kind,
        first.noDataValue() if first.hasNoDataValue() else None,
    )


def _write(
    path: Path, source: LayerSource, piece: CopiedPiece, bands: Any, kind: int, nodata: float | None
) -> None:
    options = ["TILED=YES", "COMPRESS=DEFLATE", "ZLEVEL=1", "PHOTOMETRIC=MINISBLACK"]
    size, box = (piece.width, piece.height), piece.box
    memory = gdal.GetDriverByName("MEM").Create("", *size, len(bands), kind)
    memory.SetGeoTransform(
        (box.xMinimum(), box.width() / size[0], 0, box.yMaximum(), 0, -box.height() / size[1])
    )
    memory.SetProjection(source.crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED_GDAL))
    for number, values in enumerate(bands, 1):
        band = memory.GetRasterBand(number)
        band.WriteRaster(0, 0, *size, values if isinstance(values, bytes) else values.tobytes())
        if source.is_picture:
            band.SetDescription(("red", "green", "blue", "alpha")[number - 1])
        elif (colour := _for_gdal(source.provider.colorInterpretation(number))) <= gdal.GCI_AlphaBand:
            band.SetColorInterpretation(colour)
        if nodata is not None:
            band.SetNoDataValue(nodata)
    with replacing(path) as scratch:
        try:
            written = (
                gdal.GetDriverByName("GTiff").CreateCopy(str(scratch), memory, options=options) is not None
            )
        except RuntimeError:  # if another plugin has turned GDAL's exceptions on
            written = False
        if not written:
            raise OSError(errno.ENOSPC, "No space left on device", str(path))


def _for_gdal(member: Any) -> int:
    """QGIS numbers data types and colours as GDAL does."""
    return int(getattr(member, "value", member))

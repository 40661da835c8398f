"""A layer as a file that the engine can read."""

from __future__ import annotations

import uuid
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingUtils, QgsProject, QgsVectorFileWriter

from ...core.errors import ForestLensError
from .area import crs_text
from .source import LayerSource


def raster_file(layer: Any, missing: str = "") -> str | None:
    """The file of a layer of a raster or of points. No layer gives None, or the error `missing` if there is one."""
    if layer is None:
        if missing:
            raise ForestLensError(missing)
        return None
    if (file := LayerSource(layer, "image").file) is None:
        raise ForestLensError(
            "This analysis needs the layer {name} as a file of its own; right-click it, choose "
            "Export, Save As, and use the GeoTIFF.",
            name=layer.name(),
        )
    return str(file)


def raster_crs(layer: Any) -> str | None:
    """For the `crs` of a job, which counts for files that name none."""
    return None if layer is None else crs_text(layer.crs())


def vector_file(layer: Any, missing: str) -> str:
    """A file with one layer, which holds what QGIS shows: with its filter, edits and joins."""
    if layer is None:
        raise ForestLensError(missing)
    if not layer.isValid():
        raise ForestLensError(
            "The layer {name} cannot be read; repair its data source in QGIS.", name=layer.name()
        )
    path = Path(QgsProcessingUtils.tempFolder()) / f"{uuid.uuid4().hex[:8]}" / "layer.gpkg"
    path.parent.mkdir(parents=True)
    error, reason, *_ = QgsVectorFileWriter.writeAsVectorFormatV3(
        layer, str(path), QgsProject.instance().transformContext(), copy_options()
    )
    if error != QgsVectorFileWriter.WriterError.NoError:
        raise ForestLensError(
            "The layer {name} cannot be copied ({reason}); save it as a GeoPackage.",
            name=layer.name(),
            reason=reason,
        )
    return str(path)


def copy_options() -> QgsVectorFileWriter.SaveVectorOptions:
    """For a passing copy of a vector layer, as a GeoPackage."""
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.layerName, options.fileEncoding = "GPKG", "layer", "UTF-8"
    # Names of our own, so that columns called fid or geom stay plain columns.
    options.layerOptions = ["FID=forestlens_row", "GEOMETRY_NAME=forestlens_shape", "SPATIAL_INDEX=NO"]
    return options

"""A layer of a raster or of points, as a file that the engine reads or as something that QGIS must copy for it."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsPointCloudLayer

from ...core.errors import ForestLensError
from ..qgis_versions import attribution, set_attribution
from .area import bounds_of, crs_text

ENGINE_READS = {".tif", ".tiff", ".vrt", ".jp2", ".jpg", ".jpeg", ".png", ".img", ".asc", ".bil", ".xyz"}
_BEYOND_THE_ENGINE = re.compile(rb"/vsi|://|\.(ecw|sid|xml)</Source", re.IGNORECASE)
_PICTURES = (Qgis.DataType.ARGB32, Qgis.DataType.ARGB32_Premultiplied)


def is_point_cloud(layer: Any) -> bool:
    return isinstance(layer, QgsPointCloudLayer)


def is_picture(layer: Any) -> bool:
    """Whether it arrives drawn, as from WMS, WMTS and XYZ, and not as bands of values."""
    return layer.isValid() and not is_point_cloud(layer) and layer.dataProvider().dataType(1) in _PICTURES


def holds_heights(layer: Any) -> bool:
    """A guess: points, or one band that is neither drawn nor a palette."""
    return is_point_cloud(layer) or (
        layer.isValid()
        and layer.bandCount() == 1
        and not (is_picture(layer) or layer.dataProvider().colorTable(1))
    )


class LayerSource:
    """Make it in the main thread. It keeps no hold on the layer, so any one thread may then use it."""

    def __init__(self, layer: Any, role: str) -> None:
        self.name, self.role, self.uri, self.crs = layer.name(), role, layer.source(), layer.crs()
        if not layer.isValid():
            raise ForestLensError(
                "The layer {name} cannot be read; repair its data source in QGIS.", name=self.name
            )
        if not (self.crs.isValid() or is_point_cloud(layer)):  # the engine may find one that QGIS did not
            raise ForestLensError(
                "The layer {name} has no coordinate reference system (CRS); right-click it and choose "
                "Layer CRS, Set Layer CRS.",
                name=self.name,
            )
        self.is_picture = is_picture(layer)
        if self.is_picture and role != "image":
            raise ForestLensError(
                "The layer {name} is a picture and holds no heights; choose a raster of values.",
                name=self.name,
            )
        provider = layer.dataProvider()
        self.credit = "; ".join(layer.metadata().rights()) or attribution(layer)
        self.extent = layer.extent()
        self.file = point_file(layer) if is_point_cloud(layer) else _file(layer, role)
        self.provider: Any = None if self.file else provider.clone()
        self.resolutions: list[float] = [] if is_point_cloud(layer) else sorted(provider.nativeResolutions())
        """The sizes that its pixels come in, in its CRS's units. Empty if it draws at any size."""
        if not (self.resolutions or is_point_cloud(layer)) and provider.xSize():
            self.resolutions = [layer.rasterUnitsPerPixelX() * 2**level for level in range(16)]

    def description(self) -> dict[str, Any]:
        """The `layer` of the estimate job."""
        return {
            "source": "height" if self.role in ("surface", "points") else self.role,
            "role": self.role,
            "name": self.name,
            "crs": crs_text(self.crs),
            "extent": bounds_of(self.extent),
            "pixel_size": min(self.resolutions, default=None),
        }


def point_file(layer: Any) -> Path:
    """The file of a point cloud layer. QGIS cannot copy one for the engine, as it can a raster."""
    path, own_crs = Path(layer.source()), layer.dataProvider().crs()
    if path.suffix.lower() not in (".las", ".laz", ".vpc") or "://" in layer.source() or not path.is_file():
        raise ForestLensError(
            "The points of {name} are not in a LAS, LAZ or COPC file on this computer; download or "
            "export them.",
            name=layer.name(),
        )
    if own_crs.isValid() and own_crs != layer.crs():
        raise ForestLensError(
            "The layer {name} was given another CRS than its file names; export it with the right one.",
            name=layer.name(),
        )
    return path.absolute()


def _file(layer: Any, role: str) -> Path | None:
    """The layer's file, if the engine would see in it what QGIS does."""
    if layer.providerType() != "gdal":
        return None
    path, own_crs = Path(layer.source()), layer.dataProvider().crs()
    try:
        if path.suffix.lower() not in ENGINE_READS or not path.is_file():
            return None
        if path.suffix.lower() == ".vrt" and any(
            map(_BEYOND_THE_ENGINE.search, re.findall(rb"<Source(?:Filename|Dataset).*", path.read_bytes()))
        ):
            return None
    except OSError:  # a connection string, too long for a path
        return None
    if own_crs.isValid():
        return path.absolute() if own_crs == layer.crs() else None
    return path.absolute() if role != "dem" else None  # the engine is told only the main layer's CRS


def credit(layer: Any, text: str) -> None:
    """Put the source's credit where layouts and later maps find it."""
    metadata = layer.metadata()
    metadata.setRights([text])
    layer.setMetadata(metadata)
    set_attribution(layer, text)


def fetched_title(about: dict[str, Any]) -> str:
    """A name for one of the fetch job's layers."""
    years = "–".join(map(str, sorted({about["years"][0], about["years"][-1]})))
    return f"{about['title']} {years}"

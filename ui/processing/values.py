"""From what a user chose in Processing to the arguments of a job."""

from __future__ import annotations

import dataclasses
from collections.abc import Container
from pathlib import Path
from typing import Any

from ...core.definition import KEYS
from ...core.jobs import kinds
from ...core.jobs.declaration import Option
from ..inputs.area import ChosenArea, crs_text
from ..inputs.files import raster_crs, raster_file
from .running import Values

_TABLES = ["gpkg", "shp", "geojson", "csv", "tsv", "txt", "xlsx"]


@dataclasses.dataclass(frozen=True)
class ChosenValues:
    algorithm: Any
    options: dict[str, Option]
    parameters: Values
    context: Any
    feedback: Any

    def inputs(self, without: Container[str] = ()) -> Values:
        """All but what is written. Layers belong to the main thread, so call it there."""
        options = [option for name, option in self.options.items() if name not in without]
        arguments: Values = {}
        for option in options:
            if not isinstance(option.kind, (kinds.OutputPath, kinds.AreaPolygons)):
                arguments |= self._arguments(option)
        for option in options:
            if (
                isinstance(option.kind, kinds.CrsName)
                and option.kind.of_rasters
                and not arguments[option.name]
            ):
                layers = [
                    self._point_cloud(each)
                    for each in options
                    if isinstance(each.kind, kinds.InputPointClouds)
                ]
                layers += [self.raster(each) for each in options if isinstance(each.kind, kinds.InputRasters)]
                arguments[option.name] = next(filter(None, map(raster_crs, layers)), None)
        return {name: value for name, value in arguments.items() if value is not None}

    def destinations(self) -> dict[str, str]:
        """By option, as they were given. Call it in the thread that runs, whose context loads the layers."""
        found = {}
        for name, option in self.options.items():
            if isinstance(option.kind, (kinds.OutputVectors, kinds.OutputRaster)):
                found[name] = self._as("OutputLayer", option.parameter)
            elif isinstance(option.kind, kinds.OutputPath):
                found[name] = self._as("FileOutput", option.parameter)
        return found

    def raster(self, option: Option) -> Any:
        """A layer that has no CRS takes the one that was given."""
        layer = self._as("RasterLayer", option.parameter)
        if layer is not None and not layer.crs().isValid() and (crs := self._as("Crs", "CRS")).isValid():
            layer = layer.clone()
            layer.setCrs(crs)
        return layer

    def area(self) -> ChosenArea:
        polygons = self._as("Source", "POLYGONS")
        area = (
            ChosenArea()
            if polygons is None
            else ChosenArea.of_features(polygons.getFeatures(), polygons.sourceCrs())
        )
        if not self.parameters.get("EXTENT"):
            return area
        crs = area.crs if area.polygons else self._as("ExtentCrs", "EXTENT")
        return ChosenArea(
            crs, self.algorithm.parameterAsExtent(self.parameters, "EXTENT", self.context, crs), area.polygons
        )

    def _as(self, what: str, parameter: str) -> Any:
        return getattr(self.algorithm, f"parameterAs{what}")(self.parameters, parameter, self.context)

    def _arguments(self, option: Option) -> Values:
        if isinstance(option.kind, kinds.BoundingBox):
            return self.area().arguments()
        if isinstance(option.kind, kinds.InputVectors):
            return self._vectors(option, option.kind)
        if option.name == "settings":
            keys = (f"{key}={text}" for key in KEYS if (text := self._as("String", key.upper())))
            return {option.name: [*(self._value(option) or ()), *keys]}
        return {option.name: self._value(option)}

    def _value(self, option: Option) -> Any:
        kind = option.kind
        if isinstance(kind, kinds.Switch):
            return self._as("Boolean", option.parameter)
        if isinstance(kind, kinds.CrsName):
            return crs_text(self._as("Crs", option.parameter))
        if isinstance(kind, kinds.InputRasters):
            return raster_file(self.raster(option))
        if isinstance(kind, kinds.InputPointClouds):
            paths = [self._as("File", option.parameter + ending) for ending in ("", "_FOLDER")]
            return kind.read([*paths, raster_file(self._point_cloud(option)) or ""], option.name) or None
        if isinstance(kind, kinds.InputPath):  # in full, since the engine has another working folder
            return kind.read(self._as("File", option.parameter), option.name) or None
        if not (text := self._as("String", option.parameter).strip()):
            return None
        value = kind.split(text) if isinstance(kind, kinds.Texts) else option.read(text)
        return None if value == option.usual else value

    def _point_cloud(self, option: Option) -> Any:
        return self._as("PointCloudLayer", f"{option.parameter}_LAYER")

    def _vectors(self, option: Option, kind: kinds.InputVectors) -> Values:
        """A selection, unsaved edits or a layer that is no file of ours are saved for the engine."""
        if not self.parameters.get(option.parameter):
            return {}
        shown = self._as("VectorLayer", option.parameter)
        as_is = (
            []
            if shown is not None and shown.isModified()
            else _TABLES
            if kind.geometry == "any"
            else ["gpkg"]
        )
        file, layer = self.algorithm.parameterAsCompatibleSourceLayerPathAndLayerName(
            self.parameters, option.parameter, self.context, as_is, "gpkg", self.feedback
        )
        file = str(Path(file).absolute())
        if kind.layer_option:
            return {option.name: file, kind.layer_option: layer or None}
        return {option.name: f"{file}|layername={layer}" if layer else file}

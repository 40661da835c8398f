"""The parameter for each kind of option, and the output for each kind of result."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import Any

from qgis import core as qgis

from ...core.definition import KEYS, PRESETS
from ...core.jobs import kinds
from ...core.jobs.declaration import JobOutput, Option
from ...core.text import tr

_SOURCES = qgis.QgsProcessing.SourceType
_GEOMETRIES = {
    "polygon": _SOURCES.TypeVectorPolygon,
    "point": _SOURCES.TypeVectorPoint,
    "any": _SOURCES.TypeVector,
}
_OUTPUTS = {
    "number": qgis.QgsProcessingOutputNumber,
    "hectares": qgis.QgsProcessingOutputNumber,
    "raster": qgis.QgsProcessingOutputRasterLayer,
    "rasters": qgis.QgsProcessingOutputMultipleLayers,
    "vector": qgis.QgsProcessingOutputVectorLayer,
    "file": qgis.QgsProcessingOutputFile,
}


def output_for(output: JobOutput) -> Any:
    return _OUTPUTS[output.kind](
        output.name, _titled(output.label, "ha" if output.kind == "hectares" else "")
    )


def parameters_for(options: dict[str, Option]) -> Iterator[Any]:
    """The keys of a definition each have a parameter, beside the one that changes any of them."""
    for option in options.values():
        yield described(_parameter(option, options), tr(option.help), option.advanced)
        if isinstance(option.kind, kinds.InputPointClouds):  # no one parameter takes all three
            name, folders = option.parameter, qgis.QgsProcessingParameterFile.Behavior.Folder
            for other in (
                qgis.QgsProcessingParameterFile(
                    f"{name}_FOLDER", tr("Folder of lidar tiles"), folders, optional=True
                ),
                qgis.QgsProcessingParameterPointCloudLayer(
                    f"{name}_LAYER", tr("Point cloud layer"), optional=True
                ),
            ):
                yield described(other, tr("In place of one file of lidar points"), option.advanced)
        if option.name == "settings":
            for name, key in KEYS.items():
                number = _number(
                    name.upper(), key.label, kinds.Number(key.low, key.high, key.step, key.unit), None, True
                )
                yield described(number, tr("As in the chosen definition, if left out"), advanced=True)


def described(parameter: Any, help: str, advanced: bool = False) -> Any:
    parameter.setHelp(help)
    if advanced:
        parameter.setFlags(parameter.flags() | qgis.QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return parameter


def _parameter(option: Option, options: dict[str, Option]) -> Any:
    kind, name, title, initial = option.kind, option.parameter, tr(option.label), option.initial
    optional = not option.required and initial is None
    if isinstance(kind, kinds.OutputPath):
        return _destination(kind, name, title, optional and option.name != "out")
    if isinstance(kind, kinds.Switch):
        return qgis.QgsProcessingParameterBoolean(name, title, initial)
    if isinstance(kind, kinds.Number):
        return _number(name, option.label, kind, initial, optional)
    if isinstance(kind, kinds.OneOf):
        return _named_choice(name, title, kind.spellings(), initial)
    if isinstance(kind, kinds.DefinitionName):
        return _named_choice(name, title, sorted(path.stem for path in PRESETS.glob("*.json")), initial)
    if isinstance(kind, kinds.Column):
        return qgis.QgsProcessingParameterField(
            name, title, initial, options[kind.of].parameter, optional=True
        )
    if isinstance(kind, kinds.CrsName):
        return qgis.QgsProcessingParameterCrs(name, title, optional=optional)
    if isinstance(kind, kinds.BoundingBox):
        return qgis.QgsProcessingParameterExtent(name, title, optional=optional)
    if isinstance(kind, kinds.InputRasters):
        return qgis.QgsProcessingParameterRasterLayer(name, title, optional=optional)
    if isinstance(kind, kinds.InputVectors):
        return qgis.QgsProcessingParameterFeatureSource(
            name, title, [_GEOMETRIES[kind.geometry]], optional=optional
        )
    if isinstance(kind, kinds.InputFile):
        return qgis.QgsProcessingParameterFile(
            name, title, extension=kind.suffix.lstrip("."), optional=optional
        )
    if isinstance(kind, kinds.InputFolder):
        folder = qgis.QgsProcessingParameterFile.Behavior.Folder
        return qgis.QgsProcessingParameterFile(name, title, folder, optional=optional)
    return qgis.QgsProcessingParameterString(name, title, initial, optional=optional)


def _destination(kind: kinds.OutputPath, name: str, title: str, optional: bool) -> Any:
    if isinstance(kind, kinds.OutputVectors):
        return qgis.QgsProcessingParameterVectorDestination(
            name, title, _GEOMETRIES[kind.geometry], None, optional
        )
    if isinstance(kind, kinds.OutputRaster):
        return qgis.QgsProcessingParameterRasterDestination(name, title, None, optional)
    if isinstance(kind, kinds.OutputFile):
        files = f"{kind.suffix[1:].upper()} (*{kind.suffix})"
        return qgis.QgsProcessingParameterFileDestination(
            name, title, files, None, optional, kind.unasked or not optional
        )
    return qgis.QgsProcessingParameterFolderDestination(name, title, None, optional)


def _number(name: str, label: str, kind: kinds.Number, initial: float | None, optional: bool) -> Any:
    types = qgis.QgsProcessingParameterNumber.Type
    number = qgis.QgsProcessingParameterNumber(
        name,
        _titled(label, kind.unit),
        types.Integer if isinstance(kind, kinds.WholeNumber) else types.Double,
        initial,
        optional,
    )
    if kind.step >= 0.01 and not isinstance(kind, kinds.WholeNumber):
        number.setMetadata({"widget_wrapper": {"decimals": 2}})
    if math.isfinite(kind.high):
        number.setMinimum(kind.low)
        number.setMaximum(min(kind.high, 2**31 - 1))  # beyond that, its spin box overflows
    return number


def _named_choice(name: str, title: str, names: Iterable[str], initial: object) -> Any:
    """By name, not by position, so that a saved model keeps its meaning when choices are added."""
    default = None if initial is None else str(initial)
    return qgis.QgsProcessingParameterEnum(name, title, list(names), False, default, default is None, True)


def _titled(label: str, unit: str) -> str:
    return f"{tr(label)} ({unit})" if unit else tr(label)

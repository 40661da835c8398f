"""The parameters and outputs of algorithms that read or make a run."""

from __future__ import annotations

import re
import uuid
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingOutputNumber,
    QgsProcessingOutputRasterLayer,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFile,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterString,
    QgsProcessingUtils,
)

from ...core.classes import ABBREVIATIONS, FOREST_TYPES
from ...core.definition import KEYS, PRESETS
from ...core.run import Run
from ...core.text import tr
from ..layers import ROLE, STACK, TITLES
from ..qgis_versions import set_attribution
from .algorithm import Algorithm, Values
from .loading import load_later
from .parameters import (
    folder,
    named_choice,
)

_RASTERS = ("forest_type", "rules", "th", "tcd", "correction_modes")


def add_run(algorithm: Algorithm) -> None:
    algorithm.add(
        folder("RUN", tr("Map (its folder)"), optional=False),
        tr("The folder of a finished map, which holds run.json"),
    )


def add_definition(algorithm: Algorithm, default: str | None) -> None:
    names = sorted(path.stem for path in PRESETS.glob("*.json"))
    algorithm.add(
        named_choice("DEFINITION", tr("Forest definition"), names, default), tr("One of the presets")
    )
    algorithm.add(
        QgsProcessingParameterFile("DEFINITION_FILE", tr("Definition file"), extension="json", optional=True),
        tr("A definition that you have saved. It is used in place of the preset."),
        advanced=True,
    )
    algorithm.add(
        QgsProcessingParameterString("SETTINGS", tr("Changes to the definition"), optional=True),
        tr("Such as tree_height=5; min_area=5000. The keys are {keys}.").format(keys=", ".join(KEYS)),
    )
    algorithm.add(
        QgsProcessingParameterFile("SHRUBS", tr("Shrub map"), extension="tif", optional=True),
        tr("It settles whether low vegetation is shrub forest, where the rules leave that open"),
        advanced=True,
    )


def definition(algorithm: Algorithm, parameters: Values, context: Any) -> Values:
    preset, file, changes = (
        algorithm.parameterAsString(parameters, name, context)
        for name in ("DEFINITION", "DEFINITION_FILE", "SETTINGS")
    )
    settings = re.split(r"[,;\s]+(?=\w+\s*=)", changes.strip(",; \n"))  # a comma may be a decimal one
    return {
        "definition": str(Path(file).absolute()) if file else preset or None,
        "settings": list(filter(None, settings)),
        "shrubs": algorithm.file(parameters, "SHRUBS", context),
    }


def add_result(algorithm: Algorithm) -> None:
    algorithm.add(
        QgsProcessingParameterBoolean("LOAD", tr("Add the forest map to the project"), True),
        tr("The dock can then edit and explain it"),
    )
    algorithm.add(
        QgsProcessingParameterFolderDestination("OUTPUT", tr("Folder for the new map")),
        tr("A new or empty folder. A map is never overwritten."),
    )
    for name in _RASTERS:
        algorithm.addOutput(QgsProcessingOutputRasterLayer(name.upper(), tr(TITLES[name])))
    for key, entry in zip(ABBREVIATIONS, FOREST_TYPES):
        algorithm.addOutput(QgsProcessingOutputNumber(f"{key}_HA", f"{tr(entry.name)} (ha)"))


def destination(algorithm: Algorithm, parameters: Values, context: Any, feedback: Any) -> Path:
    """The path of OUTPUT, whether a file or a folder."""
    out = Path(algorithm.parameterAsFileOutput(parameters, "OUTPUT", context)).absolute()
    if Path(QgsProcessingUtils.tempFolder()) in out.parents:
        feedback.pushWarning(tr("The result is in a temporary folder, which QGIS deletes when it closes."))
    return out


def outputs(algorithm: Algorithm, parameters: Values, context: Any, out: str) -> Values:
    run = Run.open(out)

    def show_to_dock(layer: Any) -> None:
        layer.setCustomProperty(STACK, uuid.uuid4().hex)
        layer.setCustomProperty(ROLE, "forest_type")
        set_attribution(layer, "; ".join(run.about.credits))

    if algorithm.parameterAsBoolean(parameters, "LOAD", context):
        title = f"{tr(TITLES['forest_type'])} {run.folder.name}"
        load_later(context, str(run.path("forest_type")), title, "FOREST_TYPE", show_to_dock)
    return {
        "OUTPUT": out,
        **{name.upper(): str(run.path(name)) if run.has(name) else None for name in _RASTERS},
        **{f"{key}_HA": hectares for key, hectares in run.areas.items()},
    }

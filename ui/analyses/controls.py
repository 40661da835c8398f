"""The dock's control for each kind of option, and the value that it holds."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from qgis.gui import QgsFieldComboBox
from qgis.PyQt.QtWidgets import QComboBox, QDoubleSpinBox, QLineEdit, QWidget

from ...core.errors import ForestLensError
from ...core.jobs import kinds
from ...core.jobs.declaration import Option
from ...core.text import tr
from .. import widgets
from ..inputs.area_choice import AreaChoice
from ..inputs.files import raster_file, vector_file
from ..qgis_versions import POINTS, POLYGONS, RASTERS, TABLES
from ..workspace import Workspace
from .choosers import (
    HeightChoice,
    LayerChoice,
    ModelChoice,
    PathChoice,
    WrappingCheckBox,
    is_imagery,
    is_outlines,
    is_satellite_scene,
    is_shrub_map,
)

_SUITS = {
    "imagery": is_imagery,
    "satellite": is_satellite_scene,
    "shrubs": is_shrub_map,
}
_GEOMETRIES = {"polygon": POLYGONS, "point": POINTS, "any": POINTS | POLYGONS | TABLES}


def control_for(option: Option, workspace: Workspace, others: Mapping[str, Any]) -> QWidget:
    """`others` are the controls of the options above it. For a run, a tick stands for the current map."""
    kind = option.kind
    if isinstance(kind, (kinds.Switch, kinds.InputRun)):
        return WrappingCheckBox(tr(option.label), bool(option.initial))
    if isinstance(kind, kinds.Number):
        return _spin_box(kind, option.initial)
    if isinstance(kind, kinds.OneOf):
        return _combo_box(kind, option.initial)
    if isinstance(kind, kinds.Column):
        return _field_box(others[kind.of], option.initial)
    if isinstance(kind, kinds.BoundingBox):
        return AreaChoice(workspace.canvas)
    if isinstance(kind, kinds.InputRasters):
        return (
            HeightChoice(RASTERS) if kind.holds == "heights" else LayerChoice(RASTERS, _SUITS.get(kind.holds))
        )
    if isinstance(kind, kinds.InputVectors):
        return LayerChoice(_GEOMETRIES[kind.geometry], is_outlines)
    if isinstance(kind, kinds.InputModel) and kind.method:
        return ModelChoice(kind.method, kind.suffix)
    if isinstance(kind, kinds.InputFile):
        files = f"{kind.suffix[1:].upper()} (*{kind.suffix})" if kind.suffix else f"{tr('All files')} (*)"
        return PathChoice(tr(option.help), files)
    if isinstance(kind, kinds.InputFolder):
        return PathChoice(tr(option.help))
    line = QLineEdit(option.initial or "")
    line.setPlaceholderText(tr("Guessed") if isinstance(kind, kinds.Text) else "")
    return line


def value_of(control: Any, option: Option, workspace: Workspace) -> Any:
    """None if it is left out or holds the usual value."""
    value = _held(control, option, workspace)
    if value is None and option.required:
        raise _missing(control, tr(option.label))
    return None if value == option.usual else value


def copy_value(source: Any, target: Any) -> None:
    if isinstance(source, LayerChoice):
        target.setLayer(source.currentLayer())
    elif isinstance(source, QComboBox):
        target.setCurrentIndex(source.currentIndex())
    elif isinstance(source, QLineEdit):
        target.setText(source.text())


def _held(control: Any, option: Option, workspace: Workspace) -> Any:
    kind = option.kind
    if isinstance(kind, kinds.InputRun):
        return workspace.run.folder if workspace.run and control.isChecked() else None
    if isinstance(kind, kinds.Switch):
        return control.isChecked()
    if isinstance(kind, kinds.Number):
        return control.value() if control.value() >= kind.low else None
    if isinstance(kind, kinds.OneOf):
        return control.currentData()
    if isinstance(kind, kinds.Column):
        return control.currentField() or None
    if isinstance(kind, kinds.InputRasters):
        return raster_file(control.currentLayer())
    if isinstance(kind, kinds.InputVectors):
        return None if control.currentLayer() is None else vector_file(control.currentLayer(), "")
    if isinstance(kind, kinds.InputPath):
        return control.path
    return (kind.split(control.text()) if isinstance(kind, kinds.Texts) else control.text().strip()) or None


def _missing(control: QWidget, label: str) -> ForestLensError:
    if isinstance(control, ModelChoice):
        return ForestLensError("There is no model yet; train one, or choose its file.")
    if isinstance(control, LayerChoice):
        return ForestLensError(
            "No layer is chosen under “{label}”; choose one, or add one to the project.", label=label
        )
    return ForestLensError("Nothing is chosen under “{label}”; fill it in.", label=label)


def _spin_box(kind: kinds.Number, initial: float | None) -> QDoubleSpinBox:
    """If the option may be left out, one step below its range says so."""
    box, decimals = widgets.steady(QDoubleSpinBox()), 0 if kind.step % 1 == 0 else 2
    low = math.ceil(max(kind.low, -1e9) * 10**decimals - 1e-9) / 10**decimals
    box.setDecimals(decimals)
    box.setRange(low - kind.step if initial is None else low, min(kind.high, 1e9))
    box.setSingleStep(kind.step)
    box.setSuffix(f" {kind.unit}" if kind.unit else "")
    box.setSpecialValueText(tr("Automatic") if initial is None else "")
    box.setValue(box.minimum() if initial is None else initial)
    return box


def _combo_box(kind: kinds.OneOf, initial: object) -> QComboBox:
    box = widgets.narrow(QComboBox())
    if initial is None:
        box.addItem(tr(kind.left_out) if kind.left_out else tr("Automatic"), None)
    for spelling, value in kind.spellings().items():
        box.addItem(tr(kind.values[value]) if isinstance(kind.values, Mapping) else spelling, value)
        if value == initial:
            box.setCurrentIndex(box.count() - 1)
    return box


def _field_box(layers: LayerChoice, initial: str | None) -> QgsFieldComboBox:
    box = widgets.narrow(QgsFieldComboBox())

    def follow(layer: Any) -> None:
        box.setLayer(layer)
        if initial:
            box.setField(initial)

    layers.layerChanged.connect(follow)
    follow(layers.currentLayer())
    return box

"""A sheet's own layers. They are copies, so that its picture and its hectares agree after any edit of the map."""

from __future__ import annotations

import itertools
import shutil
from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis.core import (
    QgsFillSymbol,
    QgsPalLayerSettings,
    QgsRasterLayer,
    QgsRuleBasedRenderer,
    QgsTextBufferSettings,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)

from ...core import compartments
from ...core.classes import FOREST_TYPES, NODATA, Entry
from ...core.errors import ForestLensError
from ...core.run import Run
from ...core.styles import classes_style, write_style
from ...core.text import tr
from ..layers import OF_A_SHEET
from .typesetter import text_format

_VEIL, UNMAPPED_COLOUR = Entry(NODATA, compartments.UNMAPPED.title, "#b4b4b4"), "#dadada"
"""Half transparent over the imagery, and as that looks on paper."""
_OPACITY = 0.5
_LEAST_MARGIN = 5000


def new_folder(pdf: Path) -> Path:
    """Its name, beside the PDF. It is not made yet."""
    names = (f"{pdf.stem}-layers" + f"-{number}" * (number > 1) for number in itertools.count(1))
    return next(path for path in map(pdf.with_name, names) if not path.exists())


def compartments_file(folder: Path) -> Path:
    return folder / f"{compartments.LAYER}.gpkg"


def forest_layer(run: Run, folder: Path) -> Any:
    """It reaches far beyond the map, to veil what was not mapped: that would pass for non-forest."""
    folder.mkdir(parents=True, exist_ok=True)
    copy, veiled = folder / "forest_type.tif", folder / "forest_type.vrt"
    shutil.copyfile(run.path("forest_type"), copy)
    bounds = run.grid.grown(max(_LEAST_MARGIN, 2 * max(run.grid.shape))).bounds
    gdal.BuildVRT(str(veiled), [str(copy)], outputBounds=bounds, hideNodata=True)
    write_style(veiled, classes_style([*FOREST_TYPES, _VEIL], _OPACITY))
    layer = QgsRasterLayer(str(veiled), tr("Forest type"))
    if not layer.isValid():
        raise ForestLensError("QGIS cannot open {path}; choose a raster such as a GeoTIFF.", path=copy)
    return layer


def compartment_layer(folder: Path, name: str) -> Any:
    """The page's own compartment is outlined boldly. `name` is an expression."""
    layer = QgsVectorLayer(f"{compartments_file(folder)}|layername={compartments.LAYER}", tr("Compartments"))
    rules = QgsRuleBasedRenderer.Rule(None)
    for width, only in ((0.25, ""), (0.8, "$id = @atlas_featureid")):
        symbol = _outline("white", width + 0.5)
        symbol.appendSymbolLayer(_outline("black", width).takeSymbolLayer(0))
        symbol.symbolLayer(1).setRenderingPass(1)
        rules.appendChild(QgsRuleBasedRenderer.Rule(symbol, filterExp=only))
    layer.setRenderer(QgsRuleBasedRenderer(rules))
    halo, look, labels = QgsTextBufferSettings(), text_format(9, bold=True), QgsPalLayerSettings()
    halo.setEnabled(True)
    halo.setSize(0.7)
    look.setBuffer(halo)
    labels.fieldName, labels.isExpression, labels.centroidInside = name, True, True
    labels.setFormat(look)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)
    return layer


def imagery_of(run: Run, project: Any) -> list[Any]:
    """What the map was made from: the project's layers of it, or else its files that are still there."""
    files = run.about.inputs.get("image") or ()
    rasters = [layer for layer in project.mapLayers().values() if isinstance(layer, QgsRasterLayer)]
    loaded = [layer for layer in rasters if Path(layer.source()) in map(Path, files) or layer.name() in files]
    opened = (QgsRasterLayer(file, Path(file).stem) for file in files if Path(file).is_file())
    return [layer for layer in loaded or opened if layer.isValid()]


def keep_in(project: Any, title: str, layers: list[Any]) -> None:
    """Those that the project lacks go into a group at its foot, which is not shown on the canvas."""
    group = project.layerTreeRoot().addGroup(title)
    group.setItemVisibilityChecked(False)
    for layer in layers:
        if project.mapLayer(layer.id()) is None:
            layer.setCustomProperty(OF_A_SHEET, True)
            group.addLayer(project.addMapLayer(layer, False))
    group.setExpanded(False)


def _outline(colour: str, width: float) -> Any:
    return QgsFillSymbol.createSimple({"style": "no", "outline_color": colour, "outline_width": str(width)})

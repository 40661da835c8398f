"""The steps after the first map, on the sample with made-up compartments and a made-up felling."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import driver
from osgeo import gdal
from qgis.core import QgsFeature, QgsGeometry, QgsPointXY, QgsProject, QgsVectorLayer

# Corners in metres from the map's north-west corner.
COMPARTMENTS = {
    "007": [(5, 5), (120, 5), (105, 125), (5, 135)],
    "008": [(120, 5), (225, 5), (225, 110), (105, 125)],
    "009": [(5, 135), (105, 125), (225, 110), (225, 240), (5, 240)],
}
FELLED = {"felled": [(135, 120), (205, 112), (212, 180), (150, 192)]}


def polygon_layer(controller: Any, name: str, polygons: dict[str, list[tuple[int, int]]]) -> Any:
    grid = controller.workspace.run.grid
    layer = QgsVectorLayer(f"Polygon?crs={grid.crs}&field=Number:string", name, "memory")
    for number, corners in polygons.items():
        feature = QgsFeature(layer.fields())
        feature["Number"] = number
        feature.setGeometry(
            QgsGeometry.fromPolygonXY([[QgsPointXY(grid.west + x, grid.north - y) for x, y in corners]])
        )
        layer.dataProvider().addFeature(feature)
    layer.updateExtents()
    outline = {"style": "no", "outline_color": "white", "outline_width": "0.6"}
    layer.renderer().setSymbol(type(layer.renderer().symbol()).createSimple(outline))
    QgsProject.instance().addMapLayer(layer, False)
    QgsProject.instance().layerTreeRoot().insertLayer(0, layer)
    return layer


def open_section(controller: Any, name: str) -> Any:
    controller.dock.show_page(controller.pages["results"].panel)
    return controller.pages["results"].open(name)


def exclude_a_polygon(controller: Any) -> Any:
    layer = polygon_layer(controller, "Made-up park", FELLED)
    panel = open_section(controller, "land_use").panel
    panel.layer.setLayer(layer)
    panel.exclude.click()
    driver.settle(controller)
    return layer


def count_compartments(controller: Any) -> Any:
    layer = polygon_layer(controller, "Made-up compartments", COMPARTMENTS)
    section = open_section(controller, "compartments")
    section.panel.choice.layers.setLayer(layer)
    driver.pause(0.5)
    driver.wait_until(lambda: section.settled, 120)
    driver.settle(controller)
    return layer


def print_sheet(controller: Any) -> Any:
    section = open_section(controller, "sheet")
    section.panel.make.click()
    driver.settle(controller)
    return section.sheet


def find_a_felling(controller: Any, image: str, later: Path) -> None:
    """The later year is the same image, with meadow from its west pasted over some of its forest."""
    copy = gdal.Translate(str(later), image)
    width, height = copy.RasterXSize, copy.RasterYSize
    side = width // 4
    copy.WriteRaster(
        width * 5 // 8, height * 3 // 4 - 1, side, side, copy.ReadRaster(0, height // 4, side, side)
    )
    del copy
    controller.pages["map"].show_imagery(later, "Made-up felling")
    controller.pages["map"].panel.map.click()
    driver.settle(controller)
    open_section(controller, "change").panel.find.click()
    driver.settle(controller)

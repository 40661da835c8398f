"""Growing, naming and deleting a map, and her word on land use, in the dock."""

import numpy as np
import pytest
from conftest import NORTH, WEST, made_up_heights
from qgis.core import QgsFeature, QgsGeometry, QgsPointXY, QgsProject, QgsRectangle, QgsVectorLayer
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtTest import QTest

from forestlens.core.run import Run
from forestlens.ui import dialogs
from forestlens.ui.layers import Stack


def draw(user, *corners):
    viewport = user.canvas.viewport()
    for east, down in corners:
        pixel = user.canvas.getCoordinateTransform().transform(QgsPointXY(WEST + east, NORTH - down))
        QTest.mouseClick(viewport, Qt.MouseButton.LeftButton, pos=QPoint(round(pixel.x()), round(pixel.y())))
    QTest.mouseClick(viewport, Qt.MouseButton.RightButton)


def village(west, top, east, bottom):
    layer, feature = QgsVectorLayer("Polygon?crs=EPSG:2056", "Village", "memory"), QgsFeature()
    feature.setGeometry(
        QgsGeometry.fromRect(QgsRectangle(WEST + west, NORTH - bottom, WEST + east, NORTH - top))
    )
    layer.dataProvider().addFeatures([feature])
    return QgsProject.instance().addMapLayer(layer)


def test_a_map_grows_with_what_she_said_meanwhile_and_is_renamed_and_deleted(user, monkeypatch):
    layer = user.add_raster(user.write_raster(user.folder / "Susch.tif", made_up_heights()))
    panel = user.page("map").panel
    assert not panel.add.isVisible()
    user.canvas.setExtent(QgsRectangle(WEST, NORTH - 100, WEST + 100, NORTH))
    user.start_map(layer)
    user.wait()
    stack, results = user.workspace.stack, user.pages["results"]
    panel.area.kind.setCurrentIndex(panel.area.kind.findData("layer"))
    user.click(panel.add)
    land_use = results.open("land_use").panel
    land_use.layer.setLayer(village(20, 200, 70, 260))
    land_use.exclude.click()
    user.wait()
    run = user.workspace.run
    assert (
        Stack.in_project() == [stack]
        and stack.title() == "Susch"
        and sum(run.areas.values()) == pytest.approx(9)
    )
    assert stack.layers("forest_type")[0].extent().width() == 300
    assert panel.land_use.areas.shown == {"Not forest, by your word": 0.3}

    assert user.pages["map"].outline.band.asGeometry().area() == 90_000
    naming = user.page("results").open("naming").panel
    naming.name.setText("Val <b>Susasca")
    QTest.keyClick(naming.name, Qt.Key.Key_Return)
    assert user.dock.runs.currentText() == Run.open(run.folder).name == "Val <b>Susasca"
    QgsProject.instance().layerTreeRoot().findGroup("ForestLens Val <b>Susasca").setName("Zernez")
    assert Run.open(run.folder).name == "Zernez"

    (run.folder / "report.pdf").write_text("hers")
    monkeypatch.setattr(dialogs, "ask", lambda *_: False)
    user.click(naming.delete)
    assert Run.open(run.folder) and Stack.in_project()
    monkeypatch.setattr(dialogs, "ask", lambda *_: True)
    user.click(naming.delete)
    user.wait()
    assert [path.name for path in (user.folder / "runs").rglob("*") if path.is_file()] == ["report.pdf"]
    assert not QgsProject.instance().layerTreeRoot().findGroups() and "report.pdf" in user.message


def test_a_drawing_holds_in_the_preview_and_is_undone(user):
    first = user.map_heights()
    panel = user.page("results").open("land_use").panel
    panel.forest_class.setCurrentIndex(panel.forest_class.findData("SF"))
    panel.reason.setText("Green alder")
    user.click(panel.draw)
    draw(user, (140, 150), (200, 150), (200, 200), (140, 200))
    draw(user, (250, 270), (260, 270), (260, 280))
    user.wait()
    run, stack = user.workspace.run, user.workspace.stack
    assert [entry.title for entry in run.land_use] == ["Shrub forest: Green alder"] * 2
    assert run.land_use_areas["added"] == pytest.approx(0.305, abs=0.015) and stack.layers("land_use")

    page = user.page("definition")
    assert not panel.draw.isChecked()
    page.preview.show(stack, run, run.definition.edited(tree_height=30))
    assert page.preview.areas["SF"] == run.land_use_areas["added"]
    page.preview.hide()

    user.page("results")
    panel.undo.click()
    panel.undo.click()
    user.wait()
    assert not stack.layers("land_use") and not panel.entries.isVisible()
    np.testing.assert_array_equal(
        *(user.read_raster(one.path("forest_type")) for one in (first, user.workspace.run))
    )

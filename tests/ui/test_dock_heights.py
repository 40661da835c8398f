"""Heights in each form, in the dock and in Processing."""

import shutil

import numpy as np
import pytest
from conftest import NORTH, ROOT, WEST, write_raster
from qgis.core import QgsFeature, QgsGeometry, QgsPointCloudLayer, QgsProject, QgsVectorLayer
from test_processing import toolbox  # noqa: F401

from forestlens.core.run import Run
from forestlens.ui import area_table, dialogs

COPC = ROOT / "tests" / "made_up_wood.copc.laz"
DOWN, RIGHT = np.indices((200, 200))
CROWNS = np.maximum(24 - (DOWN % 14 - 7) ** 2 - (RIGHT % 14 - 7) ** 2, 0).astype(np.float32)
TERRAIN = 35.1 + RIGHT / 50


@pytest.fixture
def panel(user):
    return user.page("map").panel


@pytest.fixture
def cloud(qgis_app):
    layer = QgsPointCloudLayer(str(COPC), "Lidar", "copc")
    if not layer.isValid():
        pytest.skip("this QGIS reads no COPC")
    return layer


def add(user, name, values):
    return user.add_raster(write_raster(user.folder / f"{name}.tif", values))


def line(user, panel):
    user.wait()
    return panel.heights.words.text()


def mapped(user, panel):
    user.click(panel.map)
    user.wait()
    assert user.workspace.run, user.message
    return user.workspace.run


def test_one_line_tells_the_reading_and_she_can_change_it(user, panel):
    add(user, "crowns", np.where(CROWNS > 2, CROWNS, np.nan))
    assert line(user, panel) == "Metres, tallest trees 24 m, gaps read as ground"
    assert mapped(user, panel).manifest["no_data_ha"] == 0 and "No data" not in panel.result.text()
    user.click(panel.heights.change)
    assert panel.heights.unit.isVisible()
    for box, value in ((panel.heights.unit, "ft"), (panel.heights.gaps, "no-data")):
        box.setCurrentIndex(box.findData(value))
    assert line(user, panel) == "Feet, tallest trees 7 m, gaps read as no data"
    mapped(user, panel)
    assert f"No data: {area_table.hectares(np.sum(CROWNS <= 2) / 1e4)}." in panel.result.text()


def test_a_surface_model_is_noticed_and_its_terrain_stays_with_it(user, panel):
    terrain, surface = add(user, "terrain", TERRAIN), add(user, "surface", TERRAIN + CROWNS)
    panel.layer.setLayer(surface)
    assert "Choose the terrain model" in line(user, panel)
    assert panel.source.currentData() == "surface" and panel.terrain.isVisible()
    panel.terrain.setLayer(terrain)
    assert line(user, panel) == "Metres, tallest trees 24 m, terrain subtracted"
    run = mapped(user, panel)
    np.testing.assert_allclose(user.read_raster(run.path("height"))[0], CROWNS, atol=0.01)
    assert user.workspace.stack.layers("height")

    adapting = user.page("models").panel.adapting
    adapting.image.setLayer(add(user, "image", np.zeros((3, 20, 20), np.uint8)))
    adapting.heights.setLayer(terrain)
    adapting.heights.setLayer(surface)
    assert {"surface", "dem"} <= {
        key for key, value in user.pages["models"].adapt_arguments().items() if value
    }


def test_what_she_says_a_layer_holds_is_not_overruled(user, panel):
    add(user, "surface", TERRAIN + CROWNS)
    user.wait()
    panel.source.setCurrentIndex(panel.source.findData("height"))
    panel.source.activated.emit(panel.source.currentIndex())
    assert "looks like altitude" in line(user, panel) and panel.source.currentData() == "height"


@pytest.mark.parametrize("kind", ["lidar", "text"])
def test_a_folder_of_lidar_or_text_grids_becomes_a_height_model(user, panel, monkeypatch, kind):
    folder = user.folder / "Befliegung"
    folder.mkdir()
    if kind == "lidar":
        shutil.copy(COPC, folder)
    else:
        rows = np.column_stack(
            [part[:40, :40].ravel() for part in (WEST + RIGHT + 0.5, NORTH - DOWN - 0.5, CROWNS)]
        )
        np.savetxt(folder / "a.xyz", np.random.default_rng(0).permutation(rows), "%.2f")
    monkeypatch.setattr(dialogs, "choose_folder", lambda *_: folder)
    user.click(panel.tiles)
    user.wait_until(panel.map.isEnabled)
    assert panel.layer.currentLayer().name() == "Befliegung"
    assert line(user, panel) == f"Metres, tallest trees {30 if kind == 'lidar' else 24} m"
    assert sum(mapped(user, panel).areas.values()) == pytest.approx(0.16, abs=0.005)


def test_a_point_cloud_layer_is_mapped_and_measured(user, cloud, panel):
    QgsProject.instance().addMapLayer(cloud)
    user.canvas.setDestinationCrs(QgsProject.instance().crs())
    user.canvas.setExtent(cloud.extent())
    assert panel.source.currentData() == "points" and not panel.terrain.isVisible()
    assert line(user, panel).endswith("ground from the points")
    assert mapped(user, panel).has("height")

    stands, stand = QgsVectorLayer("Polygon?crs=EPSG:2056", "Stands", "memory"), QgsFeature()
    stand.setGeometry(QgsGeometry.fromRect(cloud.extent()))
    stands.dataProvider().addFeature(stand)
    QgsProject.instance().addMapLayer(stands)
    form = user.page("more").open("stands").form
    form["height"].setLayer(cloud)
    assert form["height"].currentLayer() is cloud
    user.click(form.button)
    user.wait()
    assert form.outcome.text().startswith("1 stands"), user.message


def test_processing_takes_a_folder_of_lidar_and_a_surface_model(toolbox, tmp_path):  # noqa: F811
    (tmp_path / "tiles").mkdir()
    shutil.copy(COPC, tmp_path / "tiles")
    made = toolbox.run("height_model", POINTS_FOLDER=tmp_path / "tiles", OUTPUT=tmp_path / "chm.tif")
    assert made["OUTPUT"] == str(tmp_path / "chm.tif") and (tmp_path / "chm.tif").is_file()
    surface, dem = (
        write_raster(tmp_path / "a.tif", TERRAIN + CROWNS),
        write_raster(tmp_path / "b.tif", TERRAIN),
    )
    for name, given in (
        ("points", {"POINTS": COPC}),
        ("surface", {"SURFACE": surface, "DEM": dem}),
    ):
        assert toolbox.run("map", OUTPUT=tmp_path / name, **given)["HEIGHT"].endswith("height.tif")
        assert name in Run.open(tmp_path / name).about.inputs


def test_processing_takes_a_point_cloud_layer(cloud, toolbox, tmp_path):  # noqa: F811
    toolbox.run("map", POINTS_LAYER=QgsProject.instance().addMapLayer(cloud).id(), OUTPUT=tmp_path / "run")
    assert Run.open(tmp_path / "run").about.inputs["points"] == [str(COPC)]

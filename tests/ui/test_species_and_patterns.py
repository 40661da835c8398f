"""Tree species and protected patterns, in the dock and in Processing, on made-up ground of two halves."""

import json
from pathlib import Path

import numpy as np
import pytest
from conftest import NORTH, WEST, read_raster, write_raster
from osgeo import gdal
from qgis.core import QgsFeature, QgsGeometry, QgsProject, QgsRectangle, QgsVectorLayer
from qgis.PyQt.QtWidgets import QAbstractButton, QComboBox, QDoubleSpinBox
from test_processing import toolbox  # noqa: F401

from forestlens.core.card import BUNDLED_MODEL

MOMENT = 0.02
"""Minutes of training. The engine's tests show that it learns; these, that it is reached."""


def halves(path, west, east, side, pixel, dtype):
    values = np.where(
        np.arange(side) < side // 2, np.array(west)[:, None, None], np.array(east)[:, None, None]
    )
    grain = np.random.default_rng(0).uniform(0.85, 1.15, (len(west), side, side))
    return write_raster(path, (values * grain).astype(dtype), pixel)


def polygons(name, side, **names):
    """A layer in memory. `names` gives the species of the "west" half, the "east" half, or both."""
    layer = QgsVectorLayer("Polygon?crs=EPSG:2056&field=id:integer&field=Baumart:string", name, "memory")
    for half, species in names.items():
        feature, west = QgsFeature(layer.fields()), WEST + side / 2 * (half == "east")
        feature.setGeometry(QgsGeometry.fromRect(QgsRectangle(west, NORTH - side, west + side / 2, NORTH)))
        feature["Baumart"] = species
        layer.dataProvider().addFeature(feature)
    layer.updateExtents()
    return QgsProject.instance().addMapLayer(layer)


@pytest.fixture
def aerial(tmp_path):
    return halves(tmp_path / "aerial.tif", (40, 70, 55), (110, 160, 70), 256, 0.25, np.uint8)


@pytest.fixture
def scene(tmp_path):
    return halves(tmp_path / "scene.tif", (250, 450, 280, 3000), (800, 1100, 1400, 2300), 160, 10, np.float32)


@pytest.fixture
def tools(toolbox):  # noqa: F811
    yield toolbox
    vars(toolbox).clear()  # the layers in its context must go before QGIS does


def train(user, form):
    form["minutes"].setDecimals(2)
    form["minutes"].setMinimum(MOMENT)
    form["minutes"].setValue(MOMENT)
    user.click(form.button)
    user.wait()
    assert "ready under Map" in form.outcome.text(), user.message


def top_group():
    return QgsProject.instance().layerTreeRoot().children()[0].findLayers()


def test_species_from_a_stand_layer_to_a_map_of_the_forest(user, aerial):
    heights = np.zeros((64, 64), np.float32)
    heights[:20] = 20
    page = user.page("more").open("species")
    assert not page.mapping["within"].isEnabled()
    is_forest = read_raster(user.map_heights(heights).path("forest_type"))[0] > 0
    user.page("more")
    page.panel.show_form(page.training)
    page.training["image"].setLayer(user.add_raster(aerial))
    page.training["stands"].setLayer(polygons("stands", 64, west="Föhre <b>", east="Buche"))
    page.training["field"].setField("Baumart")
    page.training["patch_size"].setValue(12)
    train(user, page.training)

    page.panel.show_form(page.mapping)
    assert page.mapping["trees_only"].isVisible()
    page.mapping["within"].setChecked(True)
    user.click(page.mapping.button)
    user.wait()
    nodes = top_group()
    assert [node.name() for node in nodes] == ["Tree species", "Heat map: Buche", "Heat map: Föhre <b>"]
    assert [node.isVisible() for node in nodes] == [True, False, False]
    assert [entry.label for entry in nodes[0].layer().renderer().classes()] == ["Buche", "Föhre <b>"]
    assert ((read_raster(nodes[0].layer().source())[0] != 255) == is_forest).all()
    assert sum(page.areas.shown.values()) == pytest.approx(is_forest.sum() / 1e4)
    QgsProject.instance().clear()
    assert not user.page("more").open("species").areas.shown


def test_conifer_and_broadleaf_at_the_first_click(user, tmp_path):
    picture = gdal.Open(str(Path(__file__).parents[1] / "models" / "drawn_stand.png")).ReadAsArray()
    page = user.page("more").open("species")
    user.add_raster(write_raster(tmp_path / "stand.tif", picture, 0.5))
    assert "for conifer" in page.card.label.text() and not page.mapping["trees_only"].isVisible()
    user.click(page.mapping.button)
    user.wait()
    assert [node.name() for node in top_group()] == [
        "Tree species",
        "Heat map: Broadleaf",
        "Heat map: Conifer",
    ]
    assert list(page.areas.shown) == ["Broadleaf", "Conifer"]
    assert (
        0 < sum(page.areas.shown.values()) < picture[0].size / 4e4
    )  # the crowns, and not the ground between


def test_a_result_is_named_in_her_language(user, aerial, monkeypatch):
    page = user.page("more").open("species")
    user.add_raster(aerial)
    monkeypatch.setattr("forestlens.core.text._language", "de")
    assert page.mapping.arguments()["out"].name.startswith("aerial-Baumarten-")


def test_patterns_from_two_polygon_layers_to_a_map_of_change(user, scene):
    layer = user.add_raster(scene)
    page = user.page("more").open("patterns")
    page.panel.show_form(page.training)
    page.training["protected"].setLayer(polygons("reserve", 1600, west=""))
    user.click(page.training.button)
    assert "No layer is chosen under “Human-made”" in user.message
    page.training["human"].setLayer(page.training["protected"].currentLayer())
    user.click(page.training.button)
    assert "a polygon layer of their own" in user.message
    page.training["human"].setLayer(polygons("farms", 1600, east=""))
    page.training["patch_size"].setValue(32)
    train(user, page.training)

    page.panel.show_form(page.mapping)
    page.mapping["before"].setLayer(layer)
    user.click(page.mapping.button)
    user.wait()
    nodes = top_group()
    assert [node.name() for node in nodes[:2]] == ["Change of the patterns", "Patterns"]
    assert nodes[1].layer().renderer().classes()[-1].color.name() == "#8c8c8c"
    areas = list(page.areas.shown.values())
    assert areas[3] + areas[7] == pytest.approx(256)  # unchanged, or not judged
    user.click(page.space)
    assert page.picture.isVisible() and page.picture.pixmap().width() > 500


@pytest.mark.parametrize("method", ["species", "patterns"])
def test_the_forms_explain_themselves_and_what_is_missing(user, aerial, method):
    page = user.page("more").open(method)
    for kind in (QAbstractButton, QComboBox, QDoubleSpinBox):
        ours = [
            control
            for form in (page.training, page.mapping)
            for control in map(form.__getitem__, form.options)
        ]
        assert all(control.toolTip() for control in ours if isinstance(control, kind))
    assert page.mapping.isVisible() and page.card.isVisible()
    user.click(page.train_own)
    user.click(page.training.button)
    assert "is chosen" in user.message
    page.mapping["image"].setLayer(user.add_raster(aerial))
    page.panel.show_form(page.mapping)
    page.mapping["model"].choose(BUNDLED_MODEL)
    assert f"not a {method} model" in page.card.label.text()
    user.click(page.mapping.button)
    user.wait()
    assert f"not a {method} model" in user.message and page.mapping.button.isEnabled()


def test_no_form_starts_with_a_layer_that_does_not_suit(user, aerial, scene):
    plots = polygons("plots", 64, west="")
    species, patterns = map(user.page("more").open, ("species", "patterns"))
    photograph, satellite = user.add_raster(aerial), user.add_raster(scene)
    assert species.mapping["image"].currentLayer() is photograph
    assert patterns.mapping["image"].currentLayer() is satellite
    QgsProject.instance().removeMapLayers([satellite.id(), plots.id()])
    polygons("more plots", 64, east="")
    empty = species.training["stands"], patterns.training["protected"], patterns.training["human"]
    for box in (*empty, patterns.mapping["image"], patterns.mapping["before"]):
        assert box.currentLayer() is None


def test_species_in_processing(tools, aerial, tmp_path):
    stands = polygons("stands", 64, west="Fichte", east="Buche").id()
    lesson = {"IMAGE": aerial, "STANDS": stands, "FIELD": "Baumart", "PATCH_SIZE": 12, "MINUTES": MOMENT}
    model = tools.run("species_train", **lesson, OUTPUT=tmp_path / "species.safetensors")["OUTPUT"]
    extent = f"{WEST},{WEST + 30},{NORTH - 20},{NORTH} [EPSG:2056]"
    found = tools.run(
        "species_map", MODEL=model, IMAGE=aerial, EXTENT=extent, METHOD="pcm", OUTPUT=tmp_path / "map"
    )
    assert read_raster(found["SPECIES"]).shape == (1, 20, 30) and len(found["HEAT"]) == 2
    assert json.loads((tmp_path / "map" / "species.json").read_text())["method"] == "pcm"
    assert tools.load()[0].renderer().type() == "paletted"


def test_patterns_in_processing(tools, scene, tmp_path):
    kinds = {
        "PROTECTED": polygons("reserve", 1600, west="").id(),
        "HUMAN": polygons("farms", 1600, east="").id(),
    }
    lesson = {"IMAGE": scene, **kinds, "BAND_COUNT": "3", "PATCH_SIZE": 32, "MINUTES": MOMENT}
    model = tools.run("patterns_train", **lesson, OUTPUT=tmp_path / "patterns.safetensors")["OUTPUT"]
    found = tools.run("patterns_map", MODEL=model, IMAGE=scene, OFFSET="0", OUTPUT=tmp_path / "map")
    assert read_raster(found["PATTERNS"]).shape == (1, 160, 160) and found["CHANGE"] is None
    assert json.loads((tmp_path / "map" / "patterns.json").read_text())["bands"] == ["B2", "B3", "B4"]

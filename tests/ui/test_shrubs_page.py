"""Trees and shrubs in the dock and in Processing."""

import numpy as np
import pytest
from conftest import read_raster, write_raster
from qgis.core import QgsProject, QgsVectorLayer
from test_processing import toolbox  # noqa: F401

from forestlens.core.card import BUNDLED_MODEL


def write_treeline(folder):
    """Made up, 128 m wide: green all over, with trees in the west and 1.5 m shrubs in the east."""
    image = np.random.default_rng(0).integers(40, 90, (4, 256, 256), dtype=np.uint8)
    image[3] += 100
    heights = np.where(np.arange(128) < 64, 9, 1.5)[None].repeat(128, axis=0)
    return write_raster(folder / "image.tif", image, 0.5), write_raster(folder / "chm.tif", heights)


@pytest.fixture
def page(user):
    image, heights = map(user.add_raster, write_treeline(user.folder))
    page = user.page("more").open("shrubs")
    page.training["image"].setLayer(image)
    page.training["height"].setLayer(heights)
    return page


def press(user, page, form, button=None):
    user.page("more")
    page.panel.show_form(form)
    user.click(button or form.button)
    user.wait()


def test_the_preview_follows_the_settings_in_one_layer(user, page):
    press(user, page, page.training, page.preview_button)
    layer = page.preview.layer
    assert set(np.unique(read_raster(layer.source()))) == {1, 2}, user.message
    page.training["tree_height"].setValue(1)
    user.wait_until(lambda: not page.preview.pause.isActive())
    user.wait()
    assert page.preview.layer is layer
    assert set(np.unique(read_raster(layer.source()))) == {2}


def test_a_forest_maps_own_layers_are_not_offered_as_inputs(user):
    user.map_heights()
    page = user.page("more").open("shrubs")
    assert page.training["height"].currentLayer().name() == "heights0"
    assert page.training["image"].currentLayer() is page.applying["shrubs"].currentLayer() is None


def test_the_first_click_maps_true_colour_with_the_starter_model(user):
    image = np.random.default_rng(0).integers(40, 90, (3, 64, 64), dtype=np.uint8)
    user.add_raster(write_raster(user.folder / "image.tif", image, 0.5))
    page = user.page("more").open("shrubs")
    assert page.mapping.isVisible()
    assert not page.mapping["infrared"].isVisible()
    assert "at other places in France" in page.card.label.text()
    user.click(page.mapping.button)
    user.wait()
    assert read_raster(page.applying["shrubs"].currentLayer().source()).shape == (1, 64, 64), user.message


def test_training_leads_to_a_map(user, page):
    page.training["minutes"].setDecimals(2)
    page.training["minutes"].setRange(0.01, 0.01)
    page.training["width"].setValue(4)
    press(user, page, page.training)
    assert "not its accuracy" in page.training.outcome.text(), user.message
    press(user, page, page.mapping)
    assert page.mapping["infrared"].isVisible()
    assert read_raster(page.applying["shrubs"].currentLayer().source()).shape == (1, 256, 256)
    page.mapping["model"].choose(BUNDLED_MODEL)
    press(user, page, page.mapping)
    assert "not a shrubs model" in user.message


def test_points_are_checked_and_scored_before_they_are_saved(user, page):
    press(user, page, page.training, page.preview_button)
    check = page.checking
    page.sampling["map"].setLayer(page.preview.layer)
    page.sampling["count"].setValue(10)
    press(user, page, check, page.sampling.button)
    points = page.scoring["points"].currentLayer()
    field = points.fields().indexOf("reference")
    assert points.editorWidgetSetup(field).config()["map"][2] == {"Trees": "tree"}
    points.startEditing()
    for feature in points.getFeatures():
        points.changeAttributeValue(feature.id(), field, "tree")
    press(user, page, check, page.scoring.button)
    points.rollBack()
    assert "Weighted by area: 50 % right" in page.scoring.outcome.text(), user.message


def test_a_shrub_map_settles_the_ties_of_the_current_map_until_it_is_removed(user, page):
    press(user, page, page.training, page.preview_button)
    user.start_map(page.training["height"].currentLayer())
    user.wait()
    user.workspace.definition_proposed.emit(user.workspace.definition.edited(correction=0))
    user.wait()
    page.applying["shrubs"].setLayer(page.preview.layer)
    press(user, page, page.applying)
    assert user.workspace.run.areas["SF"] == pytest.approx(0.82, abs=0.02), user.message
    user.workspace.definition_proposed.emit(user.workspace.definition.edited(tree_height=5))
    user.wait()
    assert "ha of shrub forest" in page.applying.outcome.text()
    press(user, page, page.applying, page.remove)
    assert (user.workspace.run.shrub_map, user.workspace.run.areas["SF"]) == (None, 0)


def test_processing_labels_trains_maps_samples_and_scores(toolbox, tmp_path):  # noqa: F811
    image, heights = write_treeline(tmp_path)
    labels = toolbox.run("shrubs_labels", IMAGE=image, HEIGHT=heights, BUFFER=1, OUTPUT=tmp_path / "weak")
    assert labels["TREE_HA"] == pytest.approx(0.65 * 1.28)
    quick = {"WIDTH": 4, "MINUTES": 0.01, "PIXEL_SIZE": "1", "NETWORK": "unet"}
    model = toolbox.run(
        "shrubs_train", IMAGE=image, HEIGHT=heights, **quick, OUTPUT=tmp_path / "m.safetensors"
    )
    mapped = toolbox.run("shrubs_map", MODEL=model["OUTPUT"], IMAGE=image, OUTPUT=tmp_path / "map")
    assert read_raster(mapped["SHRUBS"]).shape == (1, 128, 128)
    sample = toolbox.run("shrubs_sample", MAP=labels["SHRUBS"], COUNT=10, OUTPUT=tmp_path / "p.gpkg")
    points = QgsProject.instance().addMapLayer(QgsVectorLayer(sample["OUTPUT"]))
    points.startEditing()
    for feature in points.getFeatures():
        points.changeAttributeValue(feature.id(), points.fields().indexOf("reference"), "shrub")
    assert toolbox.run("shrubs_score", MAP=labels["SHRUBS"], POINTS=points)["ACCURACY"] == 0.5
    points.rollBack()
    del toolbox.context  # its layers must not outlive QGIS, should this be the last test

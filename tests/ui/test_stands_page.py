"""Stands in the dock and in Processing."""

import numpy as np
import pytest
from conftest import NORTH, WEST, write_raster
from qgis.core import QgsFeature, QgsGeometry, QgsProject, QgsRectangle, QgsRenderContext, QgsVectorLayer
from test_processing import toolbox  # noqa: F401

SIDE, ACROSS = 100, 6


def estate_heights():
    """Made up: by turns a stand of few tall trees, and one of many low ones."""
    random = np.random.default_rng(0)
    stands = [
        np.where(random.random((SIDE, SIDE)) < share, tall, 5) + random.random((SIDE, SIDE)) * 3
        for share, tall in [(0.02, 30), (0.3, 12)] * (ACROSS**2 // 2)
    ]
    return np.block([stands[row * ACROSS :][:ACROSS] for row in range(ACROSS)])


def estate_stands():
    layer = QgsVectorLayer(
        "Polygon?crs=EPSG:2056&field=name:string&field=kind:string&field=age:int", "Estate", "memory"
    )
    for number, (row, column) in enumerate(np.ndindex(ACROSS, ACROSS)):
        feature = QgsFeature(layer.fields())
        west, north = WEST + column * SIDE, NORTH - row * SIDE
        feature.setGeometry(QgsGeometry.fromRect(QgsRectangle(west, north - SIDE, west + SIDE, north)))
        feature.setAttributes([f"<u>{number}", ("old", "planted")[number % 2], number or None])
        layer.dataProvider().addFeature(feature)
    return QgsProject.instance().addMapLayer(layer)


def legend_of(layer):
    """The label of the category that each feature is drawn with."""
    renderer, context = layer.renderer().clone(), QgsRenderContext()
    labels = {item.ruleKey(): item.label() for item in renderer.legendSymbolItems()}
    renderer.startRender(context, layer.fields())
    drawn = []
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        drawn += [labels[key] for key in renderer.legendKeysForFeature(feature, context)]
    renderer.stopRender(context)
    return drawn


@pytest.fixture
def page(user):
    user.add_raster(write_raster(user.folder / "chm.tif", estate_heights()))
    estate_stands()
    return user.page("more").open("stands")


def measure(user, page):
    page.panel.show_form(page.form)
    user.click(page.form.button)
    user.wait()
    return page.cards.layers.currentLayer()


def test_without_labels_the_layer_and_the_cards_give_plain_measures(user, page):
    layer = measure(user, page)
    assert (layer.name(), layer.featureCount()) == ("Stand structure", ACROSS**2), user.message
    assert [feature["age"] or None for feature in layer.getFeatures()][:2] == [None, 1]
    metres = [int(feature["THM"]) for feature in layer.getFeatures()]
    assert legend_of(layer) == [f"{low}–{low + 1} m: Mean canopy height" for low in metres]
    assert page.cards.colour.currentText() == "Mean canopy height"
    hidden = {column.name for column in layer.attributeTableConfig().columns() if column.hidden}
    assert "s_sweden_TTD" in hidden
    assert "TTD" not in hidden
    assert "Stand &lt;u&gt;0" in page.cards.card.text()
    user.click(page.cards.back)
    assert "Stand &lt;u&gt;35" in page.cards.card.text()
    assert "not a verdict" in page.cards.card.text()
    page.cards.colour.setCurrentIndex(page.cards.colour.findData("TTHM"))
    page.cards.colour.activated.emit(0)
    assert legend_of(layer)[1] == "14–15 m: Mean treetop height"
    assert layer.attributeDisplayName(layer.fields().indexOf("TTD")) == "Treetops per ha"
    layer.dataProvider().changeAttributeValues({1: {layer.fields().indexOf("TD"): 0.04}})
    assert legend_of(layer)[0] == "Unstocked, or under 4 m"
    QgsProject.instance().removeMapLayer(layer)
    assert "Measure some stands first" in page.cards.card.text()


def test_a_model_is_learned_and_its_cards_outlive_its_file(user, page):
    form = page.form
    page.judge.setCurrentText("Learn from my labelled stands")
    form["label_field"].setField("kind")
    form["square"].setValue(100)
    measure(user, page)
    assert "holds old, planted" in user.message
    form["high"].setText("old")
    layer = measure(user, page)
    assert "test stands" in form.outcome.text(), user.message
    assert [label[:3] for label in legend_of(layer)[:2]] == ["Hig", "Low"]
    form["model"].path.unlink()
    again = QgsProject.instance().addMapLayer(QgsVectorLayer(layer.source(), "again"))
    page.cards.layers.setLayer(again)
    again.selectByIds([1])
    assert "High naturalness, with a probability" in page.cards.card.text()


def test_the_current_maps_own_stands_are_measured(user):
    page = user.page("more").open("stands")
    assert not page.form["run"].isEnabled()
    user.click(page.form.button)
    assert "No layer is chosen under “Stands”" in user.message
    user.map_heights()
    user.page("more")
    page.form["run"].setChecked(True)
    assert "CF" in [feature["class"] for feature in measure(user, page).getFeatures()]


def test_only_heights_are_offered_and_the_measured_ones_are_chosen(user):
    box = user.page("more").open("stands").form["height"]
    for name in ("canopy_density", "dtm"):
        user.add_raster(write_raster(user.folder / f"{name}.tif", np.full((9, 9), 52.0)))
    assert box.currentLayer() is None
    user.map_heights()
    offered = {layer.name() for layer in map(box.layer, range(box.count())) if layer is not None}
    assert offered - {box.currentLayer().name()} == {"dtm", "Tree height (m)"}


def test_processing_learns_and_applies(toolbox, tmp_path):  # noqa: F811
    inputs = {"HEIGHT": write_raster(tmp_path / "chm.tif", estate_heights()), "STANDS": estate_stands()}
    learning = {"LABEL_FIELD": "kind", "HIGH": "old", "SQUARE": 100, "LEARNER": "tree", "FEATURES": "thm ttd"}
    learned = toolbox.run(
        "stands", **inputs, **learning, SAVE_MODEL=tmp_path / "m.json", OUTPUT=tmp_path / "a.gpkg"
    )
    assert QgsVectorLayer(learned["TREETOPS"]).featureCount() > 1000
    applied = toolbox.run("stands", **inputs, MODEL=learned["SAVE_MODEL"], OUTPUT=tmp_path / "b.gpkg")
    verdicts = [feature["naturalness"] for feature in QgsVectorLayer(applied["OUTPUT"]).getFeatures()]
    assert verdicts == ["high", "low"] * (ACROSS**2 // 2)
    del toolbox.context  # its layers must not outlive QGIS, should this be the last test


def test_a_column_called_geom_stays_a_column(user, page):
    stands = page.form["polygons"].currentLayer()
    stands.dataProvider().renameAttributes({1: "geom"})
    stands.updateFields()
    layer = measure(user, page)
    assert [feature["geom_1"] for feature in layer.getFeatures()][:2] == ["old", "planted"], user.message

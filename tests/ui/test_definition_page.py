import json
import shutil

import numpy as np
import pytest
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsPointXY, QgsProject
from qgis.PyQt.QtCore import QEvent, QPointF, Qt
from qgis.PyQt.QtGui import QColor, QMouseEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QFileDialog, QLabel

from forestlens.core.definition import KEYS, Definition, resolve
from forestlens.ui.layers import Stack

LEFT, PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
LOW_STAND, TALL_STAND = QgsPointXY(2_600_240, 1_200_240), QgsPointXY(2_600_050, 1_200_150)


@pytest.fixture
def page(user):
    user.map_heights()
    page = user.page("definition")
    for group in page.panel.groups:
        group.setCollapsed(False)
    return page


def drag(chart, key, th=0.0, tcd=0.0):
    """Press a threshold's handle and move it, without letting go."""
    QTest.mousePress(chart, LEFT, PLAIN, chart.grip(key).toPoint())
    move = QMouseEvent(
        QEvent.Type.MouseMove, QPointF(chart.position(th, tcd)), Qt.MouseButton.NoButton, LEFT, PLAIN
    )
    QApplication.sendEvent(chart, move)


def forest(run):
    return sum(run.areas.values()) - run.areas["NF"]


def on_screen(user, point):
    return user.canvas.getCoordinateTransform().transform(point).toQPointF().toPoint()


def is_grey(user, point):
    """Whether the height model shows there, or the blank canvas."""
    return QColor(user.canvas.grab().toImage().pixel(on_screen(user, point))).saturation() == 0


def test_every_key_has_a_control_with_unit_and_explanation(page):
    for key in KEYS:
        box = page.panel.controls.boxes[key]
        assert box.isVisible() and box.isEnabled() and box.suffix() and page.panel.controls.hints[key].text()


def test_a_drag_previews_and_its_release_regenerates(user, page):
    before, chart = user.workspace.run, page.panel.chart
    shown = page.panel.areas.shown["Forest"]
    drag(chart, "tree_height", th=8)
    assert page.preview.active and not user.workspace.engine.busy
    assert not any(Stack.of(layer) for layer in user.canvas.layers())
    user.wait_until(lambda: is_grey(user, LOW_STAND), 10)
    assert not is_grey(user, TALL_STAND)
    live = page.panel.areas.shown["Forest"]
    assert live < shown - 1
    QTest.mouseRelease(chart, LEFT)
    user.wait()
    after = user.workspace.run
    assert after.definition.tree_height == pytest.approx(8, abs=0.4)  # to a pixel of the chart
    assert live == pytest.approx(forest(after), rel=0.05)
    assert page.panel.areas.shown["Forest"] == pytest.approx(forest(after))
    assert forest(after) < forest(before) - 1
    assert not page.preview.active and any(Stack.of(layer) for layer in user.canvas.layers())


def test_the_preview_lies_right_on_a_canvas_in_another_crs(user, page):
    crs = QgsCoordinateReferenceSystem("EPSG:3857")
    to_canvas = QgsCoordinateTransform(QgsCoordinateReferenceSystem("EPSG:2056"), crs, QgsProject.instance())
    extent = to_canvas.transformBoundingBox(user.canvas.extent())
    user.canvas.setDestinationCrs(crs)
    user.canvas.setExtent(extent)
    drag(page.panel.chart, "tree_height", th=8)
    picture = user.canvas.grab().toImage()
    low, tall = (
        QColor(picture.pixel(on_screen(user, to_canvas.transform(p)))) for p in (LOW_STAND, TALL_STAND)
    )
    assert low.saturation() == 0 and tall.green() > tall.red()
    QTest.mouseRelease(page.panel.chart, LEFT)


def test_thresholds_cannot_cross(user, page):
    drag(page.panel.chart, "open_cover", tcd=95)
    assert user.workspace.definition.open_cover == 60
    QTest.mouseRelease(page.panel.chart, LEFT)
    page.panel.controls.boxes["shrub_height"].setValue(9)
    assert user.workspace.definition.shrub_height == 3


def test_the_chart_works_from_the_keyboard(user, page):
    QTest.keyClick(page.panel.chart, Qt.Key.Key_Up)
    QTest.keyClick(page.panel.chart, Qt.Key.Key_Space)
    QTest.keyClick(page.panel.chart, Qt.Key.Key_Left)
    user.wait()
    assert user.workspace.run.definition == resolve().edited(tree_height=3.1, open_cover=19)


def test_quick_edits_coalesce_and_leave_one_draft(user, page):
    shown = []
    user.workspace.run_changed.connect(lambda run: run and shown.append(run.definition.tree_height))
    for height in (4, 5, 6, 7, 8):
        user.workspace.definition_proposed.emit(Definition(tree_height=height))
    user.wait()
    assert shown == [8]
    user.workspace.definition_proposed.emit(Definition(tree_height=9))
    user.wait()
    user.wait_until(lambda: len(list((user.folder / "runs").iterdir())) == 2, 5)


def test_layers_keep_their_place_visibility_and_style(user, page):
    root = QgsProject.instance().layerTreeRoot()
    (types,), (rules,) = (user.workspace.stack.layers(role) for role in ("forest_type", "rules"))
    types.setName("Mein Wald")
    types.renderer().setOpacity(0.3)
    types.renderer().setLabel(2, "dicht")
    root.findLayer(rules).setItemVisibilityChecked(True)
    order = root.findLayerIds()
    page.panel.controls.boxes["min_area"].setValue(1000)
    user.wait()
    assert types.source().startswith(str(user.workspace.run.folder)) and "-edit-" in types.source()
    assert (types.name(), types.renderer().opacity(), types.renderer().label(2)) == (
        "Mein Wald",
        0.3,
        "dicht",
    )
    assert root.findLayerIds() == order and root.findLayer(rules).itemVisibilityChecked()


def test_undo_redo_and_reset(user, page):
    first = user.read_raster(user.workspace.run.path("forest_type"))
    page.panel.controls.boxes["tree_height"].setValue(10)
    user.wait()
    second = user.read_raster(user.workspace.run.path("forest_type"))
    assert not np.array_equal(first, second)
    for button, expected in ((page.panel.undo, first), (page.panel.redo, second), (page.panel.reset, first)):
        user.click(button)
        user.wait()
        assert np.array_equal(user.read_raster(user.workspace.run.path("forest_type")), expected)


def test_a_preset_says_what_it_approximates(user, page):
    page.panel.preset.activated.emit(page.panel.preset.findData("fao"))
    user.wait()
    assert user.workspace.run.definition.name == "FAO" and user.workspace.run.definition.correction == 0
    assert not user.message  # the note is folded away
    assert "Land use cannot be seen" in page.panel.about.text() and "fao.org" in page.panel.about.text()


def test_definitions_are_saved_and_loaded(user, page, monkeypatch):
    path = user.folder / "Revier Süd.json"
    for dialog in ("getSaveFileName", "getOpenFileName"):
        monkeypatch.setattr(QFileDialog, dialog, lambda *args: (str(path), ""))
    page.panel.controls.boxes["open_cover"].setValue(35)
    user.click(page.panel.save)
    user.click(page.panel.reset)
    user.click(page.panel.load)
    user.wait()
    assert (user.workspace.run.definition.open_cover, user.workspace.run.definition.name) == (
        35,
        "Revier Süd",
    )
    path.write_text('{"tree_hieght": 5}')
    user.click(page.panel.load)
    assert "tree_hieght" in user.message and user.workspace.definition.open_cover == 35


def test_cover_is_disabled_with_the_reason_on_ready_concepts(user):
    th, tcd = (user.write_raster(user.folder / f"{v}.tif", np.full((60, 60), v, np.float32)) for v in (9, 50))
    args = {"th": th, "tcd": tcd, "out": user.folder / "ready"}
    user.workspace.start("map", args, "", lambda result: user.workspace.add_run(result["run"]))
    user.wait()
    controls = user.page("definition").panel.controls
    assert not controls.boxes["cover_radius"].isEnabled() and "fixed" in controls.hints["cover_radius"].text()


def test_a_failed_edit_puts_the_controls_back(user, page):
    shutil.rmtree(user.workspace.run.folder / "kept")
    page.panel.controls.boxes["tree_height"].setValue(10)
    user.wait()
    assert "cannot be edited" in user.message
    assert page.panel.controls.boxes["tree_height"].value() == 3 and not page.preview.active


def test_a_pinned_map_shows_what_is_lost(user, page):
    before = user.workspace.run
    user.click(page.panel.pin)
    page.panel.controls.boxes["tree_height"].setValue(10)
    user.wait()
    shown = page.panel.differences.shown
    assert shown["Forest lost"] - shown["Forest gained"] == pytest.approx(
        forest(before) - forest(user.workspace.run)
    )
    (layer,) = user.workspace.stack.layers("difference")
    assert "Forest lost" in [entry.label for entry in layer.renderer().classes()]
    assert page.panel.sensitivity.hectares[0, 3] > page.panel.sensitivity.hectares[-1, 3] - 1e-9
    user.click(page.panel.pin)
    assert not user.workspace.stack.layers("difference")


def test_a_moved_project_reopens_editable_with_its_pin(user, open_plugin, tmp_path_factory):
    project = QgsProject.instance()
    project.write(str(user.folder / "district.qgz"))
    project.removeEntry("forestlens", "runs_folder")
    user.map_heights()
    panel = user.page("definition").panel
    panel.pin.click()
    panel.controls.boxes["tree_height"].setValue(10)
    user.wait()
    project.write()
    panel.controls.boxes["tree_height"].setValue(15)  # not saved, and must not cost the saved edit its files
    user.wait()
    project.clear()
    user.wait()
    user.plugin.unload()
    moved = shutil.move(user.folder, tmp_path_factory.mktemp("elsewhere") / "Förster")
    assert project.read(f"{moved}/district.qgz")

    user = open_plugin()
    user.wait()
    panel = user.page("definition").panel
    assert all(layer.isValid() for layer in project.mapLayers().values())
    assert panel.controls.boxes["tree_height"].value() == 10 and panel.differences.shown["Forest lost"] > 1
    panel.controls.boxes["tree_height"].setValue(3)
    user.wait()
    assert (
        str(user.workspace.run.folder).startswith(str(moved)) and panel.differences.shown["Forest lost"] == 0
    )


def test_modes_are_regrouped_and_stands_exported(user, page, monkeypatch):
    page.panel.modes.setValue(2)
    user.click(page.panel.regroup)
    user.wait()
    assert not user.message
    (layer,) = user.workspace.stack.layers("correction_modes")
    assert [entry.label for entry in layer.renderer().classes()] == [
        mode["name"] for mode in user.workspace.run.modes
    ]
    assert len(json.loads((user.workspace.run.folder / "run.json").read_text())["modes"]) == 2
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *args: (str(user.folder / "stands"), ""))
    user.click(page.panel.export)
    user.wait()
    (stands,) = QgsProject.instance().mapLayersByName("stands")
    assert stands.renderer().type() == "categorizedSymbol"
    assert sum(stand["area_ha"] for stand in stands.getFeatures()) == pytest.approx(
        forest(user.workspace.run)
    )


def test_why_here_answers_a_click_and_follows_edits(user, page):
    why = user.controller.why
    user.click(user.dock.why)
    QTest.mouseClick(user.canvas.viewport(), LEFT, PLAIN, on_screen(user, LOW_STAND))
    user.wait()
    assert (
        why.card.isVisible() and "Trees are 4.0 m tall (at least 3) and cover 100 %" in why.card.words.text()
    )
    page.panel.controls.boxes["tree_height"].setValue(10)
    user.wait()
    assert "4.0 m tall (1 to 10)" in why.card.words.text()
    user.canvas.zoomByFactor(4)
    QTest.mouseClick(user.canvas.viewport(), LEFT, PLAIN, on_screen(user, QgsPointXY(2_599_900, 1_200_100)))
    assert "outside the map" in why.card.words.text()
    user.click(user.dock.why)
    assert not why.card.isVisible() and user.canvas.mapTool() is not why.tool


def test_a_black_box_has_nothing_to_edit_but_can_be_compared(user, stored):
    for name in ("run-paper-sb", "run-paper-bb"):
        shutil.copytree(stored / name, user.folder / name)
    user.workspace.add_run(user.folder / "run-paper-sb")
    panel = user.page("definition").panel
    assert (
        panel.controls.boxes["tree_height"].isEnabled()
        and not panel.controls.boxes["cover_height"].isEnabled()
    )
    panel.pin.click()
    user.workspace.add_run(user.folder / "run-paper-bb")
    user.wait()
    assert "nothing to edit" in panel.state.text() and not panel.chart.isEnabled()
    assert not any(box.isEnabled() for box in panel.controls.boxes.values())
    assert set(panel.differences.shown) == {"Forest gained", "Forest lost", "Forest type changed"}
    assert len(user.workspace.stack.layers("difference")) == 1


def test_a_pin_belongs_to_its_project(user, page):
    project = QgsProject.instance()
    project.write(str(user.folder / "plain.qgs"))
    user.click(page.panel.pin)
    user.wait()
    project.write(str(user.folder / "pinned.qgs"))
    for name, pinned in (("plain.qgs", False), ("pinned.qgs", True)):
        project.read(str(user.folder / name))
        user.wait()
        assert page.panel.pin.isChecked() == bool(user.workspace.stack.layers("difference")) == pinned


def test_the_stand_keys_are_previewed_too(user, page):
    page.panel.controls.boxes["min_area"].setValue(20_000)
    assert page.preview.active and page.panel.areas.shown["Forest"] == pytest.approx(3.6, abs=0.1)
    user.wait()


def test_thresholds_chart_and_hectares_fit_a_small_laptop_together(user):
    user.map_heights()
    panel = user.page("definition").panel
    QApplication.processEvents()
    last = panel.controls.boxes["closed_cover"]
    assert last.isVisible() and last.mapTo(user.dock, last.rect().bottomLeft()).y() < 560


def test_a_new_map_hides_an_older_one_of_the_same_ground_and_why_here_follows_what_is_seen(user):
    user.map_heights()
    old = user.workspace.stack
    user.workspace.definition_proposed.emit(Definition(tree_height=10))
    user.wait()
    user.workspace.add_run(shutil.copytree(user.workspace.run.folder, user.folder / "second"))
    user.workspace.definition_proposed.emit(Definition(tree_height=2))
    user.wait()
    new = user.workspace.stack
    assert new.visible and not old.visible
    user.click(user.dock.why)
    for shown, words in ((new, "(at least 2)"), (old, "(1 to 10)")):
        for stack in (old, new):
            stack.set_visible(stack == shown)
        QTest.mouseClick(user.canvas.viewport(), LEFT, PLAIN, on_screen(user, LOW_STAND))
        user.wait()
        assert words in user.controller.why.card.words.text()
    user.dock.stack_chosen.emit(new)
    assert new.visible and not old.visible


def test_nothing_shows_through_a_closed_group(user):
    panel = user.page("definition").panel
    user.map_heights()
    user.page("definition")
    assert not [label for group in panel.groups for label in group.findChildren(QLabel) if label.isVisible()]

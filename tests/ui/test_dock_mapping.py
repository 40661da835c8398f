import os
import signal
import time

import numpy as np
import pytest
from qgis.core import QgsProject, QgsRectangle
from qgis.PyQt.QtWidgets import QDockWidget, QFileDialog

from forestlens.ui import settings


def texture(side):
    return np.random.default_rng(0).integers(30, 160, (3, side, side), dtype=np.uint8)


def alive(pid):
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return False
    return True


def begin_long_map(user):
    """Start a map, and return once it has begun to write."""
    layer = user.add_raster(user.write_raster(user.folder / "large.tif", texture(3600), pixel=0.5))
    user.start_map(layer)
    user.wait_until(lambda: list((user.folder / "runs").glob("*/kept")))
    return layer


def test_the_button_opens_a_dock_that_says_what_to_do(user, window):
    assert window.findChild(QDockWidget, "ForestLensDock").isVisible()
    panel = user.pages["map"].panel
    assert panel.welcome.isVisible() and panel.sample.isVisible() and not panel.map.isEnabled()


def test_imagery_becomes_a_styled_group_with_hectares(user):
    user.start_map(user.add_raster(user.write_raster(user.folder / "Höhe é.tif", texture(400), pixel=0.25)))
    user.wait()
    group = QgsProject.instance().layerTreeRoot().children()[0]
    nodes = {node.name(): node for node in group.findLayers()}
    assert {"Forest type", "Tree height (m)", "Canopy density (%)", "Correction modes", "Rules only"} <= set(
        nodes
    )
    assert nodes["Forest type"].itemVisibilityChecked() and not nodes["Rules only"].itemVisibilityChecked()
    classes = nodes["Forest type"].layer().renderer().classes()
    assert [entry.label for entry in classes] == [
        "Non-forest",
        "Open forest",
        "Closed forest",
        "Shrub forest",
    ]
    assert [entry.color.alpha() for entry in classes] == [0, 255, 255, 255]
    assert "changes no class" in [
        entry.label for entry in nodes["Correction modes"].layer().renderer().classes()
    ]
    panel = user.pages["map"].panel
    assert user.workspace.run.areas["NF"] + panel.areas.shown["Forest"] == pytest.approx(1)
    assert "Runs on the" in panel.facts.text()


def test_a_height_model_stands_in(user):
    run = user.map_heights()
    assert run.about.source == "height"
    assert run.folder.parent == user.folder / "runs"
    assert 4.5 < user.pages["map"].panel.areas.shown["Forest"] < 6


def test_runs_go_beside_a_saved_project(user):
    QgsProject.instance().removeEntry("forestlens", "runs_folder")
    QgsProject.instance().write(str(user.folder / "district.qgs"))
    assert user.map_heights().folder.parent == user.folder / "forestlens-runs"


def test_without_a_folder_she_is_asked_and_may_decline(user, monkeypatch):
    QgsProject.instance().removeEntry("forestlens", "runs_folder")
    asked = []
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *args: asked.append(args) or "")
    user.start_map(user.add_raster(user.write_raster(user.folder / "a.tif", np.ones((50, 50), np.float32))))
    user.wait()
    assert len(asked) == 1 and user.workspace.run is None


def test_a_view_outside_the_imagery_is_named(user):
    layer = user.add_raster(user.write_raster(user.folder / "a.tif", texture(200), pixel=0.5))
    user.canvas.setExtent(QgsRectangle(2_700_000, 1_100_000, 2_700_400, 1_100_400))
    user.start_map(layer)
    user.wait()
    assert "outside" in user.message
    assert not list((user.folder / "runs").iterdir())


def test_cancel_leaves_nothing(user):
    begin_long_map(user)
    user.click(user.dock.status.rows[0].cancel)
    user.wait()
    assert user.message.startswith("Cancelled")
    assert not list((user.folder / "runs").iterdir()) and user.workspace.run is None


def test_cancel_ends_an_engine_that_does_not_react(user):
    begin_long_map(user)
    pid = user.workspace.engine.pid
    os.kill(pid, signal.SIGSTOP)
    user.click(user.dock.status.rows[0].cancel)
    user.wait()
    assert user.message.startswith("Cancelled") and not alive(pid)
    assert not list((user.folder / "runs").iterdir())


def test_a_killed_engine_is_reported_and_restarts(user):
    begin_long_map(user)
    os.kill(user.workspace.engine.pid, signal.SIGKILL)
    user.wait()
    assert "stopped unexpectedly" in user.message
    assert not list((user.folder / "runs").iterdir())
    assert user.map_heights().areas["CF"] > 0


def test_unloading_mid_run_leaves_no_process_and_no_run(open_plugin, window):
    user = open_plugin()
    begin_long_map(user)
    pid = user.workspace.engine.pid
    user.plugin.unload()
    time.sleep(0.1)
    assert not alive(pid)
    assert not list((user.folder / "runs").iterdir())
    assert "cancelled" in window.bar.currentItem().text()
    assert window.findChild(QDockWidget, "ForestLensDock") is None


def test_a_missing_engine_is_offered_for_installing(open_plugin, tmp_path):
    settings.write(settings.ENGINE, str(tmp_path / "gone"))
    panel = open_plugin().dock.engine_panel
    assert panel.install.isVisible() and "gone" in panel.state.text()

"""Change between years, on the Results page."""

import numpy as np
import pytest
from qgis.core import QgsProject
from qgis.PyQt.QtTest import QTest


def test_she_finds_a_felling_goes_to_it_and_has_it_again_with_her_project(user):
    panel = user.page("results").open("change").panel
    assert not panel.find.isEnabled() and not panel.hint.isHidden()
    heights = np.zeros((160, 160), np.float32)
    heights[:, :120] = 20
    before = user.map_heights(heights)
    heights[20:70, 20:60] = 0
    user.map_heights(heights)
    user.page("results")
    user.click(panel.find)
    user.wait()
    assert panel.areas.shown["Forest lost"] == pytest.approx(0.2), user.message
    layer = QgsProject.instance().layerTreeRoot().findLayers()[0].layer()
    assert [one.label() for one in layer.renderer().categories()][::2] == ["Forest lost", "Doubtful loss"]

    panel.patches.setCurrentIndex(1)
    panel.patches.activated.emit(1)
    centre = user.canvas.center()
    assert (centre.x(), centre.y()) == pytest.approx((before.grid.west + 40, before.grid.north - 45))

    project = QgsProject.instance()
    project.write(str(user.folder / "years.qgs"))
    project.clear()
    QTest.qWait(10)
    assert panel.outcome.isHidden() and not panel.find.isEnabled()
    project.read(str(user.folder / "years.qgs"))
    QTest.qWait(10)
    assert not panel.outcome.isHidden() and panel.patches.itemText(1) == "0.20 ha, 20 → 0 m, Forest lost"

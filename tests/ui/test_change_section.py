"""Change between years, on the Results page."""

import numpy as np
import pytest
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingUtils,
    QgsProject,
)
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


def test_processing_loads_the_patches_in_their_style(user):
    before = user.map_heights(np.full((60, 60), 20, np.float32))
    context, feedback = QgsProcessingContext(), QgsProcessingFeedback()
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("forestlens:change")
    folders = {"BEFORE": before.folder, "AFTER": before.folder, "OUTPUT": user.folder / "change"}
    results, _ = algorithm.run({key: str(path) for key, path in folders.items()}, context, feedback)
    assert results["LOST_HA"] == 0 and "from the same data" in feedback.textLog()
    ((path, details),) = context.layersToLoadOnCompletion().items()
    layer = QgsProcessingUtils.mapLayerFromString(path, context)
    details.postProcessor().postProcessLayer(layer, context, feedback)
    assert layer.renderer().type() == "categorizedSymbol"

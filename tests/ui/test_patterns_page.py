"""The page of natural and human-made patterns, with the starter model."""

import numpy as np
import pytest
from conftest import write_raster
from qgis.core import QgsProject


def test_the_first_click_gives_a_map_that_claims_no_protection(user, tmp_path):
    values = np.random.default_rng(0).uniform(200, 400, (4, 64, 64)).astype(np.float32)
    user.add_raster(write_raster(tmp_path / "scene.tif", values, 10))
    page = user.page("more").open("patterns")
    assert page.mapping.isVisible() and page.card.title() == "Starter model"
    assert "had not seen" in page.card.label.text() and "Helber" in page.card.label.text()
    user.click(page.mapping.button)
    user.wait()
    layer = QgsProject.instance().layerTreeRoot().children()[0].findLayers()[0].layer()
    legend = [entry.label for entry in layer.renderer().classes()]
    assert legend == list(page.areas.shown) and "Like natural land" in legend
    assert sum(page.areas.shown.values()) == pytest.approx(40.96)
    QgsProject.instance().clear()
    page = user.page("more").open("patterns")
    assert not page.areas.shown and not page.space.isVisible()

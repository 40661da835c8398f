"""One part that fails in some QGIS leaves the others working."""

import sys

import numpy as np
import pytest
from qgis.core import QgsProject
from qgis.PyQt import sip
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication

from forestlens.ui.analyses.catalogue import ANALYSES
from forestlens.ui.broken_page import BrokenPage
from forestlens.ui.definition.controller import DefinitionPage
from forestlens.ui.map.controller import MapPage
from forestlens.ui.models.controller import ModelsPage
from forestlens.ui.plots.controller import PlotsPage
from forestlens.ui.results.controller import declared_sections


@pytest.fixture
def no_broken_page():
    """Here they are meant."""


@pytest.fixture
def open_dock(open_plugin, shared_engine, monkeypatch):
    monkeypatch.setattr("forestlens.ui.workspace.EngineClient", lambda parent: shared_engine)
    return open_plugin


def gone(*_):
    raise AttributeError("type object 'QgsSomething' has no attribute '<b>Gone'")


def break_at_the_end(monkeypatch, page_class):
    """Returns the half-built pages. Held on to, they do not depend on when the garbage is collected."""
    build, half_built = page_class.__init__, []

    def __init__(self, workspace):
        half_built.append(self)
        build(self, workspace)
        vars(self).clear()  # so that any slot of it fails
        gone()

    monkeypatch.setattr(page_class, "__init__", __init__)
    return half_built


def test_a_half_built_page_shows_its_error_and_the_rest_maps(open_dock, monkeypatch):
    half_built = break_at_the_end(monkeypatch, ModelsPage)
    user = open_dock()
    page = user.page("models")
    assert page.error.isVisible() and page.error.text().endswith("has no attribute '<b>Gone'")
    user.click(page.copy)
    report = QApplication.clipboard().text()
    assert "QGIS " in report and "in gone" in report and "QgsSomething" in report
    assert user.map_heights().areas["CF"] > 3
    assert len(half_built) == 1


def test_no_half_built_page_goes_on_listening(open_dock, monkeypatch):
    sections = [section.make for section in declared_sections().values()]
    analyses = [make for _, make in ANALYSES.values()]
    pages = [MapPage, DefinitionPage, PlotsPage, ModelsPage, *sections, *analyses]
    half_built = [break_at_the_end(monkeypatch, page) for page in pages]
    user = open_dock()
    for name in ANALYSES:
        user.page("more").open(name)
    user.workspace.run_changed.emit(None)
    user.workspace.stacks_changed.emit()
    user.workspace.model_changed.emit()
    user.workspace.device_changed.emit("CPU")
    user.add_raster(user.write_raster(user.folder / "heights.tif", np.ones((9, 9))))
    QgsProject.instance().write(str(user.folder / "project.qgz"))
    QgsProject.instance().clear()
    QTest.qWait(10)
    assert all(made and all(map(sip.isdeleted, made)) for made in half_built)


def test_so_does_a_page_that_cannot_be_imported(open_dock, monkeypatch):
    monkeypatch.setitem(sys.modules, "forestlens.ui.plots.controller", None)
    broken = [name for name, page in open_dock().pages.items() if isinstance(page, BrokenPage)]
    assert broken == ["plots"]


def test_and_one_of_the_further_analyses(open_dock, monkeypatch):
    monkeypatch.setitem(ANALYSES, "species", ("Tree species", gone))
    more = open_dock().page("more")
    assert "QgsSomething" in more.open("species").error.text()
    assert not isinstance(more.open("stands"), BrokenPage)


def test_the_dock_opens_without_processing(open_dock, monkeypatch, window):
    monkeypatch.setattr("forestlens.ui.processing.provider.Provider", gone)
    assert open_dock().dock.isVisible()
    assert "Processing tools could not be loaded" in window.bar.currentItem().text()
    window.bar.clearWidgets()

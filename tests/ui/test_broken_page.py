"""One part that fails in some QGIS leaves the others working."""

import sys

import pytest
from qgis.PyQt.QtWidgets import QApplication

from forestlens.ui.analyses.catalogue import ANALYSES
from forestlens.ui.broken_page import BrokenPage
from forestlens.ui.models.controller import ModelsPage


@pytest.fixture
def no_broken_page():
    """Here they are meant."""


@pytest.fixture
def open_dock(open_plugin, shared_engine, monkeypatch):
    monkeypatch.setattr("forestlens.ui.workspace.EngineClient", lambda parent: shared_engine)
    return open_plugin


def gone(*_):
    raise AttributeError("type object 'QgsSomething' has no attribute '<b>Gone'")


def test_a_half_built_page_shows_its_error_and_the_rest_maps(open_dock, monkeypatch):
    def half_build(page, workspace):
        super(ModelsPage, page).__init__()
        page.keeps_itself_alive = page
        workspace.run_changed.connect(page.follow)
        gone()

    monkeypatch.setattr(ModelsPage, "__init__", half_build)
    monkeypatch.setattr(ModelsPage, "follow", lambda page, run: page.panel, raising=False)
    user = open_dock()
    page = user.page("models")
    assert page.error.isVisible() and page.error.text().endswith("has no attribute '<b>Gone'")
    user.click(page.copy)
    report = QApplication.clipboard().text()
    assert "QGIS " in report and "in half_build" in report and "QgsSomething" in report
    assert user.map_heights().areas["CF"] > 3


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

"""The Plots page, clicked through against the real engine."""

import shutil

import numpy as np
import pytest
from conftest import NORTH, WEST
from qgis.core import QgsFeature, QgsGeometry, QgsPointXY, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtTest import QTest

from forestlens.core.definition import Definition
from forestlens.ui import dialogs, folders
from forestlens.ui.plots import overlay, view

# The made-up heights have tall forest in the west, a 4 m stand in the north-east and open ground below it.
PLOTS = [
    ("P1", 50, 50, "CF"),
    ("<b>x</b>", 50, 150, "NF"),
    ("P10", 50, 250, "OF"),
    ("P2", 170, 200, "CF"),
    ("P3", 240, 50, "CF"),
    ("P4", 170, 270, "NF"),
    ("far", 900, 50, "NF"),
]
OUTCOMES = ["same", "added", "other_type", "missed", "same", "same", "outside"]


@pytest.fixture
def page(user):
    user.workspace.definition_proposed.emit(Definition(correction=0))
    user.map_heights()
    return user.page("plots")


def settle(user):
    user.wait()
    user.wait_until(lambda: user.pages["plots"].settled)
    user.wait()


def open_file(user, monkeypatch, plots=PLOTS):
    path = user.folder / "plots.csv"
    rows = (f"{name};{WEST + x},5;{NORTH - y},5;{cls}" for name, x, y, cls in plots)
    path.write_text("\n".join(["Nr;Ost;Nord;Klasse", *rows]))
    monkeypatch.setattr(dialogs, "choose_file", lambda *_: path)
    user.click(user.pages["plots"].panel.open_file)
    user.wait()
    return user.pages["plots"].reading.dialog


def agree(user):
    user.click(user.pages["plots"].reading.dialog.ok)
    settle(user)


def pick(box, data):
    box.setCurrentIndex(box.findData(data))
    box.activated.emit(box.currentIndex())


def drawn():
    return [feature["outcome"] for feature in overlay.find().getFeatures()]


def listed(window, column=0):
    return [window.model.index(row, column).data() for row in range(window.model.rowCount())]


def test_from_a_file_to_verdicts_that_outlast_an_edit_and_a_move(user, page, monkeypatch, tmp_path_factory):
    dialog = open_file(user, monkeypatch)
    guessed = [dialog.boxes[key].currentText() for key in ("x_field", "y_field", "id_field", "class_field")]
    assert (guessed, dialog.crs.crs().authid()) == (["Ost", "Nord", "Nr", "Klasse"], "EPSG:2056")
    assert dialog.status.text() == "Plots on the map: 6 of 7"
    agree(user)
    hers = (user.folder / "plots.csv").read_bytes()
    assert drawn() == OUTCOMES
    assert [category.label() for category in overlay.find().renderer().categories()][2] == "Forest missed"

    user.click(page.panel.inspect)
    user.wait()
    window, card = page.inspector.window, page.inspector.window.card
    assert listed(window) == ["<b>x</b>", "P10", "P2"]
    assert (card.heading.text(), card.heading.textFormat()) == (
        "<b>x</b> · Forest added",
        Qt.TextFormat.PlainText,
    )
    assert "Trees are 20.0 m tall" in card.words.toPlainText()
    assert not any(card.pictures[key].image.isNull() for key in ("th", "tcd", "forest_type", "correction"))
    window.table.sortByColumn(0, Qt.SortOrder.AscendingOrder)
    assert listed(window) == ["<b>x</b>", "P2", "P10"]
    user.click(window.next)
    assert card.heading.text() == "P2 · Forest missed"
    assert user.canvas.extent().contains(QgsPointXY(WEST + 170, NORTH - 200))
    user.click(card.verdicts["plot_outdated"])
    QTest.keyClicks(card.note, "felled")
    for _ in range(2):
        user.click(window.previous)
    assert (card.heading.text(), card.verdict, card.note.text()) == ("P10 · Forest of another type", "", "")

    user.workspace.definition_proposed.emit(Definition(correction=0, tree_height=5))
    settle(user)
    assert drawn()[4] == "missed" and page.result["agreement"]["missed"] == 2
    assert listed(window, 2) == ["", "Plot outdated", "", ""]
    assert card.heading.text().startswith("P10")
    assert len(list((user.folder / "runs/plots").glob("overlay*.gpkg"))) == 1

    pick(page.panel.shape, "circle")
    settle(user)
    project, moved = QgsProject.instance(), tmp_path_factory.mktemp("elsewhere") / "project"
    project.write(str(user.folder / "project.qgz"))
    project.clear()
    settle(user)
    assert page.setup is None and not window.isVisible()
    shutil.move(user.folder, moved)
    project.read(str(moved / "project.qgz"))
    settle(user)
    assert (page.setup.choices["class_field"], page.panel.footprint.shape) == ("Klasse", "circle")
    assert [page.result["plots"][3][key] for key in ("verdict", "note")] == ["plot_outdated", "felled"]
    assert (moved / "plots.csv").read_bytes() == hers

    pick(page.panel.shape, "square")
    settle(user)
    project.read(str(moved / "project.qgz"))  # Straight back to what was saved.
    settle(user)
    assert page.panel.footprint.shape == "circle"


def test_own_codes_are_asked_for_and_remembered(user, page, monkeypatch):
    coded = [("A", 50, 50, "K7"), ("B", 50, 150, "K7"), ("C", 170, 270, "NF")]
    dialog = open_file(user, monkeypatch, coded)
    assert "have no class yet: K7; give each its class." in dialog.notes.text()
    pick(dialog.codes.cellWidget(0, 2), "CF")
    user.wait()
    agree(user)
    assert drawn() == ["same"] * 3

    user.click(page.panel.remove)
    settle(user)
    assert overlay.find() is None
    dialog = open_file(user, monkeypatch, coded)
    assert dialog.codes.cellWidget(0, 2).currentData() == "CF"
    pick(dialog.boxes["x_field"], "Nr")
    user.wait()
    assert "“Nr” is not a number" in dialog.status.text() and not dialog.ok.isEnabled()


def test_a_layer_is_read_as_qgis_shows_it(user, page):
    layer = QgsVectorLayer(
        "Point?crs=EPSG:21781&field=name:string&field=fid:string&field=class:string", "Mine", "memory"
    )
    for name, x, y, cls in PLOTS:
        feature = QgsFeature(layer.fields())
        feature.setAttributes([name, "not a number", cls])
        feature.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(WEST + x - 2e6, NORTH - y - 1e6)))
        layer.dataProvider().addFeature(feature)
    QgsProject.instance().addMapLayer(layer)
    page.panel.layer.setLayer(layer)
    user.click(page.panel.use_layer)
    user.wait()
    agree(user)
    assert drawn() == OUTCOMES

    layer.setSubsetString("class = 'CF'")
    settle(user)
    assert drawn() == ["same", "missed", "same"]
    QgsProject.instance().removeMapLayer(layer.id())
    user.click(page.panel.reload)
    settle(user)
    assert page.result is None and "has gone from the project" in page.panel.hint.text()


def test_fitted_thresholds_apply_only_if_she_agrees(user, page, monkeypatch):
    places = [(x, y, cls) for x, cls in ((40, "CF"), (70, "CF"), (240, "NF")) for y in range(20, 100, 8)]
    open_file(user, monkeypatch, [(f"P{number}", *place) for number, place in enumerate(places)])
    agree(user)
    for button, height, same in (("keep", 3, 20), ("apply", 4.5, 30)):
        user.click(page.panel.fit)
        user.wait()
        assert "+33.3" in page.fit_dialog.sheet.toPlainText()
        user.click(getattr(page.fit_dialog, button))
        settle(user)
        assert (user.workspace.run.definition.tree_height, page.result["agreement"]["same"]) == (height, same)


def test_the_card_of_a_height_model_borrows_the_imagery_under_it(user, page, monkeypatch):
    open_file(user, monkeypatch)
    agree(user)
    user.click(page.panel.inspect)
    user.wait()
    picture = page.inspector.window.card.pictures["imagery"]
    assert picture.title == "No imagery"
    colours = np.full((3, 300, 300), np.uint8([20, 120, 60])[:, None, None])
    user.add_raster(user.write_raster(user.folder / "photo.tif", colours))
    user.wait()
    overlay.find().selectByIds([5])
    user.wait_until(lambda: not picture.image.isNull())
    assert page.inspector.window.card.heading.text() == "P3 · Same class"
    assert picture.image.pixelColor(30, 120).getRgb()[:3] == (20, 120, 60)


def test_figures_and_exports(user, page, monkeypatch):
    open_file(user, monkeypatch)
    agree(user)
    user.click(page.panel.figures)
    window = page.inspector.window
    assert window.tabs.currentWidget() is window.accuracy and "Rules alone" in window.accuracy.toPlainText()
    assert "not declared a probability sample" in window.areas.toPlainText()
    page.panel.sample.click()
    settle(user)
    assert "not declared" not in window.areas.toPlainText()

    opened = []
    monkeypatch.setattr(QDesktopServices, "openUrl", opened.append)
    monkeypatch.setattr(dialogs, "choose_new_file", lambda _, __, name, ___: user.folder / name)
    user.click(page.panel.geopackage)
    page.panel.confidential.click()
    for button in (page.panel.report, page.panel.csv):
        user.click(button)
    user.wait()
    assert QgsVectorLayer(f"{user.folder}/plots-compared.gpkg|layername=plots").featureCount() == 7
    assert opened[0].toLocalFile() == str(user.folder / "plots-report.html")
    for name in ("plots-report.html", "plots-compared.csv"):
        text = (user.folder / name).read_text("utf-8")
        assert "P10" in text and str(WEST + 50) not in text


def test_without_a_map_or_with_a_bad_file_it_says_what_to_do(user, monkeypatch):
    panel = user.page("plots").panel
    assert "Make a map first" in panel.hint.text() and not panel.open_file.isEnabled()
    user.map_heights()
    user.page("plots")
    assert not open_file(user, monkeypatch, []).isVisible()
    assert "holds no plots" in user.message
    assert not (folders.runs_folder() / "plots").exists()


def test_saving_removes_the_overlays_that_no_project_needs(user, page, monkeypatch):
    def save(name):
        assert QgsProject.instance().write(str(user.folder / name))
        settle(user)
        return view.file_of(overlay.find())

    def compare_again():
        user.click(page.panel.reload)
        settle(user)

    open_file(user, monkeypatch)
    agree(user)
    of_first = save("first.qgz")
    compare_again()
    earlier = save("second.qgs")
    compare_again()
    latest = save("second.qgs")
    assert len({of_first, earlier, latest}) == 3
    assert set(latest.parent.glob("overlay-*")) - set(latest.parent.glob("*.gpkg-*")) == {of_first, latest}

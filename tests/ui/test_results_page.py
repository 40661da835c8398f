"""The Results page: its sections, the table of compartments and the sheet; and what no page may keep."""

import csv
import re
import sys
from pathlib import Path

import pytest
from qgis.core import (
    QgsApplication,
    QgsFeature,
    QgsFeedback,
    QgsGeometry,
    QgsLayoutExporter,
    QgsLayoutItemLabel,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QFileDialog, QLabel

from forestlens.core.errors import Cancelled
from forestlens.ui.page_bar import PageBar
from forestlens.ui.results.controller import declared_sections
from forestlens.ui.sheet.making import PrintedSheet

WEST, NORTH = 2_600_000, 1_200_300


def rectangle(west, south, east, north):
    return QgsRectangle(WEST + west, NORTH - south, WEST + east, NORTH - north)


def add_compartments():
    """One hectare of tall forest, half a hectare of the 4 m stand, and one beyond the map."""
    layer = QgsVectorLayer("Polygon?crs=EPSG:2056&field=Abt:string", "Abteilungen", "memory")
    boxes = {"10a": (0, 100, 100, 0), "007": (200, 50, 300, 0), "[% 1+1 %]": (400, 100, 500, 0)}
    for name, box in boxes.items():
        feature = QgsFeature(layer.fields())
        feature.setAttributes([name])
        feature.setGeometry(QgsGeometry.fromRect(rectangle(*box)))
        layer.dataProvider().addFeature(feature)
    return QgsProject.instance().addMapLayer(layer)


def forest_by_name(user, section):
    user.wait_until(lambda: section.settled, 30)
    rows = section.panel.rows
    names = (rows.headerData(row, Qt.Orientation.Vertical) for row in range(rows.rowCount()))
    return [(name, rows.index(row, 0).data()) for row, name in enumerate(names)]


def words_on(layout):
    return [item.currentText() for item in layout.items() if isinstance(item, QgsLayoutItemLabel)]


def beside(layout, words):
    """The figure on the same line."""
    labels = [item for item in layout.items() if isinstance(item, QgsLayoutItemLabel)]
    name = next(label for label in labels if label.currentText() == words)
    return next(one.currentText() for one in labels if one is not name and one.y() == name.y())


def pages_of(pdf):
    """The width of each, in millimetres."""
    widths = re.findall(rb"/MediaBox \[0 0 ([\d.]+)", Path(pdf).read_bytes())
    return [round(float(width) / 72 * 25.4) for width in widths]


def test_the_table_follows_edits_zooms_and_exports(user, monkeypatch):
    user.map_heights()
    layer, section = add_compartments(), user.page("results").open("compartments")
    section.panel.choice.layers.setLayer(layer)
    expected = [("Total", "1.50"), ("007", "0.50"), ("10a", "1.00"), ("[% 1+1 %]", "0.00")]
    assert sorted(forest_by_name(user, section)) == sorted(expected)
    assert "1.00 ha of the compartments are not mapped" in section.panel.note.text()
    user.workspace.follow_project()
    assert section.settled

    section.panel.table.horizontalHeader().sectionClicked.emit(0)
    assert [name for name, _ in forest_by_name(user, section)][:3] == ["Total", "10a", "007"]
    section.panel.table.verticalHeader().sectionClicked.emit(2)
    view = user.canvas.extent()
    assert view.contains(rectangle(200, 50, 300, 0)) and view.width() < 200

    user.workspace.definition_proposed.emit(user.workspace.definition.edited(shrub_height=5, tree_height=5))
    user.wait()
    assert dict(forest_by_name(user, section))["007"] == "0.00"
    layer.startEditing()
    layer.changeGeometry(1, QgsGeometry.fromRect(rectangle(0, 100, 25, 0)))
    assert dict(forest_by_name(user, section))["10a"] == "0.25"

    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(user.folder / "t"), "CSV (*.csv)"))
    user.click(section.panel.export)
    user.wait()
    rows = list(csv.DictReader((user.folder / "t.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [(row["Abt"], float(row["forest_ha"])) for row in rows[:2]] == [("10a", 0.25), ("007", 0)]
    QgsProject.instance().removeMapLayer(layer)
    assert not section.panel.table.isVisible() and "Choose the layer" in section.panel.note.text()


def test_the_sheet_has_the_maps_hectares_and_keeps_them(user, monkeypatch):
    monkeypatch.setattr("forestlens.ui.sheet.making._DPI", 30)
    run, section = user.map_heights(), user.page("results").open("sheet")
    section.panel.title.setText("Wald [% 2*3 %] $CURRENT_DATE")
    user.click(section.panel.make)
    layout = section.sheet.layout
    assert pages_of(section.sheet.pdf) == [297] and QgsProject.instance().layoutManager().layouts() == [
        layout
    ]
    assert "Wald [% 2*3 %] $CURRENT_DATE" in words_on(layout)
    assert beside(layout, "Forest") == f"{sum(run.areas.values()) - run.areas['NF']:.2f} ha"
    assert beside(layout, "Tree height") == "3 m"
    picture = layout.referenceMap()
    assert picture.scale() == pytest.approx(2000) and picture.extent().contains(rectangle(0, 300, 300, 0))
    drawn = QgsLayoutExporter(layout).renderPageToImage(0, dpi=25.4)  # a pixel to the millimetre
    assert drawn.pixelColor(12, 60).red() == pytest.approx(0xDA, abs=2)  # not mapped
    assert run.folder not in Path(picture.layers()[0].source()).parents
    user.wait()
    assert picture.layers()[0] in user.controller.pages["map"].panel.layer.exceptedLayerList()

    section.panel.atlas.setChecked(True)
    section.panel.choice.layers.setLayer(add_compartments())
    section.panel.paper.setCurrentIndex(1)
    user.click(section.panel.make)
    user.wait()
    layout, pages = section.sheet.layout, []
    assert pages_of(section.sheet.pdf) == [420] * 3 and layout.name().endswith("(2)")
    layout.atlas().beginRender()
    for page in range(3):
        layout.atlas().seekTo(page)
        title = next(words for words in words_on(layout) if words.startswith("Wald"))
        pages.append((title.partition(": ")[2], beside(layout, "Forest"), beside(layout, "Top height")))
    layout.atlas().endRender()
    assert [page for page in pages if page[0][0] != "["] == [
        ("007", "0.50 ha", "4.0 m"),
        ("10a", "1.00 ha", "20.0 m"),
    ]
    assert ("[% 1+1 %]", "0.00 ha", "–") in pages

    stopped, feedback = PrintedSheet(run, user.folder / "new" / "s.pdf", "", "a4"), QgsFeedback()
    feedback.cancel()
    with pytest.raises(Cancelled):
        stopped.make(QgsProject.instance(), None, None, feedback)
    stopped.discard()
    assert not list((user.folder / "new").iterdir())


def test_processing_makes_both(user, monkeypatch):
    monkeypatch.setattr("forestlens.ui.sheet.making._DPI", 30)
    given = {"RUN": str(user.map_heights().folder), "COMPARTMENTS": add_compartments()}
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())

    def run(name, out, **more):
        algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"forestlens:{name}")
        parameters = {**given, "OUTPUT": str(user.folder / "out" / out), **more}
        return algorithm.run(parameters, context, QgsProcessingFeedback(), {}, False)[0]

    assert run("table", "t.gpkg")["FOREST_HA"] == 1.5
    assert pages_of(run("sheet", "s.pdf", KEEP_LAYOUT=False)["OUTPUT"]) == [297] * 3
    assert sorted(path.name for path in (user.folder / "out").iterdir()) == ["s.pdf", "t.gpkg"]
    assert not QgsProject.instance().layoutManager().layouts()


def test_a_section_that_cannot_be_imported_keeps_its_error_to_itself(monkeypatch):
    monkeypatch.setitem(sys.modules, "forestlens.ui.results.sheet_section", None)
    sections = declared_sections()
    assert sections["compartments"].title == "Hectares by compartment"
    with pytest.raises(ImportError):
        sections["sheet"].make(None)


def test_tabs_take_a_second_row_rather_than_lose_a_letter(window):
    bar = PageBar()
    for title in ("Karte", "Definition", "Stichproben", "Ergebnisse", "Modelle", "Mehr"):
        bar.add(title)
    bar.show()
    for letters, rows in ((80, 1), (40, 2)):
        bar.resize(bar.fontMetrics().horizontalAdvance("x") * letters, 60)
        QTest.qWait(5)
        assert len({button.y() for button in bar.buttons}) == rows
        assert all(one.width() > one.fontMetrics().horizontalAdvance(one.text()) for one in bar.buttons)
    bar.close()


def test_no_message_or_result_outlasts_its_page_or_project(user):
    def all_words():
        QTest.qWait(20)
        found = set()
        for name in user.pages:
            panel = user.page(name).panel
            found |= {label.text() for label in panel.findChildren(QLabel) if label.isVisibleTo(panel)}
        return found | {user.message}

    user.workspace.fail("It failed.")
    user.click(user.dock.page_bar.buttons[1])
    assert user.message == "" and user.dock.tabs.currentIndex() == 1

    user.wait()
    QgsProject.instance().clear()
    empty, words = all_words(), user.pages["map"].panel.folder
    assert "not saved" in words.text()
    QgsProject.instance().write(str(user.folder / "p.qgs"))
    QTest.qWait(20)
    assert "forestlens-runs" in words.text()
    user.map_heights()
    user.workspace.fail("It failed again.")
    user.pages["more"].open("stands").form.tell("12 stands.")
    user.pages["models"].panel.adapting.show_outcome(
        {"loss": [], "validation": [], "better": True, "name": "x", "before": {}, "after": {}}
    )
    assert all_words() - empty
    QgsProject.instance().clear()
    assert all_words() - empty <= {user.pages["map"].panel.facts.text()}  # of the model and the processor

"""What scripts/screenshots does inside QGIS."""

import os
import shutil
from pathlib import Path
from typing import Any

import district
import driver
import processing
import tutorial
from qgis.core import QgsLayoutExporter, QgsProject, QgsRasterLayer
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtTest import QTest

HOME = Path(os.environ["FORESTLENS_TRIAL"]) / "tutorial"
PICTURES = Path(os.environ["FORESTLENS_PICTURES"])
FORM_HEIGHT = 520


def map_the_sample(controller: Any) -> None:
    driver.screenshot(PICTURES / "first.png", controller.dock)
    tutorial.get_sample(controller, HOME / "tutorial.qgz")
    tutorial.map_view(controller)
    driver.screenshot(PICTURES / "map.jpg")
    panel = controller.pages["map"].panel
    panel.swiss_group.setCollapsed(False)
    driver.screenshot(PICTURES / "swisstopo.png", panel.swiss_group)
    panel.swiss_group.setCollapsed(True)
    controller.dock.engine_panel.show_state(None)  # as a new user sees it
    controller.dock.show_engine_panel(True)
    driver.screenshot(PICTURES / "install.png", controller.dock, height=360)
    controller.dock.show_engine_panel(False)


def edit_and_check(controller: Any) -> None:
    dock, canvas = controller.dock, controller.workspace.canvas
    tutorial.edit(controller, "tree_height", 5)
    dock.why.click()
    spot = canvas.rect().center()
    spot.setX(round(canvas.width() * 0.7))
    spot.setY(round(canvas.height() * 0.86))
    QTest.mouseClick(canvas.viewport(), Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier, spot)
    driver.settle(controller)
    driver.screenshot(PICTURES / "definition.jpg")
    dock.why.click()

    tutorial.load_plots(controller, HOME / "made-up plots.csv")
    driver.screenshot(PICTURES / "plots.jpg")
    plots = controller.pages["plots"]
    plots.panel.set_heights.click()
    driver.settle(controller)
    driver.screenshot(PICTURES / "height-fit.png", plots.height_dialog)
    plots.height_dialog.reject()


def hide_vectors() -> None:
    for node in QgsProject.instance().layerTreeRoot().findLayers():
        if hasattr(node.layer(), "fields"):
            node.setItemVisibilityChecked(False)


def hand_in(controller: Any) -> None:
    project = QgsProject.instance()
    hide_vectors()
    district.exclude_a_polygon(controller)
    driver.screenshot(PICTURES / "district.jpg")
    hide_vectors()
    district.count_compartments(controller)
    driver.screenshot(PICTURES / "results.jpg")
    sheet = QgsLayoutExporter(district.print_sheet(controller).layout).renderPageToImage(0, dpi=80)
    sheet.save(str(PICTURES / "sheet.jpg"), quality=85)
    hide_vectors()
    district.find_a_felling(
        controller, project.mapLayersByName("Yellowstone")[0].source(), HOME / "later.tif"
    )
    controller.workspace.stack.set_visible(False)
    driver.screenshot(PICTURES / "change.jpg")


def read_heights(controller: Any) -> None:
    """The map's own tree heights stand in for a height model."""
    panel, heights = controller.pages["map"].panel, HOME / "heights.tif"
    shutil.copy(controller.workspace.run.path("th"), heights)
    controller.dock.show_page(panel)
    panel.layer.setLayer(QgsProject.instance().addMapLayer(QgsRasterLayer(str(heights), "Heights")))
    driver.pause(1)
    driver.settle(controller)
    driver.screenshot(PICTURES / "inputs.png", controller.dock, height=300)


def show_forms(controller: Any) -> None:
    """These pages are shown without a result."""
    controller.dock.show_page(controller.pages["models"].panel)
    driver.screenshot(PICTURES / "models.png", controller.dock, height=FORM_HEIGHT)
    controller.dock.show_page(controller.pages["more"].panel)
    for name in ("shrubs", "patterns"):
        controller.pages["more"].open(name)
        driver.screenshot(PICTURES / f"{name}.png", controller.dock, height=FORM_HEIGHT)


def map_species(controller: Any) -> None:
    controller.workspace.stack.set_visible(False)
    controller.pages["more"].open("species").mapping.button.click()
    driver.settle(controller)
    driver.screenshot(PICTURES / "species.jpg")
    root = QgsProject.instance().layerTreeRoot()
    root.removeChildNode(root.children()[0])
    controller.workspace.stack.set_visible(True)


def measure_stands(controller: Any) -> None:
    hide_vectors()
    controller.dock.show_page(controller.pages["more"].panel)
    page = controller.pages["more"].open("stands")
    page.form["run"].setChecked(True)
    page.form.button.click()
    driver.settle(controller)
    stands = page.cards.layers.currentLayer()
    QgsProject.instance().setSelectionColor(QColor(255, 255, 0, 110))
    stands.selectByIds([max(stands.getFeatures(), key=lambda stand: stand.geometry().area()).id()])
    driver.screenshot(PICTURES / "stands.jpg")


def show_processing() -> None:
    (image,) = QgsProject.instance().mapLayersByName("Yellowstone")
    dialog = processing.createAlgorithmDialog("forestlens:map", {"IMAGE": image})
    dialog.resize(900, 620)
    dialog.show()
    driver.screenshot(PICTURES / "processing.png", dialog)
    dialog.close()


def main() -> None:
    HOME.mkdir()
    controller = driver.open_dock()
    driver.tidy_window()
    driver.settle(controller)
    map_the_sample(controller)
    show_forms(controller)
    map_species(controller)
    show_processing()
    edit_and_check(controller)
    measure_stands(controller)
    hand_in(controller)
    read_heights(controller)


main()

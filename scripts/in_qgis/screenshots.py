"""What scripts/screenshots does inside QGIS."""

import os
from pathlib import Path
from typing import Any

import driver
import processing
import tutorial
from qgis.core import QgsProject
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


def edit_and_check(controller: Any) -> None:
    dock, canvas = controller.dock, controller.workspace.canvas
    tutorial.edit(controller, "tree_height", 5)
    dock.why.click()
    spot = canvas.rect().center()
    spot.setX(round(canvas.width() * 0.53))
    spot.setY(round(canvas.height() * 0.2))
    QTest.mouseClick(canvas.viewport(), Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier, spot)
    driver.settle(controller)
    driver.screenshot(PICTURES / "definition.jpg")
    dock.why.click()

    tutorial.load_plots(controller, HOME / "made-up plots.csv")
    driver.screenshot(PICTURES / "plots.jpg")


def show_forms(controller: Any) -> None:
    """The sample has no labels to train on, so these pages are shown without a result."""
    controller.dock.show_page(controller.pages["models"].panel)
    driver.screenshot(PICTURES / "models.png", controller.dock, height=FORM_HEIGHT)
    controller.dock.show_page(controller.pages["more"].panel)
    for name in ("shrubs", "species", "patterns"):
        controller.pages["more"].open(name)
        driver.screenshot(PICTURES / f"{name}.png", controller.dock, height=FORM_HEIGHT)


def measure_stands(controller: Any) -> None:
    for node in QgsProject.instance().layerTreeRoot().findLayers():
        if hasattr(node.layer(), "fields"):  # the plots
            node.setItemVisibilityChecked(False)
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
    show_processing()
    edit_and_check(controller)
    measure_stands(controller)


main()

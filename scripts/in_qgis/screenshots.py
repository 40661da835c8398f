"""What scripts/screenshots does inside QGIS."""

import os
from pathlib import Path

import driver
import tutorial
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest

HOME, PICTURES = Path(os.environ["FORESTLENS_TRIAL"]) / "tutorial", Path(os.environ["FORESTLENS_PICTURES"])


def main() -> None:
    HOME.mkdir()
    controller = driver.open_dock()
    driver.tidy_window()
    driver.settle(controller)
    dock, canvas = controller.dock, controller.workspace.canvas
    driver.screenshot(PICTURES / "first.png", dock)
    tutorial.get_sample(controller, HOME / "tutorial.qgz")
    tutorial.map_view(controller)
    driver.screenshot(PICTURES / "map.jpg")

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


main()

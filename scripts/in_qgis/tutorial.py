"""The tutorial's steps, which both its screenshots and the release trial take."""

from __future__ import annotations

from pathlib import Path
from typing import Any
from unittest import mock

import driver
from qgis.core import QgsProject
from qgis.PyQt.QtWidgets import QFileDialog

# Made up, to show the page: metres from the sample's north-west corner, a class and a top height.
PLOTS = (
    (30, 40, "non-forest", ""),
    (30, 130, "non-forest", ""),
    (110, 45, "open forest", 17),
    (200, 35, "closed forest", 24),
    (125, 150, "open forest", 19),
    (200, 130, "closed forest", 26),
    (65, 210, "closed forest", 22),
    (170, 220, "closed forest", 25),
)


def get_sample(controller: Any, project: Path) -> None:
    QgsProject.instance().write(str(project))
    controller.pages["map"].panel.sample.click()
    driver.settle(controller)


def map_view(controller: Any) -> None:
    controller.pages["map"].panel.map.click()
    driver.settle(controller)


def edit(controller: Any, key: str, value: float) -> None:
    panel = controller.pages["definition"].panel
    controller.dock.show_page(panel)
    panel.controls.boxes[key].setValue(value)
    driver.settle(controller)


def load_plots(controller: Any, path: Path) -> None:
    page, grid = controller.pages["plots"], controller.workspace.run.grid
    rows = (
        f"made-up {n};{grid.west + x};{grid.north - y};{name};{top}"
        for n, (x, y, name, top) in enumerate(PLOTS, 1)
    )
    path.write_text("\n".join(["Plot;East;North;Class;Top height", *rows]), encoding="utf-8")
    controller.dock.show_page(page.panel)
    with mock.patch.object(QFileDialog, "getOpenFileName", return_value=(str(path), "")):
        page.panel.open_file.click()
    driver.settle(controller)
    page.reading.dialog.ok.click()
    await_plots(controller)


def await_plots(controller: Any) -> None:
    driver.settle(controller)
    driver.wait_until(lambda: controller.pages["plots"].settled, 120)
    driver.settle(controller)

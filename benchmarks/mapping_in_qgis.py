"""The part of mapping.py that runs in QGIS: loading the plugin, and clicks on "Map this view"."""

import json
import os
import sys
import time
from pathlib import Path

import qgis.utils
from qgis.core import QgsRectangle

sys.path.insert(0, os.environ["FORESTLENS_SCRIPTS"])
import driver


def measure() -> None:
    result = Path(os.environ["FORESTLENS_BENCHMARK"])
    qgis.utils.updateAvailablePlugins()
    started = time.perf_counter()
    qgis.utils.loadPlugin("forestlens")
    qgis.utils.startPlugin("forestlens")
    start = time.perf_counter() - started

    controller = driver.open_dock()
    from forestlens.ui import folders

    folders.set_runs_folder(result.parent)
    page, canvas, clicks = controller.pages["map"], qgis.utils.iface.mapCanvas(), []
    page.show_imagery(result.parent / "view" / "0.tif", "imagery")
    for shift in range(0, 300, 50):
        driver.settle(controller)
        shape = (canvas.extent().width() / canvas.extent().height()) ** 0.5
        west, south = 2_600_100 + shift / 2, 1_199_100 + shift
        canvas.setExtent(QgsRectangle(west, south, west + 500 * shape, south + 500 / shape))
        canvas.refresh()
        driver.settle(controller)
        earlier, drawn = controller.workspace.run, []

        def note(earlier: object = earlier, drawn: list = drawn) -> None:
            if controller.workspace.run != earlier:
                drawn.append(time.perf_counter())

        canvas.mapCanvasRefreshed.connect(note)
        started = time.perf_counter()
        page.panel.map.click()
        driver.wait_until(drawn.__len__, 60)
        canvas.mapCanvasRefreshed.disconnect(note)
        clicks.append(drawn[0] - started)
        if abs(controller.workspace.run.grid.km2 - 0.25) > 0.01:
            raise ValueError(f"The view was not 25 ha: {controller.workspace.run.grid}")
    result.write_text(json.dumps({"start": start, "clicks": clicks}))


driver.start(measure, unattended=True)

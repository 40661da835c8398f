"""What scripts/demo does inside QGIS."""

import datetime
import os
from pathlib import Path

import driver
from qgis.core import QgsProject


def demo() -> None:
    home, image = Path(os.environ["FORESTLENS_TRIAL"]), Path(os.environ["FORESTLENS_DEMO_IMAGE"])
    controller = driver.open_dock()
    driver.tidy_window()
    project, page = QgsProject.instance(), controller.pages["map"]
    project.write(str(home / f"demo-{datetime.datetime.now():%Y%m%d-%H%M%S}.qgz"))
    try:
        page.show_imagery(image, image.stem)
    except Exception as error:
        (home / "result.txt").write_text(f"{error}\n", encoding="utf-8")
        return
    driver.settle(controller)
    page.panel.map.click()
    driver.settle(controller)
    project.write()
    driver.screenshot(home / "screenshot.png")
    run = controller.workspace.run
    first = f"Run: {run.folder}" if run else controller.dock.status.message.text()
    lines = [first, f"Project: {project.fileName()}", f"Screenshot: {home / 'screenshot.png'}"]
    (home / "result.txt").write_text("\n".join(lines) + "\n", encoding="utf-8")


demo()

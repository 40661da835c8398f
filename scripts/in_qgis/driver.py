"""Works a real QGIS as a user would. The scripts beside it are run by scripts/drive-qgis."""

from __future__ import annotations

import os
import sys
import time
import traceback
from pathlib import Path
from typing import Any, Callable, NoReturn

import qgis.utils
from qgis.core import QgsProject, QgsSettings
from qgis.PyQt.QtCore import QEventLoop, QRect, Qt, QTimer
from qgis.PyQt.QtWidgets import QApplication, QDockWidget, QLabel, QMessageBox, QToolBar


def pause(seconds: float) -> None:
    loop = QEventLoop()
    QTimer.singleShot(round(seconds * 1000), loop.quit)
    loop.exec()


def wait_until(condition: Callable[[], object], seconds: float = 3600) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"Nothing happened for {seconds} s.")
        pause(0.05)


def open_dock() -> Any:
    """Switch the plugin on, click its button, and return its controller."""
    if "forestlens" not in qgis.utils.plugins:
        qgis.utils.updateAvailablePlugins()
        qgis.utils.loadPlugin("forestlens")
        qgis.utils.startPlugin("forestlens")
        QgsSettings().setValue("PythonPlugins/forestlens", True)
    plugin = qgis.utils.plugins["forestlens"]
    if not plugin.action.isChecked():
        plugin.action.trigger()
    pause(0.2)
    for page in plugin.controller.pages.values():
        if type(page).__name__ == "BrokenPage":
            raise RuntimeError(f"A page could not be built. {page.error.text()}")
    return plugin.controller


def tidy_window() -> None:
    """Fill the screen, without the panels and toolbars that play no part."""
    window = qgis.utils.iface.mainWindow()
    for panel in window.findChildren(QDockWidget):
        if panel.objectName() in ("Browser", "ProcessingToolbox"):
            panel.hide()
    for bar in window.findChildren(QToolBar):
        if bar.parent() is window and bar.objectName() not in (
            "mFileToolBar",
            "mMapNavToolBar",
            "mPluginToolBar",
        ):
            bar.hide()
    window.setGeometry(window.screen().availableGeometry())
    docks = [window.findChild(QDockWidget, name) for name in ("Layers", "ForestLensDock")]
    window.resizeDocks(docks, [270, 370], Qt.Orientation.Horizontal)
    qgis.utils.iface.messageBar().clearWidgets()
    pause(0.2)


def settle(controller: Any) -> None:
    """Until no job runs, no edit is pending and the map is drawn."""
    canvas = qgis.utils.iface.mapCanvas()
    for _ in range(2):
        pause(0.15)
        wait_until(lambda: not controller.workspace.engine.busy and not controller.dock.status.rows)
        wait_until(lambda: controller.pages["definition"].settled and not canvas.isDrawing())


def screenshot(path: Path, widget: Any = None, height: int = -1) -> None:
    pause(0.3)
    wait_until(lambda: not qgis.utils.iface.mapCanvas().isDrawing())
    (widget or qgis.utils.iface.mainWindow()).grab(QRect(0, 0, -1, height)).save(
        str(path), quality=85 if path.suffix == ".jpg" else -1
    )


def _give_up(reason: str, status: int = 1) -> NoReturn:
    os.write(2, f"{reason}\n".encode())
    os._exit(status)


def _fail(kind: Any, error: Any, trace: Any, *_: object, **__: object) -> NoReturn:
    _give_up("".join(traceback.format_exception(kind, error, trace)))


def _watch_dialogs(seen_before: Any = None) -> None:
    """A message box that is still there after five seconds, or another dialog after two minutes, waits for nobody."""
    dialog = QApplication.activeModalWidget()
    if dialog is not None and dialog is seen_before:
        words = " ".join(label.text() for label in dialog.findChildren(QLabel))
        _give_up(f"QGIS waits for an answer. {dialog.windowTitle()}: {words}")
    seconds = 5 if dialog is None or isinstance(dialog, QMessageBox) else 120
    QTimer.singleShot(seconds * 1000, lambda: _watch_dialogs(dialog))


def start(main: Callable[[], object], *, unattended: bool) -> None:
    """Run `main` once QGIS is up. If nobody is there, QGIS then ends: with status 1 at the first error anywhere."""

    def run_and_quit() -> None:
        main()
        QgsProject.instance().clear()  # or QGIS asks about unsaved and temporary layers
        pause(0.5)  # or about the loading of a project, which counts as a task until then
        QTimer.singleShot(4000, lambda: _give_up("QGIS did not exit by itself.", status=0))
        qgis.utils.iface.actionExit().trigger()

    if unattended:
        sys.excepthook = qgis.utils.showException = _fail  # QGIS's own open a dialog
        _watch_dialogs()
    QTimer.singleShot(500, run_and_quit if unattended else main)

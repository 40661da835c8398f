"""Joins the dock, its pages and the engine."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import QObject, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QApplication

from ..core.errors import ForestLensError
from ..core.text import tr
from ..installer import installing
from . import diagnostics, dialogs, settings
from .dock import ForestLensDock
from .engine.environment import PLUGIN_FOLDER, engine_home, engine_needs_update, engine_python
from .engine.installer import Installer
from .layers import Stack
from .pages import PAGES
from .status import WARNING
from .why.controller import WhyHere
from .workspace import Workspace


class Controller(QObject):
    def __init__(self, iface: Any) -> None:
        super().__init__()
        self.workspace = workspace = Workspace(iface)
        self.dock = dock = ForestLensDock()
        self.installer: Installer | None = None
        self._engine_facts: dict[str, Any] = {}
        workspace.told.connect(dock.status.show_message)
        workspace.tracked.connect(dock.status.track)
        workspace.stacks_changed.connect(lambda: dock.show_stacks(Stack.in_project(), workspace.stack))
        self.pages = {name: make(workspace) for name, (_, make) in PAGES.items()}
        for name, page in self.pages.items():
            dock.add_page(tr(PAGES[name][0]), page.panel)
        self.why = WhyHere(workspace, dock.why)
        dock.page_bar.chosen.connect(lambda _: workspace.tell(""))  # it was about the page that she leaves
        dock.stack_chosen.connect(workspace.bring_forward)
        dock.open_action.triggered.connect(self._open_run)
        dock.engine_action.triggered.connect(lambda: dock.show_engine_panel(True))
        dock.diagnostics_action.triggered.connect(self._copy_diagnostics)
        dock.manual_action.triggered.connect(self._open_manual)
        dock.engine_panel.install_clicked.connect(lambda gpu: self._new_installer().install(gpu))
        dock.engine_panel.folder_chosen.connect(lambda folder: self._new_installer().install_from(folder))
        dock.engine_panel.update_clicked.connect(lambda: self._new_installer().update())
        dock.engine_panel.python_chosen.connect(self._use_python)
        dock.engine_panel.remove_clicked.connect(self._remove_engine)
        dock.engine_panel.back_clicked.connect(lambda: dock.show_engine_panel(False))
        QApplication.instance().aboutToQuit.connect(workspace.engine.close)
        workspace.follow_project()
        self._find_engine()

    def close(self) -> None:
        interrupted = bool(self.dock.status.rows)
        if self.installer:
            self.installer.request.cancel()
        self.why.close()
        for page in self.pages.values():
            page.close()
        self.workspace.close()
        if interrupted:
            message = tr("ForestLens was closed while it was working, so that job was cancelled.")
            self.workspace.iface.messageBar().pushMessage("ForestLens", message)
        self.workspace.iface.removeDockWidget(self.dock)
        self.dock.setParent(None)
        self.dock.deleteLater()

    def _find_engine(self) -> None:
        python = engine_python()
        self.dock.engine_panel.show_state(python)
        self.dock.show_engine_panel(python is None or engine_needs_update())
        if python:
            request = self.workspace.engine.submit("warm_up", {})
            request.done.connect(self._engine_ready)
            request.failed.connect(self.workspace.fail)

    def _engine_ready(self, facts: dict[str, Any]) -> None:
        self._engine_facts = facts
        self.workspace.device_changed.emit(facts["device"])
        if facts["device_warning"]:
            self.workspace.tell(tr(facts["device_warning"]), WARNING)

    def _new_installer(self) -> Installer:
        panel = self.dock.engine_panel
        panel.setEnabled(False)
        self.installer = Installer(self.workspace.engine.log, self)
        self.workspace.track(self.installer.request, tr("Installing the engine"), self._installed)
        self.installer.request.ended.connect(lambda: panel.setEnabled(True))
        return self.installer

    def _installed(self, result: dict[str, Any]) -> None:
        self._use_python("")
        self.workspace.tell(f"{tr('The engine is installed.')} {result['remark']}".strip())

    def _remove_engine(self) -> None:
        if dialogs.ask(self.dock, tr("Remove the engine? Your maps and models stay.")):
            self.workspace.engine.close()
            installing.remove(engine_home())
            self.workspace.tell("")
            self._find_engine()

    def _use_python(self, python: str) -> None:
        settings.write(settings.ENGINE, python)
        self.workspace.engine.close()
        self.workspace.tell("")
        self._find_engine()

    def _open_run(self) -> None:
        if folder := dialogs.choose_folder(self.dock, tr("The folder of an earlier map")):
            try:
                self.workspace.add_run(folder)
            except ForestLensError as error:
                self.workspace.fail(str(error))

    def _copy_diagnostics(self) -> None:
        report = diagnostics.report(self._engine_facts, self.workspace.messages, self.workspace.engine.log)
        QApplication.clipboard().setText(report)
        self.workspace.tell(tr("The diagnostics are on the clipboard, without personal paths."))

    def _open_manual(self) -> None:
        built = PLUGIN_FOLDER / "manual" / "index.html"  # in the zip; a checkout has the sources
        QDesktopServices.openUrl(
            QUrl.fromLocalFile(str(built if built.is_file() else PLUGIN_FOLDER / "docs"))
        )

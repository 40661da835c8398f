"""What QGIS loads. It stays thin: the dock and its pages load with the first click."""

from __future__ import annotations

import traceback
from typing import TYPE_CHECKING, Any

from qgis.core import Qgis, QgsApplication, QgsMessageLog, QgsSettings
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction

from .core.files import RESOURCES
from .core.text import set_language, tr

if TYPE_CHECKING:
    from .ui.controller import Controller


class ForestLensPlugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.action: Any = None
        self.controller: Controller | None = None
        self._provider: Any = None
        set_language(QgsSettings().value("locale/userLocale", "") or QgsApplication.locale())

    def initProcessing(self) -> None:
        from .ui.processing.provider import Provider

        if self._provider is None:
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        try:
            self.initProcessing()
        except Exception:  # QGIS would unload the plugin, and the dock can do without Processing
            QgsMessageLog.logMessage(traceback.format_exc(), "ForestLens", Qgis.MessageLevel.Critical)
            message = tr("Its Processing tools could not be loaded. The log messages say why.")
            self.iface.messageBar().pushWarning("ForestLens", message)
        self.action = QAction(
            QIcon(str(RESOURCES / "icons" / "forestlens.svg")), "ForestLens", self.iface.mainWindow()
        )
        self.action.setObjectName("ForestLensAction")
        self.action.setToolTip(tr("ForestLens: map forest, and see why"))
        self.action.setCheckable(True)
        self.action.triggered.connect(self.show_dock)
        self.iface.addToolBarIcon(self.action)
        self.iface.addPluginToRasterMenu("ForestLens", self.action)

    def show_dock(self, visible: bool = True) -> None:
        if self.controller is None:
            from .ui.controller import Controller

            self.controller = Controller(self.iface)
            self.iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.controller.dock)
            self.controller.dock.visibilityChanged.connect(self.action.setChecked)
        self.controller.dock.setUserVisible(visible)

    def unload(self) -> None:
        if self.controller is not None:
            self.controller.close()
            self.controller = None
        if self.action is not None:
            self.iface.removeToolBarIcon(self.action)
            self.iface.removePluginRasterMenu("ForestLens", self.action)
            self.action.deleteLater()
            self.action = None
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider)
            self._provider = None

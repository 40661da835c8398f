"""Shows one companion method at a time."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import QObject, pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QVBoxLayout, QWidget

from ...core.text import tr
from .. import widgets
from ..broken_page import page_or_error
from ..page import Page
from ..workspace import Workspace
from .catalogue import ANALYSES


class AnalysesPanel(QWidget):
    shown = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.choice = widgets.narrow(QComboBox())
        self.choice.setToolTip(tr("The analysis to work with"))
        for name, (title, _) in ANALYSES.items():
            self.choice.addItem(tr(title), name)
        layout = QVBoxLayout(self)
        layout.addWidget(widgets.text(tr("More analyses")))
        layout.addWidget(self.choice)
        layout.addStretch()

    def add(self, panel: QWidget) -> None:
        panel.layout().setContentsMargins(0, 4, 0, 0)
        self.layout().insertWidget(self.layout().count() - 1, panel)

    def showEvent(self, event: Any) -> None:
        self.shown.emit()


class AnalysesPage(QObject):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._pages: dict[str, Page] = {}
        self._retired: list[Page] = []
        self.panel = AnalysesPanel()
        self.panel.shown.connect(self._show_chosen)
        self.panel.choice.currentIndexChanged.connect(self._show_chosen)
        self.panel.choice.activated.connect(lambda _: workspace.tell(""))
        workspace.project_closed.connect(self._start_afresh)

    def open(self, name: str) -> Page:
        self.panel.choice.setCurrentIndex(self.panel.choice.findData(name))
        self._show_chosen()
        return self._pages[name]

    def close(self) -> None:
        for page in self._pages.values():
            page.close()

    def _start_afresh(self) -> None:
        """What they show is of the last project. They are hidden, not deleted: a job may still report to one."""
        self.close()
        for page in self._pages.values():
            page.panel.hide()
        self._retired += self._pages.values()
        self._pages = {}
        if self.panel.isVisible():
            self._show_chosen()

    def _show_chosen(self) -> None:
        chosen = self.panel.choice.currentData()
        if chosen and chosen not in self._pages:
            self._pages[chosen] = page_or_error(ANALYSES[chosen][1], self._workspace)
            self.panel.add(self._pages[chosen].panel)
        for name, page in self._pages.items():
            page.panel.setVisible(name == chosen)

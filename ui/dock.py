"""The dock's frame. It is passive: it shows what it is given, and says what was clicked."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import QgsApplication
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import QSize, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QMenu,
    QStackedWidget,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ..core.text import tr
from . import widgets
from .engine.panel import EnginePanel
from .layers import Stack
from .page_bar import PageBar
from .status import StatusArea


class _Body(QWidget):
    def sizeHint(self) -> QSize:
        return QSize(360, 500)


class ForestLensDock(QgsDockWidget):
    stack_chosen = pyqtSignal(object)

    def __init__(self) -> None:
        super().__init__("ForestLens")
        self.setObjectName("ForestLensDock")
        self.runs = widgets.narrow(QComboBox())
        self.runs.setToolTip(tr("The map that the pages below work on"))
        self.why = widgets.button(tr("Why here?"), tr("Click the map to learn why a place has its class"))
        self.why.setIcon(QgsApplication.getThemeIcon("mActionIdentify.svg"))
        self.why.setCheckable(True)
        more = widgets.icon_button("mActionOptions.svg", tr("Earlier maps, the engine and help"))
        menu = QMenu(more)
        self.open_action = menu.addAction(tr("Open an earlier map…"))
        self.engine_action = menu.addAction(tr("Engine…"))
        self.diagnostics_action = menu.addAction(tr("Copy diagnostics"))
        self.manual_action = menu.addAction(tr("Manual"))
        more.setMenu(menu)
        more.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.page_bar, self.tabs = PageBar(), QStackedWidget()
        self.page_bar.chosen.connect(self.tabs.setCurrentIndex)
        self.tabs.currentChanged.connect(self.page_bar.show_current)
        self.engine_panel = EnginePanel()
        self.status = StatusArea()
        self._faces = QStackedWidget()
        self._faces.addWidget(self.tabs)
        self._faces.addWidget(self.engine_panel)
        layout = QVBoxLayout()
        layout.setContentsMargins(4, 4, 4, 4)
        layout.setSpacing(4)
        layout.addLayout(widgets.row(self.runs, self.why, more))
        layout.addWidget(self.page_bar)
        layout.addWidget(self._faces, 1)
        layout.addWidget(self.status)
        body = _Body()
        body.setLayout(layout)
        self.setWidget(body)
        self._stacks: Sequence[Stack] = ()
        self.runs.activated.connect(
            lambda index: self._stacks and self.stack_chosen.emit(self._stacks[index])
        )

    def add_page(self, title: str, panel: QWidget) -> None:
        self.page_bar.add(title)
        self.tabs.addWidget(widgets.scrolling(panel))

    def show_page(self, panel: QWidget) -> None:
        self.tabs.setCurrentIndex(
            next(n for n in range(self.tabs.count()) if self.tabs.widget(n).widget() is panel)
        )

    def show_engine_panel(self, shown: bool) -> None:
        self._faces.setCurrentWidget(self.engine_panel if shown else self.tabs)
        self.page_bar.setVisible(not shown)

    def show_stacks(self, stacks: Sequence[Stack], current: Stack | None) -> None:
        self._stacks = stacks
        self.runs.clear()
        self.runs.addItems([stack.title() for stack in stacks] or [tr("No map yet")])
        self.runs.setCurrentIndex(stacks.index(current) if current in stacks else 0)
        self.runs.setEnabled(bool(stacks))
        self.why.setEnabled(current is not None)

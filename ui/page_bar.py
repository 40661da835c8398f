"""The dock's tabs. They take a second row where one is too short, so that no name is cut or out of sight."""

from __future__ import annotations

import math
from typing import Any

from qgis.PyQt.QtCore import QSize, pyqtSignal
from qgis.PyQt.QtWidgets import QButtonGroup, QGridLayout, QLayout, QSizePolicy, QToolButton, QWidget

from ..core.text import tr

_LOOK = """
QToolButton { border: none; border-bottom: 2px solid rgba(128, 128, 128, 70); border-radius: 0;
              background: transparent; padding: 3px 0; margin: 0; }
QToolButton:hover, QToolButton:focus { background: rgba(128, 128, 128, 40); }
QToolButton:checked { border-bottom-color: #2e8b57; background: rgba(46, 139, 87, 45); }
"""
_PADDING = 10


class PageBar(QWidget):
    chosen = pyqtSignal(int)

    def __init__(self) -> None:
        super().__init__()
        self.buttons: list[QToolButton] = []
        self._group = QButtonGroup(self)
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setSpacing(0)
        self._grid.setSizeConstraint(QLayout.SizeConstraint.SetNoConstraint)
        self._columns = 0
        self.setStyleSheet(_LOOK)
        self._group.idClicked.connect(self.chosen)

    def add(self, title: str) -> None:
        button = QToolButton(self)
        button.setText(title)
        button.setToolTip(tr("Show this page"))
        button.setCheckable(True)
        button.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._group.addButton(button, len(self.buttons))
        self.buttons.append(button)
        self._columns = 0
        self._arrange()

    def show_current(self, index: int) -> None:
        self.buttons[index].setChecked(True)

    def minimumSizeHint(self) -> QSize:
        return QSize(0, self.sizeHint().height())

    def resizeEvent(self, event: Any) -> None:
        self._arrange()

    def _arrange(self) -> None:
        widths = [button.fontMetrics().horizontalAdvance(button.text()) + _PADDING for button in self.buttons]
        columns = len(widths) if sum(widths) <= self.width() else math.ceil(len(widths) / 2)
        if columns == self._columns:
            return
        self._columns = columns
        for number, button in enumerate(self.buttons):
            self._grid.addWidget(button, *divmod(number, columns))
            self._grid.setColumnStretch(number, max(widths[number::columns]) if number < columns else 0)

"""The controls and labels that every page uses, so that all look and behave alike."""

from __future__ import annotations

import html
from typing import Any

from qgis.core import QgsApplication
from qgis.gui import QgsCollapsibleGroupBoxBasic, QgsMapLayerComboBox
from qgis.PyQt.QtCore import QEvent, QObject, Qt
from qgis.PyQt.QtGui import QColor, QIcon, QPalette, QPixmap
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ..core.text import tr
from . import qgis_versions

RASTERS, POLYGONS, POINTS = qgis_versions.RASTERS, qgis_versions.POLYGONS, qgis_versions.POINTS


def text(content: str = "", *, small: bool = False) -> QLabel:
    """A wrapping label that never reads its text as markup, and never widens the dock."""
    label = QLabel(content)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    label.setMinimumWidth(1)
    if small:
        font = label.font()
        font.setPointSizeF(font.pointSizeF() * 0.88)
        label.setFont(font)
    return label


class RichLabel(QLabel):
    """For markup of our own making, in which all that comes from a file is escaped."""

    def __init__(self) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.RichText)
        self.setWordWrap(True)
        self.setMinimumWidth(1)
        self.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)


def plain_tip(content: str) -> str:
    """Users' text for a tooltip or a message bar, both of which read markup."""
    return f"<qt>{html.escape(content)}</qt>"


def button(label: str, tip: str) -> QPushButton:
    made = QPushButton(label)
    made.setToolTip(tip)
    return made


def main_button(label: str, tip: str) -> QPushButton:
    """The one thing that a page is for."""
    made = button(label, tip)
    font = made.font()
    font.setBold(True)
    made.setFont(font)
    made.setMinimumHeight(round(made.sizeHint().height() * 1.35))
    return made


def icon_button(icon: str, tip: str) -> QToolButton:
    """`icon` is one of QGIS's own, such as "mActionUndo.svg"."""
    made = QToolButton()
    made.setIcon(QgsApplication.getThemeIcon(icon))
    made.setToolTip(tip)
    made.setAccessibleName(tip)
    made.setAutoRaise(True)
    return made


def narrow(box: Any) -> Any:
    """A combo box whose longest entry does not widen the dock."""
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setMinimumContentsLength(6)
    box.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
    return steady(box)


def layer_box(tip: str, kinds: Any = RASTERS) -> Any:
    """The project's layers of some `kinds`."""
    box = narrow(QgsMapLayerComboBox())
    box.setFilters(kinds)
    box.setToolTip(tip)
    return box


class _WheelGuard(QObject):
    def eventFilter(self, watched: Any, event: Any) -> bool:
        if event.type() == QEvent.Type.Wheel and not watched.hasFocus():
            event.ignore()
            return True
        return False


def steady(control: Any) -> Any:
    """A control that scrolling past it does not change."""
    control.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
    control.installEventFilter(_WheelGuard(control))
    return control


def row(*parts: QWidget) -> QHBoxLayout:
    layout = QHBoxLayout()
    for part in parts:
        layout.addWidget(part)
    return layout


def folded(title: str, layout: QLayout, tip: str = "") -> QgsCollapsibleGroupBoxBasic:
    """A group that starts closed, and opens by click or by the keyboard."""
    box = QgsCollapsibleGroupBoxBasic(title)
    # Within a widget of its own, a part that shows itself while the group is closed stays hidden.
    content = QWidget()
    content.setLayout(layout)
    outer = QVBoxLayout(box)
    outer.setContentsMargins(0, 0, 0, 0)
    outer.addWidget(content)
    box.setScrollOnExpand(False)
    box.setCollapsed(True)
    for toggle in box.findChildren(QToolButton, "collapseButton"):
        toggle.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        toggle.setToolTip(tip or tr("Show or hide this group"))
    return box


def scrolling(widget: QWidget) -> QScrollArea:
    area = QScrollArea()
    area.setWidget(widget)
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    return area


def ink(widget: QWidget, alpha: int = 255) -> QColor:
    """The theme's text colour. QGIS's dark themes are style sheets, which set it on labels only."""
    probe = widget.findChild(QLabel, "ink")
    if probe is None:
        probe = QLabel(widget)
        probe.setObjectName("ink")
        probe.hide()
    probe.ensurePolished()
    colour = QColor(probe.palette().color(QPalette.ColorRole.WindowText))
    colour.setAlpha(alpha)
    return colour


def swatch(colour: str | None, size: int = 12) -> QPixmap:
    pixmap = QPixmap(size, size)
    pixmap.fill(QColor(colour) if colour else QColor(128, 128, 128, 50))
    return pixmap


def swatch_icon(colour: str | None) -> QIcon:
    return QIcon(swatch(colour))

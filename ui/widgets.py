"""Small parts that every page uses, so that all look and behave alike."""

from __future__ import annotations

import html
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProject
from qgis.gui import QgsCollapsibleGroupBoxBasic, QgsMapLayerComboBox
from qgis.PyQt.QtCore import QEvent, QLocale, QObject, Qt
from qgis.PyQt.QtGui import QColor, QIcon, QPalette, QPixmap
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QFileDialog,
    QFrame,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QLayout,
    QMessageBox,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QToolButton,
    QWidget,
)

from ..core.amounts import adding_up
from ..core.classes import ABBREVIATIONS, FOREST_TYPES, Entry
from ..core.text import tr
from . import qgis_versions, settings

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
    box.setLayout(layout)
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


def hectares(area: float, decimals: int | None = None) -> str:
    return f"{QLocale().toString(float(area), 'f', decimals or _decimals(area))} ha"


def _decimals(area: float) -> int:
    return 2 if area < 100 else 1


def ask(parent: QWidget, question: str) -> bool:
    buttons = QMessageBox.StandardButton
    box = QMessageBox(QMessageBox.Icon.Question, "ForestLens", question, buttons.Yes | buttons.No, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    return bool(box.exec() == buttons.Yes)


def _start_folder() -> Path:
    return Path(settings.read(settings.LAST_FOLDER) or QgsProject.instance().homePath() or Path.home())


def _remembered(chosen: str, is_folder: bool = False) -> Path | None:
    if chosen:
        settings.write(settings.LAST_FOLDER, chosen if is_folder else str(Path(chosen).parent))
    return Path(chosen) if chosen else None


def choose_file(parent: QWidget, title: str, kinds: str) -> Path | None:
    return _remembered(QFileDialog.getOpenFileName(parent, title, str(_start_folder()), kinds)[0])


def choose_folder(parent: QWidget, title: str) -> Path | None:
    return _remembered(QFileDialog.getExistingDirectory(parent, title, str(_start_folder())), is_folder=True)


def choose_new_file(parent: QWidget, title: str, name: str, kinds: str) -> Path | None:
    """A file to write, with the suffix of `name` even if she leaves it out."""
    path = _remembered(QFileDialog.getSaveFileName(parent, title, str(_start_folder() / name), kinds)[0])
    if path is None or path.suffix.lower() == Path(name).suffix:
        return path
    path = path.with_name(path.name + Path(name).suffix)
    return (
        path
        if not path.exists() or ask(parent, tr("{name} exists. Replace it?").format(name=path.name))
        else None
    )


class AreaTable(QWidget):
    """Hectares by class, with the map's colours."""

    def __init__(self) -> None:
        super().__init__()
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setVerticalSpacing(1)
        self._grid.setColumnStretch(1, 1)
        self._lines: list[tuple[QLabel, QLabel, QLabel]] = []
        self.shown: dict[str, float] = {}

    def show_forest(self, areas: Mapping[str, float], *, rough: bool = False) -> None:
        """A run's hectares by forest type, under the figure for all of its forest."""
        self.show_areas(
            [(entry, areas[ABBREVIATIONS[entry.code]]) for entry in FOREST_TYPES[1:]], tr("Forest")
        )
        if rough:
            self._lines[0][2].setText(f"≈ {self._lines[0][2].text()}")

    def show_areas(self, areas: Sequence[tuple[Entry, float]], total: str = "") -> None:
        """`total` names a first, large line with their sum."""
        parts = [area for _, area in areas]
        decimals = _decimals(sum(parts))
        self.shown = {tr(entry.name): area for entry, area in areas} | ({total: sum(parts)} if total else {})
        rounded = adding_up(parts, decimals)
        lines = [(total, sum(rounded), QPixmap())] if total else []
        lines += [(tr(entry.name), area, swatch(entry.colour)) for (entry, _), area in zip(areas, rounded)]
        while len(self._lines) < len(lines):
            self._lines.append((QLabel(), text(), QLabel()))
            for column, label in enumerate(self._lines[-1]):
                self._grid.addWidget(label, len(self._lines) - 1, column)
            self._lines[-1][2].setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        large = self.font()
        large.setBold(True)
        large.setPointSizeF(large.pointSizeF() * 1.3)
        for number, labels in enumerate(self._lines):
            name, area, colour = lines[number] if number < len(lines) else ("", 0.0, QPixmap())
            labels[0].setPixmap(colour)
            labels[1].setText(name)
            labels[2].setText(hectares(area, decimals))
            for label in labels:
                label.setFont(large if total and not number else self.font())
                label.setVisible(number < len(lines))

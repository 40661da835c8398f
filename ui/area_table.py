"""Hectares by class, as every page shows them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from qgis.PyQt.QtCore import QLocale, Qt
from qgis.PyQt.QtGui import QPixmap
from qgis.PyQt.QtWidgets import (
    QGridLayout,
    QLabel,
    QWidget,
)

from ..core.amounts import adding_up
from ..core.classes import ABBREVIATIONS, FOREST_TYPES, Entry
from ..core.text import tr
from .widgets import swatch, text


def hectares(area: float, decimals: int | None = None) -> str:
    return f"{QLocale().toString(float(area), 'f', decimals or decimals_for(area))} ha"


def decimals_for(area: float) -> int:
    return 2 if area < 100 else 1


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
        decimals = decimals_for(sum(parts))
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

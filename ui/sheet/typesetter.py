"""Puts items on a layout's page. Lengths are in millimetres, and sizes of type in points."""

from __future__ import annotations

import re
from typing import Any

from qgis.core import (
    QgsFillSymbol,
    QgsLayoutItemLabel,
    QgsLayoutItemShape,
    QgsTextFormat,
)
from qgis.PyQt.QtCore import QRectF, Qt
from qgis.PyQt.QtGui import QFont, QFontMetricsF

from ..qgis_versions import set_label_format

_MM_PER_POINT = 25.4 / 72
_MEASURING_PIXELS = 200
_SLACK = 0.97
"""Of a line's width. QGIS may break a line sooner than Qt does."""


def verbatim(words: str) -> str:
    """Text for a label, which would evaluate [% expressions %] and $CURRENT_DATE."""
    return re.sub(r"\[(?=%)|\$(?=CURRENT_DATE)", r"[%'\g<0>'%]", words)


def _font(bold: bool) -> QFont:
    font = QFont("Arial")
    font.setBold(bold)
    return font


def text_format(size: float, *, bold: bool = False) -> Any:
    look = QgsTextFormat()
    look.setFont(_font(bold))
    look.setSize(size)
    return look


def text_height(words: str, width: float, size: float, *, bold: bool = False) -> float:
    font, pixel = _font(bold), size * _MM_PER_POINT / _MEASURING_PIXELS
    font.setPixelSize(_MEASURING_PIXELS)
    metrics = QFontMetricsF(font)
    lines = 0
    for paragraph in words.split("\n"):
        line, lines = "", lines + 1
        for word in paragraph.split(" "):
            if line and metrics.horizontalAdvance(f"{line} {word}") * pixel > width * _SLACK:
                line, lines = "", lines + 1
            line = f"{line} {word}" if line else word
    return float(lines * metrics.lineSpacing() * pixel)


class Typesetter:
    def __init__(self, layout: Any) -> None:
        self.layout = layout

    def place(self, item: Any, name: str, box: QRectF) -> Any:
        """`name` is what the list of items calls it."""
        item.setId(name)
        self.layout.addLayoutItem(item)
        item.attemptSetSceneRect(box)
        return item

    def write(
        self,
        words: str,
        box: QRectF,
        size: float,
        *,
        bold: bool = False,
        right: bool = False,
        formula: str = "",
    ) -> QRectF:
        """Only the top of `box` and its sides count; it returns the box that the words fill.

        With a `formula`, the label shows that, and the words only say how much room it needs.
        """
        label = QgsLayoutItemLabel(self.layout)
        label.setText(formula or verbatim(words))
        label.setMarginX(0)
        label.setMarginY(0)
        label.setHAlign(Qt.AlignmentFlag.AlignRight if right else Qt.AlignmentFlag.AlignLeft)
        set_label_format(label, text_format(size, bold=bold))
        filled = QRectF(box)
        filled.setHeight(text_height(words, box.width(), size, bold=bold) + 0.4)
        self.place(label, "", filled)
        return filled

    def swatch(self, name: str, colour: str | None, box: QRectF) -> None:
        shape = QgsLayoutItemShape(self.layout)
        look = {"color": colour or "white", "outline_color": "#606060", "outline_width": "0.15"}
        shape.setSymbol(QgsFillSymbol.createSimple(look))
        self.place(shape, name, box)

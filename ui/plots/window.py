"""The window with room for the table, the card and the figures. It is passive."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

from qgis.PyQt.QtCore import QByteArray, Qt, QUrl
from qgis.PyQt.QtGui import QImage, QPainter, QTextDocument
from qgis.PyQt.QtSvg import QSvgRenderer
from qgis.PyQt.QtWidgets import (
    QAbstractItemView,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QSplitter,
    QTableView,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from ...core.markup import Markup, tag
from ...core.plots import scatter, sections
from ...core.plots.outcomes import DISAGREEMENTS, NOT_COMPARED, OUTCOMES
from ...core.text import later, tr
from .. import widgets
from .card import PlotCard
from .sheet import MarkupView
from .table import PlotTable

WIDTH, HEIGHT = 600, 680
"""Tall and narrow: a laptop's screen has room beside the map, and none under it."""
FILTERS: dict[str, tuple[str, Collection[str]]] = {
    "disagreements": (later("Disagreements"), DISAGREEMENTS),
    "all": (later("All plots"), OUTCOMES),
    "not_compared": (later("Not compared"), NOT_COMPARED),
    **{key: (label, (key,)) for key, label in OUTCOMES.items()},
}


class PlotsWindow(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setObjectName("ForestLensPlots")
        self.setWindowTitle(tr("ForestLens plots"))
        self.setWindowFlag(Qt.WindowType.WindowMaximizeButtonHint)
        self.model, self.card = PlotTable(), PlotCard()
        self.card.values.setMinimumWidth(350)
        splitter = QSplitter(Qt.Orientation.Vertical)
        splitter.addWidget(self._list())
        splitter.addWidget(self.card)
        splitter.setSizes([190, 460])
        splitter.setChildrenCollapsible(False)
        splitter.setContentsMargins(0, 4, 0, 0)
        self.accuracy, self.areas, self.measures = map(
            MarkupView, (tr("Accuracy"), tr("Areas"), tr("Height and density"))
        )
        self.tabs = QTabWidget()
        self.tabs.setDocumentMode(True)
        self.tabs.addTab(splitter, tr("Plots"))
        for sheet in (self.accuracy, self.areas, self.measures):
            self.tabs.addTab(sheet, sheet.accessibleName())
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 4, 6, 6)
        layout.addWidget(self.tabs)
        self.resize(WIDTH, HEIGHT)

    @property
    def outcomes(self) -> Collection[str]:
        """Those that the table is filtered to."""
        return FILTERS[self.filter.currentData()][1]

    def show_figures(self, result: Mapping[str, Any]) -> None:
        self.accuracy.show_markup(sections.accuracy_section(result))
        self.areas.show_markup(sections.area_section(result))
        self.measures.show_markup(sections.measure_section(result, lambda key: self._chart(key, result)))

    def _list(self) -> QWidget:
        self.filter = widgets.narrow(QComboBox())
        self.filter.setToolTip(tr("Which plots the table lists"))
        for key, (label, _) in FILTERS.items():
            self.filter.addItem(tr(label), key)
        self.filter.insertSeparator(3)
        self.previous = widgets.button(tr("Previous"), tr("The disagreement before this one (Alt+Left)"))
        self.next = widgets.button(tr("Next"), tr("The next disagreement (Alt+Right)"))
        for button, keys in ((self.previous, "Alt+Left"), (self.next, "Alt+Right")):
            button.setShortcut(keys)
            button.setAutoDefault(False)
        self.table = QTableView()
        self.table.setToolTip(tr("Choose a plot to zoom to it. Click a heading to sort."))
        self.table.setModel(self.model)
        self.table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.table.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.table.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.table.setTabKeyNavigation(False)
        self.table.setWordWrap(False)
        self.table.verticalHeader().hide()
        self.table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        header = self.table.horizontalHeader()
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        header.setStretchLastSection(True)
        header.setHighlightSections(False)
        for column, letters in enumerate((10, 22, 16, 15, 15, 10, 10, 40)):
            width = letters * self.fontMetrics().averageCharWidth()
            header.resizeSection(column, max(width, header.sectionSizeHint(column)))
        self.table.setSortingEnabled(True)
        self.tally = widgets.text(small=True)
        part = QWidget()
        layout = QVBoxLayout(part)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(4)
        layout.addLayout(widgets.row(self.filter, self.previous, self.next))
        layout.addWidget(self.table)
        layout.addWidget(self.tally)
        return part

    def _chart(self, measure: str, result: Mapping[str, Any]) -> Markup:
        drawing = scatter.scatter(measure, result["plots"], widgets.ink(self).name())
        sharpness = self.devicePixelRatioF()
        size = round(scatter.WIDTH * sharpness), round(scatter.HEIGHT * sharpness)
        image = QImage(*size, QImage.Format.Format_ARGB32_Premultiplied)
        image.fill(Qt.GlobalColor.transparent)
        painter = QPainter(image)
        QSvgRenderer(QByteArray(drawing.encode())).render(painter)
        painter.end()
        self.measures.document().addResource(QTextDocument.ResourceType.ImageResource, QUrl(measure), image)
        return tag("img", src=measure, width=scatter.WIDTH, height=scatter.HEIGHT)


class FitDialog(QDialog):
    """The proposed thresholds. Accepting the dialog means applying them."""

    def __init__(self, parent: QWidget, result: Mapping[str, Any]) -> None:
        super().__init__(parent)
        fit = result["fit"]
        self.setWindowTitle(tr("Thresholds fitted to the plots"))
        self.sheet = MarkupView(self.windowTitle())
        self.sheet.show_markup(sections.fit_section(result))
        buttons = QDialogButtonBox()
        self.apply = buttons.addButton(tr("Apply these thresholds"), QDialogButtonBox.ButtonRole.AcceptRole)
        self.apply.setToolTip(tr("Redraw the map with them. Undo on the Definition page takes it back."))
        self.apply.setEnabled(fit["changed"])
        self.keep = buttons.addButton(tr("Keep mine"), QDialogButtonBox.ButtonRole.RejectRole)
        self.keep.setToolTip(tr("Leave the definition as it is"))
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        layout = QVBoxLayout(self)
        layout.addWidget(self.sheet)
        layout.addWidget(buttons)
        advised = self.apply if fit["worthwhile"] else self.keep
        advised.setDefault(True)
        advised.setFocus()
        self.resize(560, 330)

"""The Plots page of the dock. It is passive."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qgis.PyQt.QtCore import QSignalBlocker, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QAbstractButton,
    QCheckBox,
    QComboBox,
    QFormLayout,
    QLabel,
    QSpinBox,
    QVBoxLayout,
    QWidget,
)

from ...core.markup import Markup, join, swatch, tag
from ...core.plots.caveats import caveats
from ...core.plots.choices import LARGEST, SMALLEST, Footprint
from ...core.plots.outcomes import COLOURS, NOT_COMPARED, OUTCOMES
from ...core.plots.sections import TASK_TITLES, percent
from ...core.text import tr
from .. import widgets
from ..qgis_versions import TABLES
from .height_fit import HeightFitLine
from .setup import Setup


class PlotsPanel(QWidget):
    method_changed = pyqtSignal()
    outcome_clicked = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__()
        self.hint, self.height_fit = widgets.text(), HeightFitLine()
        self._loading, self._loaded, self._results = (
            self._loading_part(),
            self._loaded_part(),
            self._results_part(),
        )
        layout = QVBoxLayout(self)
        layout.setContentsMargins(4, 6, 4, 4)
        for part in (self._loaded, self.hint, self._loading, self._results, self.height_fit):
            layout.addWidget(part)
        layout.addStretch()
        for control in self._results.findChildren(QAbstractButton):
            if control.text():  # In a narrow dock a long label gives way, and the figures stay in sight.
                control.setMinimumWidth(40)

    @property
    def footprint(self) -> Footprint:
        return Footprint(self.shape.currentData(), self.extent.value(), self.method.currentData())

    def show_state(
        self, setup: Setup | None, has_run: bool, result: Mapping[str, Any] | None, problem: str
    ) -> None:
        if not has_run:
            problem = tr("Make a map first. Then lay your inventory plots over it here.")
        invitation = tr(
            "Lay your inventory plots over the map, and see where the two disagree. Your file is never "
            "changed, and nothing is sent anywhere."
        )
        invitation += "\n" + tr(
            "The top heights of five or more plots or stands can also set the map’s heights."
        )
        self.hint.setText(problem or ("" if setup else invitation))
        self.hint.setVisible(bool(self.hint.text()))
        self._loading.setVisible(setup is None)
        self._loaded.setVisible(setup is not None)
        self._results.setVisible(result is not None)
        for part in (self._loading, self.columns, self.reload):
            part.setEnabled(has_run)
        if setup:
            self._show_setup(setup)
        if result:
            self.summary.setText(_summary(result, widgets.ink(self).name()))
            self.notes.setText("\n".join("⚠ " + tr(note) for note in result["warnings"]))
            self.notes.setVisible(bool(result["warnings"]))
            self.figures.setEnabled(result["compared"] > 0)
            self.fit.setEnabled(result["compared"] > 0 and result["accuracy"]["rules"] is not None)
            self.set_heights.setEnabled(result["accuracy"]["rules"] is not None)
            self.caveats.setText(" ".join(caveats(result)))
            self.caveats.setVisible(bool(self.caveats.text()))

    def _show_setup(self, setup: Setup) -> None:
        self.name.setText(setup.name)
        self.name.setToolTip(widgets.plain_tip(setup.file or setup.name))
        with QSignalBlocker(self.extent):
            self.extent.setValue(round(setup.footprint.size))
        self.shape.setCurrentIndex(self.shape.findData(setup.footprint.shape))
        self.method.setCurrentIndex(self.method.findData(setup.footprint.method))
        self.sample.setChecked(setup.probability_sample)

    def _loading_part(self) -> QWidget:
        self.open_file = widgets.main_button(
            tr("Open a file of plots…"), tr("A CSV, Excel, GeoPackage or Shapefile")
        )
        self.layer = widgets.layer_box(
            tr("A layer of points or polygons, or a table with coordinates"),
            widgets.POINTS | widgets.POLYGONS | TABLES,
        )
        self.use_layer = widgets.button(
            tr("Use this layer…"), tr("Take the plots from the layer on the left")
        )
        self.use_layer.setEnabled(self.layer.count() > 0)
        self.layer.layerChanged.connect(lambda layer: self.use_layer.setEnabled(layer is not None))
        part, layout = _part()
        layout.addWidget(self.open_file)
        layout.addWidget(widgets.text(tr("Or take them from the project:")))
        layout.addLayout(widgets.row(self.layer, self.use_layer))
        return part

    def _loaded_part(self) -> QWidget:
        self.name = widgets.text()
        self.columns = widgets.button(
            tr("Columns…"), tr("Change the columns, the coordinate system or the class codes")
        )
        self.reload = widgets.icon_button("mActionRefresh.svg", tr("Read the plots again"))
        self.remove = widgets.icon_button(
            "mActionRemoveLayer.svg", tr("Put these plots away, to load others. Verdicts are kept.")
        )
        row = widgets.row(self.name, self.columns, self.reload, self.remove)
        row.setStretch(0, 1)
        part, layout = _part()
        layout.addLayout(row)
        return part

    def _results_part(self) -> QWidget:
        self.summary = QLabel()
        self.summary.setTextFormat(Qt.TextFormat.RichText)
        self.summary.setWordWrap(True)
        self.summary.setToolTip(tr("Click a number of plots to list them. 95 % intervals are in brackets."))
        self.summary.linkActivated.connect(self.outcome_clicked)
        self.notes, self.caveats = widgets.text(small=True), widgets.text(small=True)
        self.inspect = widgets.main_button(
            tr("Inspect the plots"), tr("Go through the disagreements, and record your verdicts")
        )
        self.figures = widgets.button(
            tr("Figures and areas"), tr("Confusion matrices, accuracies and area estimates")
        )
        self.fit = widgets.button(
            tr("Fit thresholds to my plots…"), tr("Propose thresholds. Nothing changes until you agree.")
        )
        self.set_heights = widgets.button(
            tr("Set the heights from my plots…"),
            tr("Fit the map’s heights to five or more top heights. Nothing changes until you agree."),
        )
        self.report = widgets.button(tr("Report…"), tr("One HTML page, fit to print"))
        self.csv = widgets.button(tr("CSV…"), tr("A table with a row for each plot"))
        self.geopackage = widgets.button(
            tr("GeoPackage…"), tr("The footprints with their results and your verdicts")
        )
        self.confidential = QCheckBox(tr("Leave out coordinates and pictures"))
        self.confidential.setToolTip(tr("Keeps the plots’ positions out of the report and the CSV"))
        self.confidential.toggled.connect(self.geopackage.setDisabled)
        part, layout = _part()
        for widget in (self.summary, self.caveats, self.inspect, self.figures, self.fit, self.set_heights):
            layout.addWidget(widget)
        layout.addLayout(widgets.row(self.report, self.csv, self.geopackage))
        layout.addWidget(self.confidential)
        layout.addWidget(widgets.folded(tr("Footprint and method"), self._method_form()))
        layout.addWidget(self.notes)
        return part

    def _method_form(self) -> QFormLayout:
        self.shape, self.method = widgets.narrow(QComboBox()), widgets.narrow(QComboBox())
        self.shape.addItem(tr("Square"), "square")
        self.shape.addItem(tr("Circle"), "circle")
        self.shape.setToolTip(tr("The ground that a point stands for. A polygon is its own footprint."))
        self.extent = widgets.steady(QSpinBox())
        self.extent.setRange(SMALLEST, LARGEST)
        self.extent.setSuffix(" m")
        self.extent.setKeyboardTracking(False)
        self.extent.setToolTip(tr("The square’s side, or the circle’s diameter"))
        self.method.addItem(tr("At the centre"), "centre")
        self.method.addItem(tr("By majority"), "majority")
        self.method.setToolTip(
            tr(
                "The class at the plot’s centre, ignoring patches under 36 m², "
                "or that of most of its footprint"
            )
        )
        self.sample = QCheckBox(tr("The plots are a probability sample"))
        self.sample.setToolTip(
            tr("They lie at random or on a regular grid over the whole map, as area estimates require")
        )
        for signal in (
            self.shape.activated,
            self.method.activated,
            self.extent.valueChanged,
            self.sample.clicked,
        ):
            signal.connect(self.method_changed)
        form = QFormLayout()
        form.setContentsMargins(4, 4, 4, 4)
        form.setRowWrapPolicy(QFormLayout.RowWrapPolicy.WrapLongRows)
        form.addRow(tr("Footprint"), widgets.row(self.shape, self.extent))
        form.addRow(tr("Map’s class"), self.method)
        form.addRow(self.sample)
        return form


def _part() -> tuple[QWidget, QVBoxLayout]:
    part = QWidget()
    layout = QVBoxLayout(part)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(4)
    return part, layout


def _summary(result: Mapping[str, Any], ink: str) -> Markup:
    def line(label: object, *numbers: object) -> Markup:
        return tag("tr", tag("td", label), *(tag("td", number, align="right") for number in numbers))

    counts = {**result["agreement"], **{key: result[key] for key in NOT_COMPARED if result[key]}}
    total = tr("{compared} of {total}").format(**result)
    plots = [line(tag("b", tr("Plots compared")), tag("b", total))] + [
        line(
            join([swatch(COLOURS[key]), " ", tr(OUTCOMES[key])]),
            tag("a", count, href=key, style=f"color: {ink}") if count else 0,
        )
        for key, count in counts.items()
    ]
    maps = {tr("Final map"): result["accuracy"]["map"], tr("Rules alone"): result["accuracy"]["rules"]}
    maps = {name: figures for name, figures in maps.items() if figures}
    accuracy = [line(*(tag("b", name) for name in (tr("Accuracy"), *maps)))] + [
        line(tr(title), *(percent(figures[task]["overall"]) for figures in maps.values()))
        for task, title in TASK_TITLES.items()
    ]
    tables = (plots, accuracy) if result["compared"] else (plots,)
    return join(
        tag("table", *lines, width="100%", cellspacing=0, style="margin-bottom: 6px") for lines in tables
    )

"""The Definition page's surface."""

from __future__ import annotations

from collections.abc import Mapping

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QKeySequence
from qgis.PyQt.QtWidgets import QComboBox, QShortcut, QSpinBox, QVBoxLayout, QWidget

from ...core.classes import Entry
from ...core.definition import KEYS, THRESHOLDS, Definition
from ...core.histogram import Histogram
from ...core.modes import EFFECTS, MOST_MODES
from ...core.run import Run
from ...core.text import tr
from .. import area_table, widgets
from ..land_use.hectares import LandUseHectares
from .controls import KeyControls
from .rule_chart import RuleChart
from .sensitivity_chart import SensitivityChart


class DefinitionPanel(QWidget):
    def __init__(self, presets: Mapping[str, Definition]) -> None:
        super().__init__()
        self._presets = presets
        self.preset = widgets.narrow(QComboBox())
        self.preset.setToolTip(tr("Start from a published definition of forest"))
        for key, definition in presets.items():
            self.preset.addItem(tr(definition.name), key)
        self.undo = widgets.icon_button("mActionUndo.svg", tr("Undo the last edit"))
        self.redo = widgets.icon_button("mActionRedo.svg", tr("Redo the edit"))
        self.reset = widgets.icon_button(
            "mActionRefresh.svg", tr("Reset to the definition that you started with")
        )
        self.load = widgets.icon_button("mActionFileOpen.svg", tr("Load a definition from a file"))
        self.save = widgets.icon_button(
            "mActionFileSave.svg", tr("Save this definition as a file, to keep or share")
        )
        for keys, button in (
            (QKeySequence.StandardKey.Undo, self.undo),
            (QKeySequence.StandardKey.Redo, self.redo),
        ):
            shortcut = QShortcut(QKeySequence(keys), self)
            shortcut.setContext(Qt.ShortcutContext.WidgetWithChildrenShortcut)
            shortcut.activated.connect(button.click)
        self.state = widgets.text(small=True)
        self.chart = RuleChart()
        self.areas = area_table.AreaTable()
        self.land_use = LandUseHectares()
        self.controls = KeyControls()
        self.about = widgets.text(small=True)
        self.about.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)

        top = widgets.row(self.preset, self.undo, self.redo, self.reset, self.load, self.save)
        top.setSpacing(0)
        layout = QVBoxLayout(self)
        layout.addLayout(top)
        layout.setSpacing(3)
        for widget in (self.areas, self.land_use, self.state, self.chart):
            layout.addWidget(widget)
        layout.addLayout(self.controls.form((key for key in KEYS if key in THRESHOLDS), hints=False))
        notes = QVBoxLayout()
        notes.addWidget(self.about)
        self.groups = [
            widgets.folded(
                tr("Stands, cover, correction"),
                self.controls.form(k for k in KEYS if k not in THRESHOLDS),
            ),
            widgets.folded(tr("Compare"), self._compare()),
            widgets.folded(tr("Correction modes and export"), self._finishing()),
            widgets.folded(tr("About this definition"), notes),
        ]
        for widget in self.groups:
            layout.addWidget(widget)
        layout.addStretch()

    def _compare(self) -> QVBoxLayout:
        self.pin = widgets.button(
            tr("Pin this map"),
            tr("Keep this map to compare others with: edit the definition, or choose another map"),
        )
        self.pin.setCheckable(True)
        self.pinned = widgets.text(small=True)
        self.differences = area_table.AreaTable()
        self.varied = widgets.narrow(QComboBox())
        self.varied.setToolTip(tr("The threshold whose effect the curve shows"))
        for key in (key for key in KEYS if key in THRESHOLDS):
            self.varied.addItem(tr(KEYS[key].label), key)
        self.sensitivity = SensitivityChart()
        self.borderline = widgets.button(
            tr("Show what is close to a threshold"),
            tr("Tick the layer of places whose class a typical error would change"),
        )
        self.errors = widgets.text(small=True)
        layout = QVBoxLayout()
        for widget in (self.pin, self.pinned, self.differences):
            layout.addWidget(widget)
        for widget in (
            widgets.text(tr("Crown area by the rules alone, against")),
            self.varied,
            self.sensitivity,
            self.borderline,
            self.errors,
        ):
            layout.addWidget(widget)
        return layout

    def _finishing(self) -> QVBoxLayout:
        self.modes = widgets.steady(QSpinBox())
        self.modes.setRange(0, MOST_MODES)
        self.modes.setSpecialValueText(tr("The model's"))
        self.modes.setToolTip(tr("Into how many kinds this map's corrections are grouped"))
        self.regroup = widgets.button(tr("Regroup"), tr("Group this map's corrections anew"))
        self.export = widgets.button(
            tr("Export stands as polygons…"),
            tr("Write a GeoPackage with each stand's area, mean height and density"),
        )
        self._effects_title, self.effects = widgets.text(), area_table.AreaTable()
        layout = QVBoxLayout()
        layout.addWidget(self._effects_title)
        layout.addWidget(self.effects)
        layout.addLayout(widgets.row(widgets.text(tr("Modes")), self.modes, self.regroup))
        layout.addWidget(self.export)
        return layout

    def show_definition(
        self,
        definition: Definition,
        run: Run | None,
        histogram: Histogram | None,
        sketched: Mapping[str, float] | None,
    ) -> None:
        """The hectares are those of the map that she sees: the run's, or the `sketched` ones of a preview."""
        limits = (
            run.about.cover_height_limits() if run else (KEYS["cover_height"].low, KEYS["cover_height"].high)
        )
        self.controls.show_definition(definition, run.about.locked() if run else {}, limits)
        self.chart.show_definition(definition)
        self._show_name(definition)
        self.areas.setVisible(run is not None)
        if run:
            self.areas.show_forest(sketched or run.areas, rough=bool(sketched))
        self.sensitivity.show_curve(histogram, definition, self.varied.currentData())
        if run is None:
            self.state.setText(tr("The next map will use this definition."))
        elif run.about.black_box:
            self.state.setText(
                tr("A black-box model gives the classes directly, so there is nothing to edit.")
            )
        elif sketched:
            self.state.setText(tr("Preview, without the correction"))
        elif run.definition == definition:
            self.state.setText(tr("Drag a line, or type a value."))
        else:
            self.state.setText(tr("Applying the definition"))

    def show_run(self, run: Run | None, histogram: Histogram | None) -> None:
        editable = run is None or not run.about.black_box
        self.chart.show_pixels(histogram)
        self.land_use.show_run(run)
        for widget in (self.preset, self.load, self.chart):
            widget.setEnabled(editable)
        for widget in (self.pin, self.export):
            widget.setEnabled(run is not None)
        for widget in (self.modes, self.regroup, self.varied, self.borderline):
            widget.setEnabled(run is not None and editable)
        self.errors.setText("")
        colours = {tr(entry.name): entry.colour for entry in EFFECTS}
        changing = [mode for mode in run.modes if mode.get("changed_ha", 0) >= 0.005] if run else []
        self.effects.show_areas(
            [(Entry(0, mode["name"], colours.get(mode["name"])), mode["changed_ha"]) for mode in changing]
        )
        self._effects_title.setText(
            tr("What the correction changes:") if changing else tr("The correction changes next to nothing.")
        )
        self._effects_title.setVisible(bool(run and run.modes and "changed_ha" in run.modes[0]))
        if run and editable:
            self.modes.setValue(len(run.modes) if run.has_own_modes else 0)
            sentence = (
                tr(
                    "Within the range that the model states for each height, and its typical error of {cover} %."
                )
                if run.about.model.get("predicts_error")
                else tr("Within the model's typical error of {height} m and {cover} %.")
                if run.about.source == "image" and run.about.model.get("th_error")
                else tr("Within an assumed error of {height} m and {cover} %.")
            )
            self.errors.setText(
                sentence.format(height=f"{run.about.errors[0]:.1f}", cover=f"{run.about.errors[1]:.0f}")
            )

    def _show_name(self, definition: Definition) -> None:
        """A definition that is no preset is listed after them, for as long as it is shown."""
        self.preset.removeItem(len(self._presets))
        names = [(preset.name, preset) for preset in self._presets.values()]
        if (definition.name, definition) in names:
            self.preset.setCurrentIndex(names.index((definition.name, definition)))
        else:
            self.preset.addItem(definition.title)
            self.preset.setCurrentIndex(len(self._presets))
        source = tr("Source: {source}").format(source=tr(definition.source)) if definition.source else ""
        self.about.setText("\n".join(filter(None, [tr(definition.notes), source])))

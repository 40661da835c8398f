"""The form of a declared job: a row for each option, one button, and what came of it."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, Callable, TypeVar

from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QFormLayout, QTabBar, QVBoxLayout, QWidget

from ...core.errors import Cancelled, ForestLensError, in_words
from ...core.jobs import kinds
from ...core.jobs.declaration import Job, Offered, options_of
from ...core.text import later, tr
from .. import settings, widgets
from ..folders import new_path
from ..inputs.files import raster_crs
from ..loss_curve import LossCurve
from ..workspace import Workspace
from .choosers import LayerChoice
from .controls import control_for, copy_value, value_of

Arguments = dict[str, Any]
Widget = TypeVar("Widget", bound=QWidget)
_RESULT_NAMES = {"species": later("Tree species"), "shrubs": later("Shrubs"), "patterns": later("Patterns")}
"""In the names of folders and layer groups, by the first word of the job's name."""


class JobForm(QWidget):
    """`form["name"]` is the control of an option. A click runs the job, tells the outcome, and calls `done`.

    `doing` is the title of the job's bar. `only` leaves other options out, `changed` holds fields of `Option`
    that differ here, and `groups` folds advanced options under titles of their own. Without an `action`, the
    button names the chosen area.
    """

    def __init__(
        self,
        workspace: Workspace,
        job: type[Job[Any]],
        *,
        intro: str,
        doing: str,
        tip: str,
        action: str = "",
        done: Callable[[Any], object] = lambda result: None,
        only: Collection[str] | None = None,
        changed: Mapping[str, Mapping[str, object]] | None = None,
        groups: Mapping[str, Collection[str]] | None = None,
    ) -> None:
        super().__init__()
        self._workspace, self._job, self._doing, self._done = workspace, job, doing, done
        self.amend: Callable[[Arguments], None] = lambda arguments: None
        """Adds to the arguments before the job starts, or raises `ForestLensError`."""
        self.options = {
            name: dataclasses.replace(option, **(changed or {}).get(name, {}))  # type: ignore[arg-type]
            for name, option in options_of(job, Offered.DOCK).items()
            if not isinstance(option.kind, kinds.OutputPath) and (only is None or name in only)
        }
        self.button, self.outcome, self.curve = widgets.main_button(action, tip), widgets.text(), LossCurve()
        self._controls: dict[str, Any] = {}
        self._unused: set[str] = set()
        self._rows = _rows()
        self._groups: list[tuple[Any, list[str]]] = []
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(4, 4, 4, 4)
        self._column.addWidget(widgets.text(intro, small=True))
        self._column.addLayout(self._rows)
        self._add_rows(self._rows, [name for name, option in self.options.items() if not option.advanced])
        for title, names in {**(groups or {}), tr("Options"): self.options}.items():
            if names := [name for name in names if name not in self._controls]:
                self._add_rows(rows := _rows(), names)
                self._groups.append((widgets.folded(title, rows), names))
                self._column.addWidget(self._groups[-1][0])
        for widget in (self.button, self.outcome, self.curve):
            self._column.addWidget(widget)
        self._column.addStretch()
        self.outcome.hide()
        self.curve.hide()

        self.button.clicked.connect(lambda: self.start(self._doing, self.arguments))
        workspace.run_changed.connect(self._offer_current_map)
        self._offer_current_map()
        if not action:
            self["bounds"].changed.connect(lambda: self.button.setText(self["bounds"].action))
            self.button.setText(self["bounds"].action)

    def __getitem__(self, name: str) -> Any:
        return self._controls[name]

    def add_row(self, widget: Widget) -> Widget:
        self._rows.addRow(widget)
        return widget

    def add_below(self, widget: Widget) -> Widget:
        self._column.insertWidget(self._column.count() - 1, widget)
        return widget

    def add_alternatives(self, label: str, tip: str, ways: Mapping[str, Collection[str]]) -> QComboBox:
        """A choice among ways, each with options of its own. Those that are not advanced must be filled in."""
        box, every = widgets.narrow(QComboBox()), [name for names in ways.values() for name in names]
        box.addItems(list(ways))
        box.setToolTip(tip)
        plain = [name for name in every if not self.options[name].advanced]
        self._rows.insertRow(min(self._rows.getWidgetPosition(self[name])[0] for name in plain), label, box)
        self.options |= {name: dataclasses.replace(self.options[name], required=True) for name in plain}

        def follow() -> None:
            for name in every:
                self.use(name, name in ways[box.currentText()], hide=name in plain)

        box.currentIndexChanged.connect(follow)
        follow()
        return box

    def use(self, name: str, used: bool, *, hide: bool = False) -> None:
        """An option that is not used is greyed out or hidden, and the job does not get it."""
        self._unused = self._unused - {name} if used else self._unused | {name}
        self[name].setEnabled(used)
        if hide:
            for widget in filter(None, (self[name], self._rows.labelForField(self[name]))):
                widget.setVisible(used)
        for group, names in self._groups:
            group.setVisible(not self._unused.issuperset(names))

    def take_over(self, other: JobForm) -> None:
        """The layers and settings that the two forms have in common."""
        for name in self._controls.keys() & other._controls.keys() - other._unused:
            copy_value(other[name], self[name])

    def values(self) -> Arguments:
        """What the controls hold, with the first raster layer's CRS and the device set on the Map tab."""
        declared = options_of(self._job)
        found: Arguments = {}
        for name, option in self._used().items():
            if isinstance(option.kind, kinds.BoundingBox):
                found |= self[name].area().arguments()
            else:
                found[name] = value_of(self[name], option, self._workspace)
        if "crs" in declared and declared["crs"].kind == kinds.CrsName():
            found["crs"] = next((raster_crs(layer) for layer in self._layers(kinds.InputRasters)), None)
        if "device" in declared:
            found["device"] = settings.read(settings.DEVICE, "auto")
        return {name: value for name, value in found.items() if value is not None}

    def arguments(self) -> Arguments:
        self.amend(arguments := self.values())
        if "out" in options_of(self._job) and "out" not in arguments:
            arguments["out"] = self.new_result(tr(_RESULT_NAMES[self._job.NAME.partition("_")[0]]))
        return arguments

    def new_result(self, what: str) -> Path:
        """An unused path for `out`, named after the first layer."""
        name = " ".join([*(layer.name()[:24] for layer in self._layers(kinds.InputPath)[:1]), what])
        if (path := new_path(self, name, getattr(options_of(self._job)["out"].kind, "suffix", ""))) is None:
            raise Cancelled
        return path

    def start(self, doing: str, arguments: Callable[[], Arguments]) -> None:
        try:
            request = self._workspace.start(self._job.NAME, arguments(), doing, self._finished)
        except Cancelled:
            return
        except (ForestLensError, OSError) as error:
            self._workspace.fail(in_words(error) or str(error))
            return
        self.tell("")
        self.button.setEnabled(False)
        request.progressed.connect(lambda _fraction, _text, details: self._show_curves(details))
        request.ended.connect(lambda: self.button.setEnabled(True))

    def tell(self, outcome: str) -> None:
        self.outcome.setText(outcome)
        self.outcome.setVisible(bool(outcome))

    def let_go(self) -> None:
        """Of the canvas and the workspace, as the plugin is unloaded."""
        self._workspace.run_changed.disconnect(self._offer_current_map)
        if "bounds" in self._controls:
            self["bounds"].leave_canvas()

    def _add_rows(self, rows: QFormLayout, names: list[str]) -> None:
        for name in names:
            option = self.options[name]
            control = self._controls[name] = control_for(option, self._workspace, self._controls)
            if isinstance(option.kind, kinds.BoundingBox):
                rows.addRow(tr("Area"), control)
                continue
            control.setToolTip(tr(option.help))
            rows.addRow(*([] if isinstance(control, QCheckBox) else [tr(option.label)]), control)

    def _used(self) -> dict[str, Any]:
        return {name: option for name, option in self.options.items() if name not in self._unused}

    def _layers(self, kind: type) -> list[Any]:
        boxes = (self[name] for name, option in self._used().items() if isinstance(option.kind, kind))
        layers = (box.currentLayer() for box in boxes if isinstance(box, LayerChoice))
        return [layer for layer in layers if layer is not None]

    def _offer_current_map(self, *_: object) -> None:
        has_map = self._workspace.run is not None
        for name, option in self.options.items():
            if isinstance(option.kind, kinds.InputRun):
                self[name].setEnabled(has_map)
                self[name].setChecked(self[name].isChecked() and has_map)

    def _show_curves(self, details: Mapping[str, Any]) -> None:
        if "loss" in details:
            self.curve.show_curves(details["loss"], details["validation"])
            self.curve.show()

    def _finished(self, result: Any) -> None:
        self._show_curves(result)
        self.tell("\n".join(self._job.in_words(result)))
        self._done(result)


def _rows() -> QFormLayout:
    rows = QFormLayout()
    rows.setRowWrapPolicy(QFormLayout.RowWrapPolicy.WrapLongRows)  # no language can widen the dock
    return rows


class FormTabs(QWidget):
    """A method's panel: its forms by title, one in view at a time."""

    def __init__(self, forms: Mapping[str, QWidget]) -> None:
        super().__init__()
        self._forms = list(forms.values())
        self.tabs = QTabBar()  # a QTabWidget would be as tall as its tallest form
        self.tabs.setExpanding(False)
        layout = QVBoxLayout(self)
        layout.setSpacing(0)
        layout.addWidget(self.tabs)
        for title, form in forms.items():
            self.tabs.addTab(title)
            layout.addWidget(form)
        self.tabs.currentChanged.connect(self._show_current)
        self._show_current()

    def show_form(self, form: QWidget) -> None:
        self.tabs.setCurrentIndex(self._forms.index(form))

    def _show_current(self) -> None:
        for index, form in enumerate(self._forms):
            form.setVisible(index == self.tabs.currentIndex())

"""A control for every key of a definition, with its unit and a plain explanation."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Mapping

from qgis.PyQt.QtCore import QObject, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QDoubleSpinBox, QGridLayout, QLabel

from ...core.definition import KEYS, Definition
from ...core.text import later, tr
from .. import widgets

_HELP = {
    "tree_height": later("Vegetation of at least this height counts as trees."),
    "shrub_height": later("Dense vegetation of at least this height can be shrub forest."),
    "open_cover": later("With less canopy cover than this, trees are not a forest."),
    "closed_cover": later("From this cover on, forest is closed, or shrub forest."),
    "cover_height": later("Only vegetation of at least this height counts as cover."),
    "cover_radius": later("Cover is measured in a circle of this radius around each spot."),
    "max_gap": later("The ground between crowns that are this close belongs to their stand."),
    "min_patch": later("A smaller clearing, or patch of one forest type, joins its surroundings."),
    "min_area": later("Smaller stands are not forest."),
    "min_width": later("Narrower strips, such as hedges, are not forest."),
    "correction": later(
        "How far the map may follow mapped Swiss practice in place of the rules. At 0, only rules count."
    ),
}


def _scale(key: str) -> int:
    """The correction is shown in per cent."""
    return 100 if key == "correction" else 1


class KeyControls(QObject):
    changed = pyqtSignal(str, float)

    def __init__(self) -> None:
        super().__init__()
        self.boxes: dict[str, QDoubleSpinBox] = {}
        self.hints: dict[str, QLabel] = {}
        for key, about in KEYS.items():
            box = self.boxes[key] = widgets.steady(QDoubleSpinBox())
            box.setObjectName(key)
            box.setDecimals(1 if about.unit == "m" else 0)
            box.setSingleStep(about.step * _scale(key))
            box.setSuffix(f" {about.unit or '%'}")
            box.setAlignment(Qt.AlignmentFlag.AlignRight)
            box.setKeyboardTracking(False)
            box.setCorrectionMode(QDoubleSpinBox.CorrectionMode.CorrectToNearestValue)
            box.setMinimumWidth(box.fontMetrics().horizontalAdvance("1000000 m²") + 24)
            box.valueChanged.connect(functools.partial(self._typed, key))
            self.hints[key] = widgets.text(small=True)

    def form(self, keys: Iterable[str], *, hints: bool = True) -> QGridLayout:
        """Without `hints`, they are only tooltips."""
        layout = QGridLayout()
        layout.setVerticalSpacing(1)
        layout.setColumnStretch(0, 1)
        for number, key in enumerate(keys):
            label = widgets.text(tr(KEYS[key].label))
            label.setBuddy(self.boxes[key])
            layout.addWidget(label, 2 * number, 0)
            layout.addWidget(self.boxes[key], 2 * number, 1)
            label.setToolTip(tr(_HELP[key]))
            if hints:
                self.hints[key].setContentsMargins(0, 0, 0, 5)
                layout.addWidget(self.hints[key], 2 * number + 1, 0, 1, 2)
        return layout

    def show_definition(
        self, definition: Definition, locked: Mapping[str, str], cover: tuple[float, float]
    ) -> None:
        """`locked` keys are disabled with their reason. `cover` is the range of the cover height."""
        for key, box in self.boxes.items():
            low, high = cover if key == "cover_height" else definition.limits(key)
            value = getattr(definition, key) * _scale(key)
            box.blockSignals(True)
            box.setRange(low * _scale(key), high * _scale(key))
            if box.value() != value:  # leaves what she is typing alone
                box.setValue(value)
            box.blockSignals(False)
            box.setEnabled(key not in locked)
            hint = tr(locked[key]) if key in locked else tr(_HELP[key])
            box.setToolTip(hint)
            self.hints[key].setText(hint)

    def _typed(self, key: str, value: float) -> None:
        self.changed.emit(key, round(value / _scale(key), 6))

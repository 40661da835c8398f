"""The controls of "Adapt to my area", and its outcome."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qgis.core import QgsVectorLayer
from qgis.gui import QgsFieldComboBox
from qgis.PyQt.QtCore import QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox, QFormLayout, QGroupBox, QScrollArea, QSpinBox, QVBoxLayout, QWidget

from ...core.text import tr
from .. import widgets
from ..inputs import height_settings
from ..inputs.source import is_point_cloud
from ..loss_curve import LossCurve
from ..qgis_versions import POINT_CLOUDS
from ..widgets import RichLabel
from .card import scores_html


def _layer_box(tip: str, filters: Any = widgets.RASTERS, optional: bool = False) -> Any:
    box = widgets.layer_box(tip, filters)
    box.setAllowEmptyLayer(optional, tr("None"))
    box.setCurrentIndex(0)
    return box


class AdaptPanel(QGroupBox):
    adapt_clicked = pyqtSignal()

    def __init__(self) -> None:
        super().__init__(tr("Adapt to my area"))
        self._model_needs_terrain = False
        self.image = _layer_box(tr("Imagery like that which you will map"))
        self.heights = _layer_box(
            tr("Measured heights for part of it, from about the same year: 2 ha at least, better 20 or more"),
            widgets.RASTERS | POINT_CLOUDS,
        )
        self.is_surface = QCheckBox(tr("It is a surface model"))
        self.is_surface.setToolTip(tr("The heights are above sea level, so the terrain has to be subtracted"))
        self.terrain = _layer_box(tr("The terrain model: the ground's height above sea level"), optional=True)
        self.labels = _layer_box(
            tr("Optional: a forest map, such as swissTLM3D's ground cover, to learn the correction from"),
            widgets.RASTERS | widgets.POLYGONS,
            optional=True,
        )
        self.field = widgets.narrow(QgsFieldComboBox())
        self.field.setAllowEmptyFieldName(True)
        self.field.setToolTip(
            tr("The field that holds the forest type. Without one, every polygon is forest.")
        )
        self.minutes = widgets.steady(QSpinBox())
        self.minutes.setRange(1, 600)
        self.minutes.setValue(4)
        self.minutes.setToolTip(tr("How long to train. You can go on working meanwhile."))
        self.adapt = widgets.main_button(
            tr("Adapt the model"), tr("Train a copy of the model above, and use it if it turns out better")
        )
        self.curve, self.verdict, self.scores = LossCurve(), widgets.text(), RichLabel()

        self._revealed: QWidget = self.curve
        self._scroll_timer = QTimer(self)
        self._scroll_timer.setSingleShot(True)
        self._scroll_timer.timeout.connect(self._scroll)

        self._form = form = QFormLayout()
        form.addRow(tr("Imagery"), self.image)
        form.addRow(tr("Heights"), self.heights)
        form.addRow("", self.is_surface)
        form.addRow(tr("Terrain"), self.terrain)
        form.addRow(tr("Forest map"), self.labels)
        form.addRow(tr("Type field"), self.field)
        form.addRow(tr("Minutes"), self.minutes)
        layout = QVBoxLayout(self)
        layout.addWidget(
            widgets.text(
                tr("With measured heights for part of your district, a model learns the rest."), small=True
            )
        )
        layout.addLayout(form)
        layout.addWidget(self.adapt)
        for widget in (self.curve, self.verdict, self.scores):
            layout.addWidget(widget)
            widget.hide()
        self.adapt.clicked.connect(self.adapt_clicked)
        self.is_surface.toggled.connect(self._show_rows)
        self.heights.layerChanged.connect(self._heights_chosen)
        self.labels.layerChanged.connect(self._labels_chosen)
        self._show_rows()

    @property
    def needs_terrain(self) -> bool:
        return self._model_needs_terrain or self.is_surface.isChecked()

    @property
    def takes_terrain(self) -> bool:
        return self.needs_terrain or is_point_cloud(self.heights.currentLayer())

    def show_state(self, *, can_start: bool, model_needs_terrain: bool) -> None:
        self.adapt.setEnabled(can_start)
        self._model_needs_terrain = model_needs_terrain
        self._show_rows()

    def show_start(self) -> None:
        self.curve.show_curves([], [])
        for widget in (self.curve, self.verdict, self.scores):
            widget.hide()

    def show_curves(self, curves: Mapping[str, Any]) -> None:
        self.curve.show_curves(curves["loss"], curves["validation"])
        if self.curve.isHidden():
            self._reveal(self.curve)

    def show_outcome(self, result: Mapping[str, Any]) -> None:
        self.show_curves(result)
        verdict = (
            tr("{name} is better on ground that it never saw. New maps are made with it.")
            if result["better"]
            else tr("{name} is no better on ground that it never saw, so your model stays as it was.")
        )
        self.verdict.setText(verdict.format(name=result["name"]))
        self.scores.setText(scores_html({"before": result["before"], "held_out": result["after"]}))
        self.verdict.show()
        self._reveal(self.scores)

    def _reveal(self, widget: QWidget) -> None:
        """Show it, and scroll to it once the layout has made room."""
        widget.show()
        self._revealed = widget
        self._scroll_timer.start(100)

    def _scroll(self) -> None:
        parent = self.parentWidget()
        while parent is not None and not isinstance(parent, QScrollArea):
            parent = parent.parentWidget()
        if parent is not None:
            parent.ensureWidgetVisible(self._revealed, 0, 12)

    def _heights_chosen(self, layer: Any) -> None:
        """As it was set on the Map page."""
        if layer is not None:
            self.is_surface.setChecked(height_settings.form_of(layer) == "surface")
            if (terrain := height_settings.terrain_of(layer)) is not None or is_point_cloud(layer):
                self.terrain.setLayer(terrain)
        self.is_surface.setEnabled(not is_point_cloud(layer))
        self._show_rows()

    def _labels_chosen(self, layer: Any) -> None:
        polygons = layer if isinstance(layer, QgsVectorLayer) else None
        self.field.setLayer(polygons)
        names = polygons.fields().names() if polygons is not None else []
        self.field.setField(next((name for name in names if name.lower() == "objektart"), ""))
        self._show_rows()

    def _show_rows(self) -> None:
        polygons = isinstance(self.labels.currentLayer(), QgsVectorLayer)
        for control, shown in ((self.terrain, self.takes_terrain), (self.field, polygons)):
            control.setVisible(shown)
            self._form.labelForField(control).setVisible(shown)

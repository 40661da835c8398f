"""How to read a layer and where to compute, for the rare case that the guess is wrong."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtWidgets import QComboBox, QFormLayout

from ...core.text import tr
from .. import settings, widgets
from .height_settings import reading_options

_ORDERS = ("red, green, blue", "red, green, blue, nir", "nir, red, green, blue", "blue, green, red, nir")
BANDS_PROPERTY = "forestlens/bands"


class Options(QFormLayout):
    """What is set for a layer stays with it, in the project."""

    def __init__(self) -> None:
        super().__init__()
        self._layer: Any = None
        self.bands = widgets.narrow(QComboBox())
        self.bands.setEditable(True)
        self.bands.addItems(["", *_ORDERS])
        self.bands.lineEdit().setPlaceholderText(tr("Guess"))
        self.bands.setToolTip(
            tr(
                "What each band of the layer is, in order: red, green, blue, nir (near infrared), alpha or skip"
            )
        )
        self.device = widgets.narrow(QComboBox())
        self.device.addItem(tr("The fastest"), "auto")
        self.device.addItem(tr("The processor (CPU)"), "cpu")
        self.device.setCurrentIndex(max(0, self.device.findData(settings.read(settings.DEVICE))))
        self.device.setToolTip(tr("A graphics card is used if there is one, unless you choose the processor"))
        self.addRow(tr("Bands"), self.bands)
        self.addRow(tr("Run on"), self.device)

        self.bands.currentTextChanged.connect(lambda text: self._remember(BANDS_PROPERTY, text))
        self.device.activated.connect(lambda: settings.write(settings.DEVICE, self.device.currentData()))

    def show_layer(self, layer: Any, source: str) -> None:
        if layer is not self._layer:
            self._layer = None  # so that showing its values stores none
            self.bands.setEditText(layer.customProperty(BANDS_PROPERTY, "") if layer else "")
            self._layer = layer
        self.bands.setEnabled(source == "image")

    def arguments(self, source: str) -> dict[str, Any]:
        reading = (
            {"bands": self.bands.currentText()} if source == "image" else reading_options(self._layer, source)
        )
        return {**reading, "device": self.device.currentData()}

    def _remember(self, key: str, value: str) -> None:
        if self._layer is not None:
            self._layer.setCustomProperty(key, value)

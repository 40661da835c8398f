"""The card of whichever stand is selected."""

from __future__ import annotations

import html
import re
from pathlib import Path
from typing import Any

from qgis.core import NULL, QgsFeatureRequest, QgsMapLayer, QgsProject
from qgis.PyQt import sip
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QFormLayout, QVBoxLayout, QWidget
from qgis.PyQt.QtXml import QDomDocument

from ...core.errors import ForestLensError
from ...core.stands.cards import card_html
from ...core.stands.features import FEATURES
from ...core.stands.record import LAYER, METADATA_KEY, Record
from ...core.stands.style import PLAIN_MEASURE, PROBABILITY, stand_style
from ...core.text import tr
from .. import widgets
from ..widgets import RichLabel

_NEEDED = ("stand_no", "area_ha", "covered", "treetops", "flags", *FEATURES)


def read_record(layer: Any) -> Record | None:
    """None if it is no layer of measured stands."""
    from osgeo import ogr  # would slow QGIS's start

    if layer is None or layer.providerType() != "ogr" or not set(_NEEDED) <= set(layer.fields().names()):
        return None
    path = layer.source().split("|")[0]
    try:
        file = ogr.Open(path)
    except RuntimeError:  # where another plugin has switched GDAL's exceptions on
        return None
    stands = file.GetLayerByName(LAYER) if file is not None else None
    text = stands.GetMetadataItem(METADATA_KEY) if stands is not None else None
    return Record.from_text(text, Path(path).name) if text else None


class Cards(QWidget):
    pick_clicked = pyqtSignal()
    stepped = pyqtSignal()
    """She has gone to the next or the last stand, which is now selected."""

    def __init__(self) -> None:
        super().__init__()
        self._layer: Any = None
        self._record: Record | None = None
        self._fault = ""
        self.layers = widgets.layer_box(tr("A layer of measured stands"), widgets.POLYGONS)
        self.colour = widgets.narrow(QComboBox())
        self.colour.setToolTip(tr("What the layer's colours show"))
        self.back = widgets.icon_button("mActionArrowLeft.svg", tr("The stand before"))
        self.forward = widgets.icon_button("mActionArrowRight.svg", tr("The next stand"))
        self.pick = widgets.button(tr("Pick a stand"), tr("Click a stand on the map to see its card"))
        self.card = RichLabel()
        form = QFormLayout()
        form.addRow(tr("Layer"), self.layers)
        form.addRow(tr("Colour by"), self.colour)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(4, 4, 4, 4)
        layout.addLayout(form)
        layout.addLayout(widgets.row(self.back, self.pick, self.forward))
        layout.addWidget(self.card)
        layout.addStretch()
        self.layers.layerChanged.connect(self._follow)
        self.colour.activated.connect(self._recolour)
        self.back.clicked.connect(lambda: self._step(-1))
        self.forward.clicked.connect(lambda: self._step(1))
        self.pick.clicked.connect(self.pick_clicked)
        layers = QgsProject.instance().mapLayers().values()
        if measured := [
            layer for layer in layers if hasattr(layer, "fields") and "TTSD" in layer.fields().names()
        ]:
            self.layers.setLayer(measured[-1])
        self._follow(self.layers.currentLayer())

    def let_go(self) -> None:
        if self._layer is not None and not sip.isdeleted(self._layer):
            self._layer.selectionChanged.disconnect(self._show)
        self._layer = None

    def _follow(self, layer: Any) -> None:
        self.let_go()
        self._record, self._fault = None, ""
        try:
            self._record = read_record(layer)
        except ForestLensError as error:
            self._fault = tr(str(error))
        self.colour.clear()
        if self._record:
            self._layer = layer
            layer.selectionChanged.connect(self._show)
            if self._record.model:
                self.colour.addItem(tr("Probability of high naturalness"), PROBABILITY)
            for key, feature in FEATURES.items():
                self.colour.addItem(feature.title, key)
            self.colour.setCurrentIndex(self.colour.findData(self._coloured_by()))
        for control in (self.colour, self.back, self.pick, self.forward):
            control.setEnabled(self._record is not None)
        self._show()

    def _coloured_by(self) -> str:
        renderer = self._layer.renderer()
        expression = renderer.classAttribute() if hasattr(renderer, "classAttribute") else ""
        named = re.findall(r'"(\w+)" IS NULL', expression)
        return str(named[0]) if named else PLAIN_MEASURE

    def _show(self, *_: object) -> None:
        if self._record is None:
            self.card.setText(
                html.escape(
                    self._fault or tr("Measure some stands first, or choose a layer of measured stands.")
                )
            )
        elif (shown := self._shown()) is None:
            self.card.clear()
        else:
            feature = self._layer.getFeature(shown)
            cells = [None if cell == NULL else cell for cell in feature.attributes()]
            stand = {**dict.fromkeys(_NEEDED), **dict(zip(feature.fields().names(), cells))}
            self.card.setText(card_html(stand, self._record.model, self._record.name_of(stand)))

    def _ids(self) -> list[int]:
        request = QgsFeatureRequest().setNoAttributes().setFlags(QgsFeatureRequest.Flag.NoGeometry)
        return sorted(feature.id() for feature in self._layer.getFeatures(request))

    def _shown(self) -> int | None:
        """The first of the selected stands, or else of all."""
        return min(self._layer.selectedFeatureIds() or self._ids(), default=None)

    def _step(self, by: int) -> None:
        if ids := self._ids():
            shown = self._shown()
            self._layer.selectByIds([ids[(ids.index(shown) + by) % len(ids) if shown in ids else 0]])
            self.stepped.emit()

    def _recolour(self) -> None:
        document = QDomDocument()
        request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry)
        stands = ({key: stand[key] for key in FEATURES} for stand in self._layer.getFeatures(request))
        document.setContent(stand_style(self.colour.currentData(), stands))
        self._layer.importNamedStyle(document, QgsMapLayer.StyleCategory.Symbology)
        self._layer.triggerRepaint()
        self._layer.emitStyleChanged()

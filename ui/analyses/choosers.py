"""Controls that choose a layer, a file, a folder or a model."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsProject, QgsRasterLayer
from qgis.gui import QgsMapLayerComboBox
from qgis.PyQt.QtCore import QSize, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox, QHBoxLayout, QLineEdit, QWidget

from ...core.companions import starter_model
from ...core.patterns import SCENE_PIXEL_SIZES
from ...core.shrubs.classes import METHOD
from ...core.stands.raster_names import names_heights, names_other_measure, names_terrain
from ...core.text import tr
from .. import dialogs, settings, widgets
from ..inputs.source import holds_heights, is_point_cloud
from ..layers import ROLE, Stack

Suits = Callable[[Any], bool]


def is_imagery(layer: Any) -> bool:
    return _has_colours(layer) and _pixel_metres(layer) < SCENE_PIXEL_SIZES[0]


def is_satellite_scene(layer: Any) -> bool:
    return _has_colours(layer) and SCENE_PIXEL_SIZES[0] <= _pixel_metres(layer) <= SCENE_PIXEL_SIZES[1]


def _has_colours(layer: Any) -> bool:
    return bool(layer.bandCount() >= 3 and Stack.of(layer) is None)


def _pixel_metres(layer: Any) -> float:
    """Roughly, which is enough to tell an aircraft from a satellite."""
    return float(layer.rasterUnitsPerPixelY() * (111_000 if layer.crs().isGeographic() else 1))


def may_be_heights(layer: Any) -> bool:
    """Not imagery, not classes, and no density or other measure, as far as can be told."""
    if is_point_cloud(layer):
        return True
    if not (isinstance(layer, QgsRasterLayer) and holds_heights(layer)):
        return False
    if Stack.of(layer):
        return layer.customProperty(ROLE) in ("height", "th")
    return names_heights(layer.name()) or not any(map(names_other_measure, _names(layer)))


def is_heights(layer: Any) -> bool:
    """Likely a measured canopy height model: neither a map's own estimate nor the terrain."""
    if is_point_cloud(layer):
        return True
    if (
        not may_be_heights(layer)
        or layer.customProperty(ROLE) == "th"
        or any(map(names_terrain, _names(layer)))
    ):
        return False
    return any(map(names_heights, _names(layer))) or layer.dataProvider().dataTypeSize(1) > 1


def _names(layer: Any) -> tuple[str, str]:
    return layer.name(), Path(layer.source()).stem


def is_outlines(layer: Any) -> bool:
    """Any vectors but the footprints on the Plots tab."""
    return not any(key.startswith("forestlens/") for key in layer.customPropertyKeys())


def is_shrub_map(layer: Any) -> bool:
    return bool(layer.source().endswith(f"{METHOD}.tif"))


class WrappingCheckBox(QCheckBox):
    """Its words break into lines, and so never widen the dock."""

    def __init__(self, words: str, checked: bool) -> None:
        super().__init__()
        self.setAccessibleName(words)
        self.setChecked(checked)
        label, layout = widgets.text(words), QHBoxLayout(self)
        label.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        layout.setContentsMargins(super().sizeHint().width() + 4, 2, 0, 2)
        layout.addWidget(label)
        self.setSizePolicy(label.sizePolicy())

    def sizeHint(self) -> QSize:
        return self.layout().sizeHint()

    def minimumSizeHint(self) -> QSize:
        return self.layout().minimumSize()

    def hitButton(self, _: object) -> bool:
        return True


class LayerChoice(QgsMapLayerComboBox):
    """Until she chooses, and once her choice has left the project, it shows a layer that `suits`, or else none."""

    def __init__(self, kinds: Any, suits: Suits | None) -> None:
        super().__init__()
        self._suits = suits
        self._chosen: str | None = None
        """The id of the layer that was chosen, or "" if it was left empty on purpose."""
        widgets.narrow(self).setFilters(kinds)
        self.setAllowEmptyLayer(True)
        self.setCurrentIndex(0)
        self.suggest()
        self.activated.connect(self._keep_choice)
        QgsProject.instance().layersAdded.connect(self.suggest)
        QgsProject.instance().layersRemoved.connect(self.suggest)

    def setLayer(self, layer: Any) -> None:
        super().setLayer(layer)
        self._keep_choice()

    def suggest(self, *_: object) -> None:
        """Left alone, QGIS moves on to any layer at all as layers come and go."""
        layers = {layer.id(): layer for layer in map(self.layer, range(self.count())) if layer is not None}
        if self._chosen == "" or self._chosen in layers:
            super().setLayer(layers.get(self._chosen))
            return
        suitable = list(filter(self._suits, layers.values())) if self._suits else []
        if self.currentLayer() not in suitable:
            super().setLayer(suitable[0] if suitable else None)

    def _keep_choice(self, *_: object) -> None:
        self._chosen = "" if self.currentLayer() is None else self.currentLayer().id()


class HeightChoice(LayerChoice):
    """Lists only what may be heights."""

    def __init__(self, kinds: Any) -> None:
        super().__init__(kinds, is_heights)

    def suggest(self, *_: object) -> None:
        layers = QgsProject.instance().mapLayers().values()
        self.setExceptedLayerList([layer for layer in layers if not may_be_heights(layer)])
        super().suggest()


class PathChoice(QWidget):
    """A file of `kinds`, such as "CSV (*.csv)", or without them a folder. It can be typed or pasted too."""

    changed = pyqtSignal()

    def __init__(self, title: str, kinds: str = "", placeholder: str = "") -> None:
        super().__init__()
        self._title, self._kinds = title, kinds
        self.line = QLineEdit()
        self.line.setToolTip(title)
        self.line.setPlaceholderText(placeholder)
        self.line.setClearButtonEnabled(True)
        self.browse = widgets.icon_button("mActionFileOpen.svg", title)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.line)
        layout.addWidget(self.browse)
        self.setFocusProxy(self.line)
        self.line.textChanged.connect(self.changed)
        self.browse.clicked.connect(self._browse)

    @property
    def path(self) -> Path | None:
        text = self.line.text().strip().strip('"')  # Windows' "Copy as path" adds the quotes
        return Path(text).expanduser().absolute() if text else None

    def choose(self, path: str | Path) -> None:
        self.line.setText(str(path))

    def _browse(self) -> None:
        if self._kinds:
            path = dialogs.choose_file(self, self._title, self._kinds)
        else:
            path = dialogs.choose_folder(self, self._title)
        if path:
            self.choose(path)


class ModelChoice(PathChoice):
    """The model of one method. The last one is remembered. Left empty, it stands for the starter model."""

    def __init__(self, method: str, suffix: str) -> None:
        empty = tr("Starter model") if starter_model(method) else tr("Train one first")
        super().__init__(tr("A model that you have trained"), f"ForestLens (*{suffix})", empty)
        self.method, self._key = method, f"{method}_model"
        if Path(last := settings.read(self._key)).is_file():
            self.choose(last)
        self.changed.connect(self._remember)

    def _remember(self) -> None:
        settings.write(self._key, str(self.path or ""))

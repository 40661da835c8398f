"""Turns a click on "Map this view" into a job, and its result into layers."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import QgsCoordinateTransform, QgsProject, QgsRasterLayer
from qgis.PyQt.QtCore import QObject

from ...core.card import BUNDLED_MODEL, ModelCard, read_card
from ...core.errors import ForestLensError
from ...core.run import About
from ...core.text import later, tr
from .. import dialogs, folders, settings
from ..inputs import gridding, height_settings, swiss, tile_folder
from ..inputs.area import ChosenArea
from ..inputs.mapping import make_map
from ..inputs.order import MapOrder
from ..inputs.source import LayerSource, holds_heights, is_point_cloud
from ..inputs.steps import Steps
from ..layers import Stack, add_result, is_our_own, unused_title
from ..qgis_versions import set_attribution
from ..workspace import Workspace
from .adding import add_to_map
from .inspector import HeightInspector
from .panel import MapPanel
from .parts_outline import PartsOutline

_DEVICES = {
    "cpu": later("Runs on the processor (CPU)."),
    "cuda": later("Runs on the NVIDIA graphics card (CUDA)."),
    "mps": later("Runs on the Apple graphics chip (MPS)."),
}


class _ChosenInputs(NamedTuple):
    sources: list[LayerSource]
    area: ChosenArea
    card: ModelCard | None
    """For imagery."""
    options: dict[str, Any]


class MapPage(QObject):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.panel = panel = MapPanel(workspace.canvas)
        self.steps: Steps | None = None
        self._device = ""
        self._inspector = HeightInspector(workspace.engine, self)
        self._inspector.told.connect(panel.heights.words.setText)
        self._inspector.terrain_needed.connect(self._terrain_needed)
        self._lacks_ground = False
        self.outline = PartsOutline(workspace.canvas)
        self._outline_signals = (
            panel.visibility_changed,
            workspace.run_changed,
            workspace.canvas.destinationCrsChanged,
        )
        for signal in self._outline_signals:
            signal.connect(self._show_outline)
        panel.map_clicked.connect(self._map)
        panel.add.clicked.connect(self._add)
        panel.sample_clicked.connect(self._fetch_sample)
        panel.folder_clicked.connect(self._choose_folder)
        panel.tiles.clicked.connect(self._add_tiles)
        panel.swiss.fetch.clicked.connect(self._fetch_swiss)
        panel.area.changed.connect(self._refresh)
        panel.layer.layerChanged.connect(self._layer_chosen)
        panel.source.currentIndexChanged.connect(self._refresh)
        panel.source.activated.connect(self._source_chosen)
        panel.terrain.layerChanged.connect(self._terrain_chosen)
        panel.heights.changed.connect(self._refresh)
        workspace.run_changed.connect(panel.show_run)
        workspace.stacks_changed.connect(self._hide_own_layers)
        workspace.model_changed.connect(self._refresh)
        workspace.device_changed.connect(self._show_device)
        QgsProject.instance().homePathChanged.connect(self._refresh)
        panel.show_run(None)
        self._layer_chosen(panel.layer.currentLayer())

    def close(self) -> None:
        QgsProject.instance().homePathChanged.disconnect(self._refresh)
        self._inspector.say("")
        self.panel.area.leave_canvas()
        for signal in self._outline_signals:
            signal.disconnect(self._show_outline)
        self.outline.close()
        if self.steps:
            self.steps.close()

    def _show_outline(self) -> None:
        self.outline.show_run(self._workspace.run if self.panel.isVisible() else None)

    def _model(self) -> tuple[str, ModelCard]:
        path = settings.read(settings.MODEL) or str(BUNDLED_MODEL)
        return path, read_card(path)

    def _refresh(self) -> None:
        from_image, needs_terrain = self.panel.source.currentData() == "image", self._subtracts_terrain
        try:
            card = self._model()[1]
            needs_terrain |= from_image and card.terrain
            facts = tr("Model: {name}.").format(name=card.name) if from_image else ""
        except ForestLensError as error:
            facts = str(error)
        self.panel.show_state(
            busy=bool(self.steps and self.steps.running),
            needs_terrain=needs_terrain,
            facts=f"{facts} {tr(_DEVICES.get(self._device, ''))}".strip(),
            folder=folders.runs_folder(),
        )
        self._inspect()

    @property
    def _subtracts_terrain(self) -> bool:
        source = self.panel.source.currentData()
        return source == "surface" or (source == "points" and self._lacks_ground)

    def _sources(self, with_terrain: bool) -> list[LayerSource]:
        """The layer, and then the terrain if it is wanted and chosen."""
        layer, terrain = self.panel.layer.currentLayer(), self.panel.terrain.currentLayer()
        sources = [LayerSource(layer, self.panel.source.currentData())]
        return (
            [*sources, LayerSource(terrain, "dem")]
            if with_terrain and terrain not in (None, layer)
            else sources
        )

    def _inspect(self) -> None:
        layer, source = self.panel.layer.currentLayer(), self.panel.source.currentData()
        if layer is None or source == "image" or (source == "points") != is_point_cloud(layer):
            self._inspector.say("")
            return
        try:
            sources = self._sources(self._subtracts_terrain)
        except ForestLensError as error:
            self._inspector.say(tr(str(error)))
            return
        if source == "surface" and len(sources) == 1:
            self._inspector.say(tr("The heights are above sea level. Choose the terrain model to subtract."))
        else:
            self._inspector.inspect(sources, height_settings.reading_options(layer, source))

    def _terrain_needed(self) -> None:
        """A height model that turns out to be a surface model is taken as one, unless she has said otherwise."""
        layer = self.panel.layer.currentLayer()
        if is_point_cloud(layer):
            self._lacks_ground = True
            self._refresh()
        elif not layer.customProperty(height_settings.FORM):
            layer.setCustomProperty(height_settings.FORM, "surface")
            self._layer_chosen(layer)

    def _source_chosen(self) -> None:
        if (layer := self.panel.layer.currentLayer()) is not None:
            layer.setCustomProperty(height_settings.FORM, self.panel.source.currentData())

    def _terrain_chosen(self, terrain: Any) -> None:
        if (layer := self.panel.layer.currentLayer()) is not None and self._subtracts_terrain:
            layer.setCustomProperty(height_settings.TERRAIN, "" if terrain is None else terrain.id())
        self._refresh()

    def _show_device(self, device: str) -> None:
        self._device = device
        self._refresh()

    def _layer_chosen(self, layer: Any) -> None:
        if layer is not None and Stack.of(layer) is None:
            guess = height_settings.form_of(layer) if holds_heights(layer) else "image"
            source, terrain = (
                layer.customProperty(height_settings.FORM) or guess,
                height_settings.terrain_of(layer),
            )
            self._lacks_ground = terrain is not None
            if source in ("surface", "points"):
                self.panel.terrain.setLayer(terrain)
            self.panel.source.setCurrentIndex(self.panel.source.findData(source))
        self._refresh()

    def _hide_own_layers(self) -> None:
        own = list(filter(is_our_own, QgsProject.instance().mapLayers().values()))
        for box in (self.panel.layer, self.panel.terrain):
            box.setExceptedLayerList(own)
        self._refresh()

    def _choose_folder(self) -> None:
        folders.choose_runs_folder(self.panel)
        self._refresh()

    def _map(self) -> None:
        if (chosen := self._chosen()) and (out := folders.new_path(self.panel, chosen.sources[0].name)):
            card = chosen.card
            facts = {"black_box": card.black_box, "cover_heights": card.cover_heights} if card else {}
            definition = About("image" if card else "height", {}, facts).fitted(self._workspace.definition)
            order = MapOrder(chosen.sources, chosen.area, out.parent, **chosen.options)
            arguments = {"out": out, "definition": definition.to_dict(), "name": unused_title(order.name)}
            make_map(self._begin(), order, arguments, self._mapped)

    def _add(self) -> None:
        stack, run = self._workspace.stack, self._workspace.run
        if stack and run and (chosen := self._chosen()):
            order = MapOrder(
                chosen.sources, chosen.area, run.folder.parent, add_to=run.folder, **chosen.options
            )
            add_to_map(self._workspace, self._begin(), order, stack, run)

    def _chosen(self) -> _ChosenInputs | None:
        """None once she has been told what is amiss."""
        panel, source = self.panel, self.panel.source.currentData()
        try:
            model, card = self._model() if source == "image" else (None, None)
            sources = self._sources(card.terrain if card else self._subtracts_terrain)
            if card and card.terrain and len(sources) == 1:
                raise ForestLensError(
                    "The model {card} also needs terrain; choose a terrain layer.", card=card.name
                )
            return _ChosenInputs(
                sources, panel.area.area(), card, {"model": model, **panel.options.arguments(source)}
            )
        except ForestLensError as error:
            self._workspace.fail(str(error))
            return None

    def _mapped(self, result: dict[str, Any]) -> None:
        self._workspace.drafts.note_made(Path(result["run"]))
        self._workspace.add_run(result["run"])
        if result["source"] == "image":
            self._show_device(result["device"])

    def _fetch_swiss(self) -> None:
        view = ChosenArea.of_view(self._workspace.canvas)
        if not swiss.is_near(view):
            self._workspace.fail(
                later(
                    "The view is not on a place in Switzerland; add a background map, such as "
                    "OpenStreetMap under XYZ Tiles in the Browser, and zoom to your area."
                )
            )
        elif out := folders.new_path(self.panel, "swisstopo"):
            swiss.fetch(self._begin(), view, self.panel.swiss.arguments(), out, self._choose_fetched)

    def _choose_fetched(self, layers: dict[str, Any]) -> None:
        self.panel.layer.setLayer(layers["image"])
        if "dem" in layers:
            self.panel.terrain.setLayer(layers["dem"])

    def _add_tiles(self) -> None:
        folder = dialogs.choose_folder(self.panel, tr("The folder of tiles"))
        if folder and (out := folders.new_path(self.panel, folder.name, ".vrt")):
            self._begin().in_thread(
                lambda _, progress: tile_folder.join(folder, out, progress),
                tr("Joining the tiles"),
                lambda found: self._joined(folder, out, found),
            )

    def _joined(self, folder: Path, out: Path, found: dict[str, Any]) -> None:
        def terrain() -> Path | None:
            return dialogs.choose_file(self.panel, tr("Terrain"), f"{tr('All files')} (*)")

        def gridded(result: dict[str, Any]) -> None:
            self.show_imagery(Path(result["out"]), folder.name)

        if "form" not in found:
            self.show_imagery(out, folder.name)
        elif self.steps and (path := folders.new_path(self.panel, folder.name, ".tif")):
            gridding.grid(self.steps, folder, found, terrain, path, gridded)

    def _fetch_sample(self) -> None:
        if out := folders.new_path(self.panel, "yellowstone", ".tif"):
            self._begin().job("sample", {"out": out}, tr("Getting the sample"), self._show_sample)

    def _show_sample(self, result: dict[str, Any]) -> None:
        self.show_imagery(Path(result["out"]), "Yellowstone", result["credit"])
        self._workspace.tell(
            tr("This is a forest edge in Yellowstone; its placing is approximate. Click Map this view.")
        )

    def show_imagery(self, path: Path, name: str, credit: str = "") -> None:
        """Load imagery, zoom to it and choose it."""
        project, canvas, layer = (
            QgsProject.instance(),
            self._workspace.canvas,
            QgsRasterLayer(str(path), name),
        )
        if not layer.isValid():
            raise ForestLensError("QGIS cannot open {path}; choose a raster such as a GeoTIFF.", path=path)
        if not project.mapLayers():
            project.setCrs(layer.crs())
            canvas.setDestinationCrs(layer.crs())
        set_attribution(layer, credit)
        add_result(layer)
        to_canvas = QgsCoordinateTransform(layer.crs(), canvas.mapSettings().destinationCrs(), project)
        canvas.setExtent(to_canvas.transformBoundingBox(layer.extent()))
        self.panel.layer.setLayer(layer)

    def _begin(self) -> Steps:
        self.steps = Steps(self._workspace, self.panel)
        self.steps.ended.connect(self._refresh)
        self._refresh()
        return self.steps

"""Joins the Models page to the library and the engine."""

from __future__ import annotations

import shutil
from pathlib import Path
from typing import Any

from qgis.core import QgsProject, QgsRasterLayer
from qgis.PyQt.QtCore import QObject, QUrl
from qgis.PyQt.QtGui import QDesktopServices

from ...core.card import BUNDLED_MODEL, PUBLISHED_MODELS_URL, SUFFIX, read_card
from ...core.errors import ForestLensError, in_words
from ...core.files import replacing
from ...core.text import tr
from .. import dialogs, folders, settings
from ..engine.request import Request
from ..inputs.area import crs_text
from ..inputs.height_settings import reading_options
from ..inputs.options import BANDS_PROPERTY
from ..inputs.source import LayerSource, holds_heights, is_point_cloud
from ..layers import Stack
from ..workspace import Workspace
from . import library
from .panel import ModelsPanel


class ModelsPage(QObject):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.panel = panel = ModelsPanel()
        self.request: Request | None = None
        panel.chosen.connect(self._show_state)
        panel.use_clicked.connect(self._use)
        panel.add_clicked.connect(self._add)
        panel.copy_clicked.connect(self._save_copy)
        panel.remove_clicked.connect(self._remove)
        panel.link_clicked.connect(lambda: QDesktopServices.openUrl(QUrl(PUBLISHED_MODELS_URL)))
        panel.adapting.adapt_clicked.connect(self._adapt)
        workspace.stacks_changed.connect(self._offer_layers)
        workspace.project_closed.connect(panel.adapting.show_start)
        workspace.model_changed.connect(self._show_default)
        self._show_default()
        self._offer_layers()

    def close(self) -> None:
        """It holds on to nothing outside the workspace."""

    def _show_default(self) -> None:
        self._show(library.default())

    def _show(self, current: Path) -> None:
        self.panel.show_models(library.models(), library.default(), current)

    def _show_state(self) -> None:
        card, busy = self.panel.current.card, bool(self.request and self.request.running)
        self.panel.adapting.show_state(
            can_start=bool(card) and not busy, model_needs_terrain=bool(card and card.terrain)
        )

    def _offer_layers(self) -> None:
        """Colour pictures as imagery, single bands as heights, and never our own results."""
        layers = list(QgsProject.instance().mapLayers().values())
        own = [layer for layer in layers if Stack.of(layer)]
        rasters = [layer for layer in layers if isinstance(layer, QgsRasterLayer)]
        single = [layer for layer in rasters if holds_heights(layer)]
        pictures = [layer for layer in rasters if layer not in single]
        form = self.panel.adapting
        for box, unfit in (
            (form.image, single),
            (form.heights, pictures),
            (form.terrain, pictures),
            (form.labels, pictures),
        ):
            chosen = box.currentLayer()
            box.setExceptedLayerList(own + unfit)
            if chosen is not None and chosen not in own + unfit:
                box.setLayer(chosen)

    def _make_default(self, path: Path) -> None:
        library.set_default(path)
        self._workspace.model_changed.emit()

    def _use(self) -> None:
        model = self.panel.current
        doubt = tr("{name} was no better than the model that it started from. Use it all the same?")
        worse = model.card is not None and model.card.training.get("better") is False
        if not worse or dialogs.ask(self.panel, doubt.format(name=model.name)):
            self._make_default(model.path)

    def _add(self) -> None:
        kinds = tr("Models and checkpoints") + f" (*{SUFFIX} *.pt *.pth);;" + tr("All files") + " (*)"
        if (source := dialogs.choose_file(self.panel, tr("Add a model"), kinds)) is None:
            return
        out = library.new_path(source.stem)
        if source.suffix.lower() != SUFFIX:
            args = {"checkpoint": source, "out": out}
            self._workspace.start(
                "import_model", args, tr("Converting the checkpoint"), lambda _: self._added(out)
            )
        elif self._copied(source, out):
            self._added(out)

    def _added(self, path: Path) -> None:
        self._show(path)
        self.panel.about.setCollapsed(False)
        self._workspace.tell(tr("The model was added. Click Use for mapping to make maps with it."))

    def _save_copy(self) -> None:
        model = self.panel.current
        name, kinds = folders.file_name(model.name) + SUFFIX, tr("Models") + f" (*{SUFFIX})"
        out = dialogs.choose_new_file(self.panel, tr("Save a copy of the model"), name, kinds)
        if out and self._copied(model.path, out):
            self._workspace.tell(tr("The model was saved as {path}.").format(path=out))

    def _copied(self, source: Path, out: Path) -> bool:
        try:
            read_card(source)
            with replacing(out) as scratch:
                shutil.copyfile(source, scratch)
        except (ForestLensError, OSError) as error:
            self._workspace.fail(in_words(error) or str(error))
            return False
        return True

    def _remove(self) -> None:
        model = self.panel.current
        if not dialogs.ask(self.panel, tr("Delete {name}? Maps made with it stay.").format(name=model.name)):
            return
        try:
            if model.path.parent == library.folder():  # a file elsewhere is only forgotten
                model.path.unlink(missing_ok=True)
        except OSError as error:
            self._workspace.fail(in_words(error) or str(error))
            return
        self._make_default(BUNDLED_MODEL if model.path == library.default() else library.default())

    def _adapt(self) -> None:
        try:
            args = self.adapt_arguments()
        except ForestLensError as error:
            self._workspace.fail(str(error))
            return
        self.request = self._workspace.start("adapt", args, tr("Adapting the model"), self._adapted)
        self.request.progressed.connect(self._progressed)
        self.request.ended.connect(self._show_state)
        self.panel.adapting.show_start()
        self._show_state()

    def adapt_arguments(self) -> dict[str, Any]:
        form = self.panel.adapting
        image, heights, terrain, labels = (
            box.currentLayer() for box in (form.image, form.heights, form.terrain, form.labels)
        )
        if image is None or heights is None:
            raise ForestLensError("Adapting needs imagery and a height model; add both to the project.")
        if form.needs_terrain and terrain in (None, heights):
            raise ForestLensError("This needs a terrain model too; add one to the project and choose it.")
        name = library.unused_name(tr("Adapted to {area}").format(area=image.name()))
        role = "points" if is_point_cloud(heights) else "surface" if form.is_surface.isChecked() else "height"
        return {
            "image": [_raster_file(image, "image")],
            role: [_raster_file(heights, role)],
            "dem": [_raster_file(terrain, "dem")] if form.takes_terrain and terrain is not None else None,
            "labels": None if labels is None else [_labels_file(labels)],
            "label_field": form.field.currentField() or None,
            "crs": crs_text(image.crs()),
            "bands": image.customProperty(BANDS_PROPERTY, "") or None,  # as set on the Map page
            **reading_options(heights, role),
            "parent": self.panel.current.path,
            "minutes": form.minutes.value(),
            "device": settings.read(settings.DEVICE, "auto"),
            "name": name,
            "out": library.new_path(name),
        }

    def _progressed(self, _fraction: object, _text: str, details: dict[str, Any]) -> None:
        if "loss" in details:
            self.panel.adapting.show_curves(details)

    def _adapted(self, result: dict[str, Any]) -> None:
        self.panel.adapting.show_outcome(result)
        if result["better"]:
            self._make_default(Path(result["model"]))
        else:
            self._show(self.panel.current.path)


def _raster_file(layer: Any, role: str) -> Path:
    if (path := LayerSource(layer, role).file) is None:
        raise _not_a_file(layer)
    return path


def _labels_file(layer: Any) -> str:
    """The layer's source, if the engine would read from it all that QGIS shows, and nothing else."""
    path, *options = layer.source().split("|")
    is_vector = layer.providerType() == "ogr"
    if not Path(path).exists() or (is_vector and (layer.subsetString() or layer.isModified())):
        raise _not_a_file(layer)
    return "|".join([path, *(option for option in options if is_vector and option.startswith("layername="))])


def _not_a_file(layer: Any) -> ForestLensError:
    return ForestLensError(
        "Adapting reads plain files, and the layer {name} is none; export it (right-click, Export, "
        "Save As) and choose the copy.",
        name=layer.name(),
    )

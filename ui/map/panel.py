"""The Map page: only what the main job needs."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QFormLayout, QLabel, QVBoxLayout, QWidget

from ...core.run import Run
from ...core.text import tr
from .. import area_table, widgets
from ..inputs.area_choice import AreaChoice
from ..inputs.height_line import HeightLine
from ..inputs.options import Options
from ..inputs.source import is_point_cloud
from ..inputs.swiss import SwissData
from ..land_use.hectares import LandUseHectares
from ..qgis_versions import POINT_CLOUDS, RASTERS


class MapPanel(QWidget):
    map_clicked = pyqtSignal()
    sample_clicked = pyqtSignal()
    folder_clicked = pyqtSignal()
    visibility_changed = pyqtSignal()

    def __init__(self, canvas: Any) -> None:
        super().__init__()
        self.swiss = SwissData()
        self.welcome = widgets.text(
            tr(
                "Add aerial imagery, a canopy height model or lidar to the project and zoom to your area, "
                "or try the sample. In Switzerland, zoom to your area and get swisstopo's imagery."
            )
        )
        self.sample = widgets.button(
            tr("Get a sample image"), tr("Download a forest edge in Yellowstone (about 20 MB) and show it")
        )
        self.first_fetch = widgets.button(self.swiss.fetch.text(), self.swiss.fetch.toolTip())
        self.layer = widgets.layer_box(
            tr("The aerial imagery, the heights or the lidar points to map from"), RASTERS | POINT_CLOUDS
        )
        self.tiles = widgets.icon_button(
            "mActionAddRasterLayer.svg", tr("Add a folder of tiles, rasters or lidar, as one layer")
        )
        self.source = widgets.narrow(QComboBox())
        self.source.addItem(tr("Aerial imagery"), "image")
        self.source.addItem(tr("Canopy heights"), "height")
        self.source.addItem(tr("Surface model"), "surface")
        self.source.addItem(tr("Lidar points"), "points")
        self.source.setToolTip(tr("What the layer holds. Measured heights give a better map than imagery."))
        self.terrain = widgets.layer_box(tr("The terrain model: the ground's height above sea level"))
        self.terrain.setAllowEmptyLayer(True, tr("None"))
        self.heights = HeightLine()
        self._terrain_label = QLabel(tr("Terrain"))
        self.area = AreaChoice(canvas)
        self.map = widgets.main_button(tr("Map this view"), tr("Map the forest in the chosen area"))
        self.add = widgets.button(
            tr("Add to the current map"),
            tr("Map the chosen area as a part of the current map: one definition, one total and no seam"),
        )
        self.facts = widgets.text(small=True)
        self.areas = area_table.AreaTable()
        self.land_use = LandUseHectares()
        self.result = widgets.text(small=True)
        self.swiss_group = widgets.folded(tr("Swiss data"), self.swiss, tr("Get free imagery of Switzerland"))
        self.options = Options()
        self.options_group = widgets.folded(tr("Options"), self.options, tr("Bands and device"))
        self.folder = widgets.text(small=True)
        self.choose_folder = widgets.icon_button("mActionFileOpen.svg", tr("Choose where the maps are kept"))

        form = QFormLayout()
        form.addRow(tr("Layer"), widgets.row(self.layer, self.tiles))
        form.addRow(tr("It holds"), self.source)
        form.addRow(self._terrain_label, self.terrain)
        form.addRow(self.heights)
        form.addRow(tr("Area"), self.area)
        layout = QVBoxLayout(self)
        layout.addWidget(self.welcome)
        layout.addWidget(self.sample)
        layout.addWidget(self.first_fetch)
        layout.addLayout(form)
        for widget in (self.map, self.add, self.facts):
            layout.addWidget(widget)
        layout.addSpacing(8)
        for widget in (self.areas, self.land_use, self.result):
            layout.addWidget(widget)
        layout.addStretch()
        layout.addWidget(self.swiss_group)
        layout.addWidget(self.options_group)
        layout.addLayout(widgets.row(self.folder, self.choose_folder))
        self.map.clicked.connect(self.map_clicked)
        self.first_fetch.clicked.connect(self.swiss.fetch.click)
        self.sample.clicked.connect(self.sample_clicked)
        self.choose_folder.clicked.connect(self.folder_clicked)

    def showEvent(self, event: Any) -> None:
        self.visibility_changed.emit()

    def hideEvent(self, event: Any) -> None:
        self.visibility_changed.emit()

    def show_state(self, *, busy: bool, needs_terrain: bool, facts: str, folder: Path | None) -> None:
        empty = self.layer.currentLayer() is None
        self.welcome.setVisible(empty)
        self.sample.setVisible(empty)
        self.first_fetch.setVisible(empty)
        for button in (self.sample, self.first_fetch, self.tiles, self.swiss.fetch):
            button.setEnabled(not busy)
        self.options.show_layer(self.layer.currentLayer(), self.source.currentData())
        self.heights.show_layer(self.layer.currentLayer(), self.source.currentData())
        of_points = is_point_cloud(self.layer.currentLayer())
        for row in range(self.source.count()):
            self.source.model().item(row).setEnabled((self.source.itemData(row) == "points") == of_points)
        self.map.setText(self.area.action)
        for button in (self.map, self.add):
            button.setEnabled(not empty and not busy)
        self.terrain.setVisible(needs_terrain)
        self._terrain_label.setVisible(needs_terrain)
        self.facts.setText(facts)
        self.folder.setText(
            tr("Maps are kept in {folder}").format(folder=Path(*folder.parts[-2:]))
            if folder
            else tr("The project is not saved, so you will be asked where to keep the maps.")
        )
        self.folder.setToolTip(widgets.plain_tip(str(folder)) if folder else "")

    def show_run(self, run: Run | None) -> None:
        for widget in (self.add, self.areas, self.result):
            widget.setVisible(run is not None)
        self.land_use.show_run(run)
        if run:
            self.areas.show_forest(run.areas)
            lines = [tr("Definition: {name}.").format(name=run.definition.title)]
            if (no_data := run.manifest.get("no_data_ha", 0)) >= 0.005:
                lines.insert(0, tr("No data: {area}.").format(area=area_table.hectares(no_data)))
            if run.about.source == "image":
                lines.append(
                    tr("Heights are estimated from the imagery. Check the map before you rely on it.")
                )
            if run.about.credits:
                lines.append(tr("Data: {credits}.").format(credits="; ".join(run.about.credits)))
            self.result.setText(" ".join(lines))

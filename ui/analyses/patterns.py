"""Natural (or protected) and human-made patterns, in the dock."""

from __future__ import annotations

from pathlib import Path

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QPixmap
from qgis.PyQt.QtWidgets import QLabel

from ...core import patterns
from ...core.errors import ForestLensError
from ...core.jobs.patterns import PatternsMapJob, PatternsMapResult, PatternsTrainJob, areas_shown
from ...core.text import tr
from .. import area_table, widgets
from ..workspace import Workspace
from .forms import Arguments
from .learning import LearningPage
from .results import add_group


class PatternsPage(LearningPage):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.add_training(
            PatternsTrainJob,
            intro=tr("Learns how protected land differs from built and farmed land in Sentinel-2."),
            doing=tr("Learning the patterns"),
        )
        self.source = self.training.add_alternatives(
            tr("Learn from"),
            tr("Where the examples are"),
            {
                tr("A scene and polygons"): ("image", "protected", "human"),
                tr("Two folders of images"): ("protected_folder", "human_folder"),
            },
        )
        self.training.amend = self._check_polygons
        self.add_mapping(
            PatternsMapJob,
            intro=tr(
                "Shows which land looks natural in a Sentinel-2 scene, and which built or farmed. "
                "That is a resemblance, not legal status or ecological value."
            ),
            doing=tr("Mapping the patterns"),
            done=self._mapped,
        )
        self.areas = self.mapping.add_below(area_table.AreaTable())
        self.space = self.mapping.add_below(
            widgets.button(
                tr("How the model sorts the land"), tr("A picture of how the model sorts what it sees")
            )
        )
        self.space.hide()
        self.lay_out()
        self.picture = QLabel(self.panel, Qt.WindowType.Dialog)
        self.picture.setWindowTitle(tr("How the model sorts the land"))
        self.space.clicked.connect(self.picture.show)

    def close(self) -> None:
        self.picture.close()
        super().close()

    def _check_polygons(self, arguments: Arguments) -> None:
        if (
            "human" in arguments
            and self.training["human"].currentLayer() is self.training["protected"].currentLayer()
        ):
            raise ForestLensError(
                "Protected and human-made land each need a polygon layer of their own; choose two."
            )

    def _mapped(self, result: PatternsMapResult) -> None:
        folder = Path(result["folder"])
        titles = {f"{name}.tif": tr(title) for name, title in patterns.LAYERS.items()}
        add_group(folder, {file: title for file, title in titles.items() if (folder / file).exists()})
        self.areas.show_areas(areas_shown(result))
        self.mapping.tell("")  # the table says it
        self.picture.setPixmap(QPixmap(str(folder / patterns.PICTURE)))
        self.space.show()

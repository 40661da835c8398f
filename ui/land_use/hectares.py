"""What her word changes, as it stands under a map's hectares."""

from __future__ import annotations

from qgis.PyQt.QtWidgets import QVBoxLayout, QWidget

from ...core.land_use import EFFECTS_OF_WORD
from ...core.run import Run
from ...core.text import tr
from .. import widgets
from ..area_table import AreaTable


class LandUseHectares(QWidget):
    """Hidden unless her word changes the map."""

    def __init__(self) -> None:
        super().__init__()
        self.areas = AreaTable()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 2, 0, 0)
        layout.setSpacing(1)
        layout.addWidget(widgets.text(tr("The map's hectares allow for:"), small=True))
        layout.addWidget(self.areas)
        self.hide()

    def show_run(self, run: Run | None) -> None:
        areas = run.land_use_areas if run else {}
        self.areas.show_areas(
            [(entry, areas[key]) for key, entry in EFFECTS_OF_WORD.items() if areas.get(key)]
        )
        self.setVisible(any(areas.values()))

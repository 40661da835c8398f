"""Tree species from stand labels, in the dock."""

from __future__ import annotations

from pathlib import Path

from ...core import species
from ...core.jobs.species import SpeciesMapJob, SpeciesMapResult, SpeciesTrainJob
from ...core.text import tr
from .. import area_table
from ..workspace import Workspace
from .learning import LearningPage
from .results import add_group


class SpeciesPage(LearningPage):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.add_training(
            SpeciesTrainJob,
            intro=tr("It learns the species from your stand map; you need not mark single trees."),
            doing=tr("Learning the species"),
        )
        self.source = self.training.add_alternatives(
            tr("Learn from"),
            tr("Where the labels are"),
            {
                tr("Imagery and stands"): ("image", "stands", "field", "patch_size"),
                tr("A folder and a table"): ("folder", "labels", "pixel_size", "classes"),
            },
        )
        self.add_mapping(
            SpeciesMapJob,
            intro=tr(
                "The starter model tells conifers from broadleaves, wherever there are trees. With your own, even "
                "a road or a roof gets a species, unless you confine the map to trees or forest."
            ),
            doing=tr("Mapping the species"),
            done=self._mapped,
        )
        self.areas = self.mapping.add_below(area_table.AreaTable())
        method = self.mapping["method"]
        method.currentIndexChanged.connect(lambda: self.mapping.use("seeds", method.currentData() == "sem"))
        self.mapping["model"].changed.connect(self._follow_model)
        self._follow_model()
        self.lay_out()

    def _follow_model(self) -> None:
        """The starter model keeps to the trees anyway."""
        self.mapping.use("trees_only", bool(self.mapping["model"].path), hide=True)

    def _mapped(self, result: SpeciesMapResult) -> None:
        classes = result["classes"]
        entries = species.legend([entry["name"] for entry in classes])
        heat = {
            found["heat"]: tr("Heat map: {name}").format(name=tr(entry.name))
            for found, entry in zip(classes, entries)
        }
        add_group(Path(result["folder"]), {"species.tif": tr("Tree species"), **heat})
        self.areas.show_areas(list(zip(entries, (entry["area_ha"] for entry in classes))))
        self.mapping.tell("")  # the table says it

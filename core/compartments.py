"""The figures that a table gives for each compartment."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from .classes import ABBREVIATIONS, FOREST_TYPES
from .land_use import EFFECTS_OF_WORD
from .run import Run
from .species import legend
from .text import later, tr

LAYER = "compartments"
TOP_HEIGHT_SQUARE = 10
"""Metres. A hectare has a hundred such squares, as top height is that of its hundred largest trees."""


class TableColumn(NamedTuple):
    key: str
    title: str
    """Show it through `tr`."""
    unit: str

    @property
    def heading(self) -> str:
        return f"{tr(self.title)} ({self.unit})"

    @property
    def decimals(self) -> int:
        """As shown."""
        return {"ha": 2, "m": 1, "%": 0}[self.unit]


CLASS_COLUMNS = tuple(
    TableColumn(f"{ABBREVIATIONS[entry.code]}_ha", entry.name, "ha") for entry in FOREST_TYPES
)
FOREST = TableColumn("forest_ha", later("Forest"), "ha")
UNMAPPED = TableColumn("unmapped_ha", later("Not mapped"), "ha")
TOTAL = TableColumn("total_ha", later("Whole area"), "ha")
MEAN_HEIGHT = TableColumn("mean_height_m", later("Mean height"), "m")
TOP_HEIGHT = TableColumn("top_height_m", later("Top height"), "m")
DENSITY = TableColumn("density_pct", later("Canopy density"), "%")
CROWNS = TableColumn("species_ha", later("Forest with a species"), "ha")
LAND_USE_COLUMNS = {
    entry.code: TableColumn(f"own_{effect}_ha", entry.name, "ha") for effect, entry in EFFECTS_OF_WORD.items()
}
"""By their codes in overrides.tif. The other hectares include them."""

METHOD = (
    later(
        "Hectares are horizontal, in the map's coordinate system. A pixel on a border is shared by its area."
    ),
    later(
        "Mean height and canopy density are those of the forest in a compartment. Top height is the mean of "
        "the tallest tree in each square of 10 m. It is no field measurement."
    ),
)
SPECIES_METHOD = later(
    "A species' share is of the forest that the species map classes, not of stems or volume."
)


def share_columns(classes: Sequence[str]) -> list[TableColumn]:
    """Of a species map."""
    return [TableColumn(f"{name}_pct", entry.name, "%") for name, entry in zip(classes, legend(classes))]


def map_figures(run: Run) -> dict[str, float]:
    """The hectares of a whole map, by the columns' keys."""
    areas = [run.areas[name] for name in ABBREVIATIONS]
    return {
        **{column.key: area for column, area in zip(CLASS_COLUMNS, areas)},
        FOREST.key: sum(areas[1:]),
        TOTAL.key: sum(areas),
        **{f"own_{effect}_ha": area for effect, area in run.land_use_areas.items()},
    }

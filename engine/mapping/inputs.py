"""A map's sources, opened."""

from __future__ import annotations

import dataclasses
from typing import Any

from ...core.card import ModelCard
from ...core.errors import ForestLensError
from ...core.progress import Progress
from ..sources import COVER, TERRAIN, TREE_HEIGHT, HeightSource, Imagery, Surface, open_heights
from ..sources.coverage import Coverage
from .map_sources import MapSources

_QUANTITIES = {"th": TREE_HEIGHT, "tcd": COVER}


@dataclasses.dataclass(frozen=True)
class Inputs:
    imagery: Imagery | None
    surfaces: dict[str, Surface]
    """By role."""
    heights: HeightSource | None = None

    @classmethod
    def open(cls, recipe: MapSources, card: ModelCard, progress: Progress) -> Inputs:
        common: dict[str, Any] = {"crs": recipe.crs, "progress": progress}
        if recipe.source == "height":
            return cls(None, {}, open_heights(recipe.heights, progress))
        if recipe.source == "concepts":
            surfaces = {
                role: Surface.open(paths, _QUANTITIES[role], unit=recipe.height_unit, **common)
                for role, paths in recipe.files.items()
                if role in _QUANTITIES
            }
            return cls(None, surfaces)
        if card.terrain and not recipe.dem:
            raise ForestLensError(
                "The model {card} also needs terrain; give a terrain model.", card=card.name, flag="--dem"
            )
        imagery = Imagery.open(recipe.image, card.pixel_size, card.bands, roles=recipe.bands, **common)
        if not card.terrain:
            return cls(imagery, {})
        return cls(imagery, {"dem": Surface.open(recipe.dem, TERRAIN, card.terrain_pixel_size, **common)})

    @property
    def mosaics(self) -> list[Coverage[Any]]:
        """The first decides on the CRS and the extent."""
        if self.heights:
            return list(self.heights.coverages)
        return [source.mosaic for source in (self.imagery, *self.surfaces.values()) if source]

    @property
    def warnings(self) -> list[str]:
        sources = (self.imagery, self.heights, *self.surfaces.values())
        return [text for source in sources if source for text in source.warnings]

    @property
    def uses_terrain(self) -> bool:
        return self.heights.findings.ground == "terrain" if self.heights else "dem" in self.surfaces

    def describe(self) -> dict[str, Any]:
        """What was guessed or set."""
        if self.imagery:
            return self.imagery.describe()
        if self.heights:
            return self.heights.findings.to_dict()
        return {"height_unit": next(iter(self.surfaces.values())).unit}

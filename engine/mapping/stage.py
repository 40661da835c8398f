"""The sources of a map, and the step that turns them into kept values."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Mapping
from typing import Any, Protocol

import numpy as np

from ...core.card import ModelCard
from ...core.errors import ForestLensError
from ...core.grid import Grid
from ...core.progress import Progress
from ..sources import COVER, TERRAIN, TREE_HEIGHT, HeightSource, Imagery, Surface, open_heights
from ..sources.coverage import Coverage
from .map_sources import MapSources

Values = dict[str, np.ndarray]

_QUANTITIES = {"th": TREE_HEIGHT, "tcd": COVER}
_GROUND_POINTS_REACH = 128
_SECONDS_FOR_A_MILLION_POINTS = 0.4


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


class Stage(Protocol):
    layers: dict[str, int]
    """The band count of each kept layer."""
    blocks_at_once: int

    @property
    def device(self) -> str: ...

    @property
    def warnings(self) -> list[str]: ...

    def context(self, block: Grid) -> Grid:
        """The ground that is read for `block`."""

    def compute(self, block: Grid, needs: Callable[[Grid], bool], progress: Progress) -> Values:
        """Parts that nobody `needs` may be left as no data. Several threads may call it at once."""

    def seconds_per_km2(self) -> float:
        """What `compute` takes on this computer, as a short trial shows."""


class SurfaceStage:
    """A height model, or ready TH and TCD: what is read is what is kept."""

    blocks_at_once = 3
    device = "cpu"

    def __init__(self, inputs: Inputs) -> None:
        self._surfaces: Mapping[str, Surface | HeightSource] = (
            {"height": inputs.heights} if inputs.heights else inputs.surfaces
        )
        self.layers = dict.fromkeys(self._surfaces, 1)
        self.warnings: list[str] = []
        self._points_per_m2 = inputs.heights.findings.points_per_m2 if inputs.heights else 0

    def context(self, block: Grid) -> Grid:
        return block.grown(_GROUND_POINTS_REACH) if self._points_per_m2 else block

    def compute(self, block: Grid, needs: Callable[[Grid], bool], progress: Progress) -> Values:
        read = {role: surface.read(block, progress) for role, surface in self._surfaces.items()}
        unknown = np.logical_or.reduce([np.isnan(values) for values in read.values()])
        return {role: np.where(unknown, np.float32("nan"), values) for role, values in read.items()}

    def seconds_per_km2(self) -> float:
        return self._points_per_m2 * _SECONDS_FOR_A_MILLION_POINTS


def open_stage(
    source: str,
    recipe: MapSources,
    card: ModelCard,
    inputs: Inputs,
    km2: float = math.inf,
    cores: int | None = None,
) -> Stage:
    if source != "image":
        return SurfaceStage(inputs)
    from .network import NetworkStage  # loads torch

    return NetworkStage(recipe, card, inputs, km2, cores)

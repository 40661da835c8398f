"""The step that turns a map's sources into the values that its run keeps."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Protocol

import numpy as np

from ...core.card import ModelCard
from ...core.grid import Grid
from ...core.progress import Progress
from ..canopy_store import Values
from ..sources import HeightSource, Surface
from .inputs import Inputs
from .map_sources import MapSources
from .network import NetworkStage

_GROUND_POINTS_REACH = 128
_SECONDS_FOR_A_MILLION_POINTS = 0.4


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
    return NetworkStage(recipe, card, inputs, km2, cores)

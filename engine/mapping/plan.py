"""All that is settled and checked before any work is done."""

from __future__ import annotations

import dataclasses
import functools
import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ...core.card import ModelCard, read_card
from ...core.errors import ForestLensError
from ...core.grid import Grid
from ...core.progress import Progress
from ...core.run import About, Run
from ...core.text import later
from ..canopy_store import BLOCK_SIZE
from .area import MappedArea
from .inputs import Inputs
from .map_sources import MapSources

_SWISSTOPO_FILES = ("swissimage", "swissalti3d", "swisssurface3d")


@dataclasses.dataclass(frozen=True)
class Plan:
    recipe: MapSources
    card: ModelCard
    inputs: Inputs
    area: MappedArea
    warnings: list[str]
    earlier: Run | None = None
    """The run that this area is added to."""

    @classmethod
    def make(
        cls,
        recipe: MapSources,
        bounds: Sequence[float] | None,
        bounds_crs: str | None,
        polygons: str | Sequence[str] | None,
        progress: Progress,
        earlier: Run | None = None,
    ) -> Plan:
        card = card_for(recipe, recipe.source)
        progress(0, "Opening the input")
        inputs = Inputs.open(recipe, card, progress)
        first, *others = inputs.mosaics
        warnings = [*inputs.warnings, *check_pixels(*first.coarsest, card, recipe.source)]
        area = MappedArea.choose(
            first.extents(), bounds, bounds_crs, polygons, earlier.grid if earlier else None
        )
        if not first.touches(area.grid):
            raise ForestLensError("The input has no data in this area; choose an area that it covers.")
        for other in others:
            if not other.touches(area.grid):
                raise ForestLensError(
                    "{path} lies outside the area; give one that covers the same ground.",
                    path=other.headers[0].path,
                )
        if recipe.dem and not inputs.uses_terrain:
            warnings.append(later("The terrain model was not used, as this map does not need one."))
        return cls(recipe, card, inputs, area, warnings, earlier)

    @property
    def block_size(self) -> int:
        """The size at which the area is cut least often, since a network reads both sides of a cut twice."""
        grid = self.area.with_margin

        def ground_read(size: int) -> int:
            outer = grid.snapped(size)
            return (grid.width + outer.width // size * 128) * (grid.height + outer.height // size * 128)

        return (
            min(range(BLOCK_SIZE, 767, -8), key=ground_read) if self.recipe.source == "image" else BLOCK_SIZE
        )

    def has_work(self, block: Grid) -> bool:
        return self.area.needs(block) and self.inputs.mosaics[0].touches(block)

    def about(self, credits: Sequence[str] = (), names: dict[str, str] | None = None) -> About:
        """`names` stand in the record for files that were only copies of a layer, by role."""
        card, source = self.card, self.recipe.source
        model: dict[str, Any] = {
            "name": card.name,
            "network": card.network,
            "sha256": digest(self.recipe.model_path),
        }
        if source == "image":
            model.update(
                black_box=card.black_box,
                cover_heights=list(card.cover_heights),
                **dict(
                    zip(("th_error", "tcd_error"), card.typical_errors or (card.th_error, card.tcd_error))
                ),
                predicts_error=card.predicts_error,
                limits=list(card.limits),
            )
        inputs = {**self.recipe.files, **{role: [name] for role, name in (names or {}).items()}}
        found = [credit for mosaic in self.inputs.mosaics for credit in mosaic.credits]
        files = (header.path.name.lower() for mosaic in self.inputs.mosaics for header in mosaic.headers)
        if any(name.startswith(_SWISSTOPO_FILES) for name in files):
            found.append("©swisstopo")
        return About(
            source,
            {**inputs, **self.inputs.describe()},
            model,
            warnings=list(self.warnings),
            credits=list(dict.fromkeys(filter(None, [*credits, *found]))),
        )


def card_for(recipe: MapSources, source: str) -> ModelCard:
    card = read_card(recipe.model_path)
    if card.black_box and source != "image":
        raise ForestLensError("A black-box model reads imagery only; choose imagery, or leave the model out.")
    return card


def check_pixels(size: float, name: Path | str, card: ModelCard, source: str) -> list[str]:
    """Refuse pixels of `size` metres if the map would be worthless, and warn if it will be poorer."""
    if source == "image":
        good, limit = 1.5 * card.pixel_size, max(3 * card.pixel_size, 1)
    else:
        good, limit = 2.5, 30
    if size > 1.02 * limit:
        raise ForestLensError(
            "The pixels of {name} are {size:.3g} m, too coarse to show trees; use a source with "
            "pixels of {good:g} m or finer.",
            name=name,
            size=size,
            good=good,
        )
    if size > 1.02 * good:
        return [
            later(
                "The pixels are {size:.2g} m, so small trees and gaps are missed; {good:g} m or finer is better.",
                size=size,
                good=good,
            )
        ]
    return []


def digest(path: Path) -> str:
    status = path.stat()
    return _digest(path, status.st_size, status.st_mtime_ns)


@functools.lru_cache(maxsize=8)
def _digest(path: Path, *_stamp: int) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()

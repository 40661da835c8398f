"""Taking over from a parent run all that a new piece of ground, or a word on land use, leaves as it was.

Only the layers that each place gives by itself are taken over. Stands are always measured anew, on all of the map.
"""

from __future__ import annotations

import dataclasses
import filecmp
from pathlib import Path

import numpy as np

from ...core import histogram
from ...core.classes import NODATA
from ...core.definition import Definition
from ...core.grid import Grid
from ...core.progress import Progress
from ...core.run import MADE_BY, About, Run
from .. import digests, rasters, tiff_blocks
from ..canopy_store import CanopyStore
from ..writer import file_tiles
from .tile import Layers

CLASSIFIED = "classified"
"""The layer that holds, on the margin too, what the minimum sizes start from. See `packed`."""
CARRIED_LAYERS = ("th", "tcd", "rules", "land", "correction", "borderline", "familiarity", "height")
WORTH_CARRYING_KM2 = 4


def grown_grid(earlier: Grid, added: Grid) -> Grid:
    """A large map grows west and north by whole blocks of its files, so that these can be copied as they are."""
    joined = earlier.joined(added)
    if earlier.km2 <= WORTH_CARRYING_KM2:
        return joined
    outer = tiff_blocks.whole_blocks(joined, earlier)
    return dataclasses.replace(joined, west=outer.west, north=outer.north)


def packed(layers: Layers) -> np.ndarray:
    """The class before any size limit in two bits, then whether it is dense, then the correction's effect."""
    effects = layers.get("effects", np.uint8(0))
    return layers["corrected"] | layers["dense"] * np.uint8(4) | effects * np.uint8(8)  # no data stays so


@dataclasses.dataclass(frozen=True)
class CarriedOver:
    parent: Run
    grid: Grid
    """The new run's."""
    redone: Grid | None
    """Whole blocks around the ground on which the parent's layers no longer hold."""

    @classmethod
    def of(
        cls,
        parent: Run,
        store: CanopyStore,
        grid: Grid,
        definition: Definition,
        about: About,
        changed: Grid | None,
    ) -> CarriedOver | None:
        """None unless the parent is whole, and was made in the same way from the same values."""
        record = {name: getattr(about, name) for name in ("inputs", "device", "warnings", "credits")}
        files = [path for path in map(parent.path, CARRIED_LAYERS) if digests.recorded_digest(path)]
        same = (
            parent.manifest["made_by"] == MADE_BY
            and tiff_blocks.are_aligned(parent.grid, grid)
            and parent.definition == definition
            and dataclasses.replace(parent.about, **record) == about
            and _same_settings(CanopyStore(parent.folder), store)
            and all(map(digests.is_as_recorded, [parent.path(CLASSIFIED), *files]))
            and (about.black_box or digests.is_as_recorded(parent.folder / histogram.FILE_NAME))
            and "correction_sums" in parent.manifest
        )
        return (
            cls(parent, grid, tiff_blocks.whole_blocks(changed, grid) if changed else None) if same else None
        )

    @property
    def layers(self) -> list[str]:
        return list(filter(self.parent.has, CARRIED_LAYERS))

    def classes(self, part: Grid) -> Layers:
        """What the pass over whole stands needs."""
        codes = self.read(CLASSIFIED, part)
        known = codes != NODATA
        layers = {"corrected": np.where(known, codes & 3, codes), "dense": known & (codes & 4 > 0)}
        if self.parent.has("rules"):
            rules = self.read("rules", part)
            land = self.read("land", part) if self.parent.has("land") else rules.copy()
            layers |= {"rules": rules, "land": land, "effects": (codes >> 3) * known}
        return layers

    def read(self, layer: str, part: Grid) -> np.ndarray:
        with rasters.opened(self.parent.path(layer)) as dataset:
            values = rasters.read(dataset, part)
        return values[0] if len(values) == 1 else values

    def blocks(self, *, as_they_are: bool) -> list[Grid]:
        """The parent's that still hold. One that its edge cut short must be written anew if the map now goes on."""
        return [
            block
            for old in file_tiles(self.parent.grid, rasters.BLOCK)
            if (block := tiff_blocks.whole_blocks(old, self.grid).overlap(self.grid))
            and not (self.redone and self.redone.overlap(block))
            and (block == old) == as_they_are
        ]

    def copy_blocks(self, path: Path, progress: Progress) -> None:
        """Into one of the new run's rasters, once that is closed."""
        if path.stem in CARRIED_LAYERS:
            source, blocks = self.parent.path(path.stem), self.blocks(as_they_are=True)
            tiff_blocks.copy_blocks(source, self.parent.grid, path, self.grid, blocks, progress)


def _same_settings(one: CanopyStore, other: CanopyStore) -> bool:
    names = one.settings()
    return names == other.settings() and all(
        filecmp.cmp(one.folder / name, other.folder / name) for name in names
    )

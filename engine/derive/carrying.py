"""Taking over from a parent run all that a new piece of ground, or a word on land use, leaves as it was."""

from __future__ import annotations

import dataclasses
import filecmp

import numpy as np

from ...core.classes import NODATA
from ...core.definition import Definition
from ...core.grid import Grid
from ...core.run import MADE_BY, About, Run
from .. import digests, rasters
from ..canopy_store import CanopyStore
from .tile import Layers

CLASSIFIED = "classified"
"""The layer that holds, on the margin too, what the minimum sizes start from. See `packed`."""
CARRIED_LAYERS = ("th", "tcd", "rules", "land", "correction", "borderline", "familiarity", "height")


def packed(layers: Layers) -> np.ndarray:
    """The class before any size limit in two bits, then whether it is dense, then the correction's effect."""
    effects = layers.get("effects", np.uint8(0))
    return layers["corrected"] | layers["dense"] * np.uint8(4) | effects * np.uint8(8)  # no data stays so


@dataclasses.dataclass(frozen=True)
class CarriedOver:
    parent: Run
    changed: Grid | None
    """The ground on which the parent's layers no longer hold."""

    @classmethod
    def of(
        cls, parent: Run, store: CanopyStore, definition: Definition, about: About, changed: Grid | None
    ) -> CarriedOver | None:
        """None unless the parent is whole, and was made in the same way from the same values."""
        record = {name: getattr(about, name) for name in ("inputs", "device", "warnings", "credits")}
        files = [path for path in map(parent.path, CARRIED_LAYERS) if digests.recorded_digest(path)]
        same = (
            parent.manifest["made_by"] == MADE_BY
            and parent.definition == definition
            and dataclasses.replace(parent.about, **record) == about
            and _same_settings(CanopyStore(parent.folder), store)
            and all(map(digests.is_as_recorded, [parent.path(CLASSIFIED), *files]))
        )
        return cls(parent, changed) if same else None

    def read(self, part: Grid) -> Layers:
        codes = self._read(CLASSIFIED, part)
        known = codes != NODATA
        layers = {layer: self._read(layer, part) for layer in filter(self.parent.has, CARRIED_LAYERS)}
        layers["corrected"] = np.where(known, codes & 3, codes)
        layers["dense"] = known & (codes & 4 > 0)
        if "rules" in layers:
            layers.setdefault("land", layers["rules"].copy())
            layers["effects"] = (codes >> 3) * known
        return layers

    def _read(self, layer: str, part: Grid) -> np.ndarray:
        with rasters.opened(self.parent.path(layer)) as dataset:
            values = rasters.read(dataset, part)
        return values[0] if len(values) == 1 else values


def _same_settings(one: CanopyStore, other: CanopyStore) -> bool:
    names = one.settings()
    return names == other.settings() and all(
        filecmp.cmp(one.folder / name, other.folder / name) for name in names
    )

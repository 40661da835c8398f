"""A species model, from its file."""

from __future__ import annotations

import dataclasses
from pathlib import Path

from ...core.card import RGB, damaged
from ...core.companions import CompanionCard, read_companion
from ...core.species import METHOD, MOST_CLASSES
from .. import companions
from .from_canopy import CanopySpeciesNet
from .network import SIDES, PatchClassifier, SpeciesNet

_NETWORKS = {"small": SpeciesNet, "canopy": CanopySpeciesNet}


@dataclasses.dataclass(frozen=True)
class SpeciesModel:
    card: CompanionCard
    network: PatchClassifier
    bands: tuple[str, ...]
    classes: list[str]
    patch_size: int
    """Metres."""

    @property
    def trees_only(self) -> bool:
        """It has learned from trees alone, so it is not asked about other ground."""
        return bool(self.card.design.get("trees_only"))

    @classmethod
    def load(cls, path: str | Path, device: str = "cpu") -> SpeciesModel:
        card = read_companion(path, METHOD)
        try:
            bands, classes = tuple(card.design["bands"]), list(map(str, card.design["classes"]))
            side = int(card.design["patch_size"])
            network = _NETWORKS[card.design.get("network", "small")]
        except (KeyError, TypeError, ValueError):
            raise damaged(path) from None
        if bands not in (RGB, (*RGB, "nir")) or not 2 <= len(classes) <= MOST_CLASSES or side not in SIDES:
            raise damaged(path)
        return cls(
            card, companions.load(network(len(bands), len(classes)), path, device), bands, classes, side
        )

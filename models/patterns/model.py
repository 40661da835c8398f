"""A patterns model, from its file, and the attributions that it gives a scene."""

from __future__ import annotations

import dataclasses
from pathlib import Path

import numpy as np
import torch

from ...core.card import damaged
from ...core.companions import CompanionCard, read_companion
from ...core.patterns import BAND_SETS, KINDS, LEGENDS, METHOD, PROTECTED, WIDTHS
from .. import companions
from .network import SIDES, PatternNet
from .space import cubes_of


@dataclasses.dataclass(frozen=True)
class PatternModel:
    card: CompanionCard
    network: PatternNet
    bands: tuple[str, ...]
    kind: str
    """Of the imagery that it learned from."""
    green: str
    """What the green of its maps resembles: a key of `LEGENDS`."""

    @classmethod
    def load(cls, path: str | Path, device: str = "cpu") -> PatternModel:
        card = read_companion(path, METHOD)
        try:
            bands, kind = tuple(card.design["bands"]), str(card.design["kind"])
            side, design = int(card.design["patch_size"]), str(card.design["network"])
        except (KeyError, TypeError, ValueError):
            raise damaged(path) from None
        if bands not in BAND_SETS.values() or kind not in KINDS or side not in SIDES or design not in WIDTHS:
            raise damaged(path)
        if (green := str(card.design.get("green", PROTECTED))) not in LEGENDS:
            raise damaged(path)
        network = companions.load(PatternNet(len(bands), side, design), path, device)
        if not network.space.density.any():
            raise damaged(path)
        return cls(card, network, bands, kind, green)

    @torch.no_grad()
    def cubes(self, reflectance: np.ndarray, valid: np.ndarray) -> np.ndarray:
        """Each pixel's place in the harmonised table. The sides are multiples of the network's stride."""
        device = companions.device_of(self.network)
        image = torch.from_numpy(reflectance)[None].to(device)
        known = None if valid.all() else torch.from_numpy(valid)[None, None].float().to(device)
        return cubes_of(self.network.activations(image, known))[0].cpu().numpy()

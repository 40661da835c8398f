"""What heights were taken to be."""

from __future__ import annotations

import dataclasses
from typing import Any

from ....core.errors import ForestLensError
from ..units import Unit
from .codes import NO_DATA_CODES

GAP_READINGS = ("ground", "no-data")


class NeedsTerrain(ForestLensError):
    """The files hold altitudes, and nothing says where the ground is."""


@dataclasses.dataclass(frozen=True)
class Findings:
    """They come from a fixed sample, so they are the same for every area."""

    unit: Unit
    tallest: float | None = None
    """In metres, without codes and spikes."""
    spikes_above: float = 45
    """Metres. No lower pixel is taken for a spike."""
    has_spikes: bool = False
    codes: tuple[float, ...] = ()
    """Stored values that stand for something else than a height, such as water."""
    may_be_surface: bool = False
    gaps: str | None = None
    """One of `GAP_READINGS`, or None if none were seen and nothing was said of them."""
    ground: str | None = None
    """Where the ground's altitude comes from: "terrain" or "points". None if heights are above the ground."""
    points_per_m2: float = 0
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """For a run's record, and for `core.height_reading` to put in words."""
        return {
            "height_unit": self.unit.name,
            "tallest_m": None if self.tallest is None else round(self.tallest, 1),
            "height_gaps": self.gaps,
            "height_codes": [code for code in self.codes if code > 0 and code not in NO_DATA_CODES],
            "height_spikes": self.has_spikes,
            "may_be_surface": self.may_be_surface,
            "ground_from": self.ground,
        }

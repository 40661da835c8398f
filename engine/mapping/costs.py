"""What a map will take in time and disk space."""

from __future__ import annotations

import shutil
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...core.errors import ForestLensError
from ...core.grid import Grid
from . import threads
from .area import MappedArea

# Per km², over mixed forest; docs/performance.md has the measurements.
_MEGABYTES = {"image": 12, "height": 12, "concepts": 10}
_SECONDS_BESIDE_NETWORK = 1.4
"""Reading, keeping and deriving, on one core."""


def busy_km2(area: MappedArea, mapped: Sequence[Grid] = ()) -> float:
    """The area that has anything to compute, without what is `mapped` already."""
    if area.outline is None and not mapped:
        return area.grid.km2
    size = int(max(256, np.sqrt(area.grid.km2) * 20))
    return sum(
        tile.km2 - max((shared.km2 for part in mapped if (shared := part.overlap(tile))), default=0)
        for tile in area.grid.tiles(size)
        if area.needs(tile)
    )


def disk_bytes(km2: float, source: str) -> int:
    return round((km2 * _MEGABYTES[source] + 1) * 1e6)


def seconds(km2: float, network_seconds_per_km2: float) -> float:
    return km2 * (network_seconds_per_km2 + _SECONDS_BESIDE_NETWORK / min(threads.cores(), 2))


def free_bytes(out: Path) -> int:
    return shutil.disk_usage(next(folder for folder in (out, *out.parents) if folder.exists())).free


def check_space(out: Path, needed: int) -> None:
    """Refuse only what cannot fit even if it compresses twice as well as forest does."""
    if (free := free_bytes(out)) < needed / 2:
        raise ForestLensError(
            "This needs about {needed:,.0f} MB and the disk has {free:,.0f} MB free; free some space, "
            "or choose another folder or a smaller area.",
            needed=needed / 1000000.0,
            free=free / 1000000.0,
        )

"""A shrub map's folder, be the classes a network's or the weak labels."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import numpy as np

from ...core.errors import ForestLensError
from ...core.grid import Grid
from ...core.progress import Progress
from ...core.shrubs.classes import LEGEND, METHOD, NAMES
from .. import rasters
from ..companions.tiled import Layers, Tiling, map_tiles
from ..mapping.area import MappedArea
from ..writer import RasterStyle


def write_map(
    folder: Path,
    area: MappedArea,
    tiling: Tiling,
    classes: Callable[[Grid], np.ndarray | None],
    progress: Progress,
) -> dict[str, float]:
    """Write shrubs.tif, and return the hectares by class."""
    pixels = np.zeros(256, np.int64)

    def predict(window: Grid) -> Layers | None:
        codes = classes(window)
        return None if codes is None else {METHOD: codes}

    def count(layers: Layers) -> None:
        pixels[:] += rasters.count(layers[METHOD])

    map_tiles(folder, area, tiling, predict, {METHOD: RasterStyle(LEGEND)}, progress, count)
    if not pixels[: len(NAMES)].any():
        raise ForestLensError("The input has no data in this area; choose an area that it covers.")
    return {name: round(int(count) * tiling.pixel_size**2 / 1e4, 6) for name, count in zip(NAMES, pixels)}

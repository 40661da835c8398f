"""A run's correction_modes.tif: what the correction did to the map, or clusters of the correction."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TypedDict

import numpy as np

from ...core import modes
from ...core.classes import NODATA, Entry
from ...core.grid import Grid
from ...core.modes import EFFECTS, ModeGround
from ...core.patches import TiledMap
from ...core.progress import Progress
from .. import rasters
from ..writer import RasterStyle, file_tiles, writing

_SAMPLES = 30_000


class Mode(TypedDict):
    """An entry of `modes` in run.json."""

    name: str
    centre: list[float]
    area_ha: float
    changed_ha: float


class Effects:
    """The codes of `EFFECTS` over a run, and the mean correction that has each effect."""

    def __init__(self, tiles: Sequence[Grid]) -> None:
        self.codes = TiledMap(tiles)
        self.sums = np.zeros((len(EFFECTS), 5))

    def keep_lasting(self, tile: Grid, corrected: np.ndarray, final: np.ndarray) -> None:
        """What a minimum size has undone had no effect on the map."""
        lasting = self.codes.read(tile) * (corrected == final)
        self.codes.write(tile, lasting | (final == NODATA) * np.uint8(NODATA))

    @property
    def centres(self) -> np.ndarray:
        return (self.sums[:, :4] / np.maximum(self.sums[:, 4:], 1)).round(3)


def sums_by_effect(codes: np.ndarray, correction: np.ndarray) -> np.ndarray:
    """For each of `EFFECTS`, the sum of each band of the correction, and the number of pixels."""
    changed = (codes > 0) & (codes != NODATA)
    weights = [*correction[:, changed], None]
    return np.column_stack([np.bincount(codes[changed], each, len(EFFECTS)) for each in weights])


def own_clusters(folder: Path, grid: Grid, count: int, progress: Progress) -> np.ndarray:
    """The k-means centres of this run's corrections."""
    from ...core.clustering import cluster  # scikit-learn is slow to load

    tiles, random, samples = file_tiles(grid), np.random.default_rng(0), []
    share = min(1.0, _SAMPLES / (grid.width * grid.height))
    with rasters.opened(folder / "correction.tif") as correction:
        for done, tile in enumerate(tiles):
            progress(done / len(tiles), "Grouping the corrections")
            values = rasters.read(correction, tile).reshape(4, -1).T
            known = values[~np.isnan(values[:, 3])]
            samples.append(known[random.permutation(len(known))[: max(100, round(len(known) * share))]])
    return cluster(np.concatenate(samples), count)


def write_modes(
    folder: Path, grid: Grid, effects: Effects, centres: np.ndarray | None, progress: Progress
) -> list[Mode]:
    """The modes are the clusters around `centres`, or else the effects themselves."""
    legend: Sequence[Entry] = EFFECTS
    codes, changed = effects.codes, None
    if centres is not None:
        codes, clusters = _clustered(folder, effects.codes, centres, progress)
        legend, changed = modes.cluster_legend(clusters), [one.pixels_by_effect[1:].sum() for one in clusters]
    pixels = np.zeros(256, np.int64)
    with writing(grid, progress) as writer:
        for tile in codes.tiles:
            progress()
            pixels += rasters.count(values := codes.read(tile))
            writer.write(folder / "correction_modes.tif", tile, values, RasterStyle(legend))
    return [
        Mode(name=entry.name, centre=centre, area_ha=int(area) / 1e4, changed_ha=int(moved) / 1e4)
        for entry, centre, area, moved in zip(
            legend,
            (effects.centres if centres is None else centres).tolist(),
            pixels,
            changed or [0, *pixels[1:]],
        )
    ]


def _clustered(
    folder: Path, effects: TiledMap, centres: np.ndarray, progress: Progress
) -> tuple[TiledMap, list[ModeGround]]:
    codes, count = TiledMap(effects.tiles), len(centres)
    by_effect, sums = np.zeros((count, len(EFFECTS)), np.int64), np.zeros((2, count))
    with (
        rasters.opened(folder / "correction.tif") as correction,
        rasters.opened(folder / "th.tif") as th,
        rasters.opened(folder / "tcd.tif") as tcd,
    ):
        for done, tile in enumerate(effects.tiles):
            progress(done / len(effects.tiles), "Grouping the corrections")
            codes.write(tile, nearest := modes.nearest_mode(rasters.read(correction, tile), centres))
            known = nearest != NODATA
            pairs = nearest[known] * np.uint8(len(EFFECTS)) + effects.read(tile)[known]
            by_effect += rasters.count(pairs[None])[: by_effect.size].reshape(by_effect.shape)
            for total, dataset in zip(sums, (th, tcd)):
                total += np.bincount(nearest[known], rasters.read(dataset, tile)[0][known], count)
    means = sums / np.maximum(by_effect.sum(axis=1), 1)
    return codes, [ModeGround(*one) for one in zip(centres.tolist(), by_effect, *means.tolist())]

"""Alpine ground, none of it with measured heights. Susch and Birgisch are never trained on.

treeless_boxes.csv holds ground without trees that a language model picked out by looking at the imagery.
"""

from __future__ import annotations

import csv
import dataclasses
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from drawn import draw_crags, draw_stand
from pools import CELL, PATCH, Cell, Pool, cells_by_height, crop, piece_of

from forestlens.core.grid import Grid
from forestlens.engine.sources import Imagery
from forestlens.engine.sources.codes import read_codes
from forestlens.engine.sources.header import read_headers
from forestlens.models.training.scenes import TrainingScene

CRS = "EPSG:2056"
IMAGES = ("chuenihorn", "ftan", "landquart", "riedstoeckli")
TREELESS = Path(__file__).with_name("treeless_boxes.csv")
CHECKS = Path(__file__).resolve().parents[2] / "benchmarks" / "alpine_checks.csv"
DRAWN_STANDS, DRAWN_CRAGS, DRAWN_SIDE = 400, 120, 96
TILE = 256
MADE_SHARES = {"treeless": 0.42, "stands": 0.4, "crags": 0.18}
DECEPTIVE_SHARES = {"dark": 0.4, "village": 0.22, "chalets": 0.16, "rock": 0.22}
DARK = 65  # a cell's mean green


class Box(NamedTuple):
    image: str
    what: str
    grid: Grid
    forest: bool


def boxes(path: Path) -> list[Box]:
    with path.open(encoding="utf-8") as file:
        _, *rows = csv.reader(file)
    return [Box(row[0], row[1], Grid(CRS, *map(int, row[2:6])), row[6:] == ["1"]) for row in rows]


def read(data: Path, name: str, grid: Grid) -> TrainingScene:
    """Imagery without heights. Its labels are swisstopo's outlines, 1 in forest and 0 outside, if it has any."""
    image, valid = Imagery.open(data / "swiss-alps" / f"{name}.tif", 0.5).read(grid)
    outlines = data / "swiss-masks" / f"{name}_forest.tif"
    labels = read_codes(read_headers(outlines, CRS)[0], grid) if outlines.exists() else None
    height = np.full(grid.shape, np.nan, np.float32)
    return TrainingScene(name, "alps", name, image, valid, height, labels=labels, measured=False)


def tiles(data: Path, held_out: bool = False) -> list[TrainingScene]:
    """Those that touch one of the checks are held out."""
    checks, scenes = [box.grid for box in boxes(CHECKS)], []
    for name in IMAGES:
        imagery = Imagery.open(data / "swiss-alps" / f"{name}.tif", 0.5)
        for tile in Grid.covering(CRS, *imagery.mosaic.extents()[CRS]).tiles(TILE):
            if min(tile.shape) >= PATCH and any(map(tile.overlap, checks)) == held_out:
                scenes.append(read(data, name, tile))
    return [scene for scene in scenes if scene.valid.mean() > 0.5]


def treeless(data: Path) -> list[TrainingScene]:
    """With a site for each kind in each image, so that the rare, hard cases are drawn often."""
    scenes = []
    for box in boxes(TREELESS):
        scene = read(data, box.image, box.grid)
        height = np.where(scene.valid[::2, ::2], 0, scene.height)
        site = f"{box.image} {box.what}"
        scenes.append(dataclasses.replace(scene, name=box.what, site=site, height=height, labels=None))
    return scenes


def made_pool(bare: Sequence[TrainingScene]) -> Pool:
    """Treeless ground as it is, and with stands and crags drawn on it."""
    rng = np.random.default_rng(0)
    stands, crags = [], []
    for ground in _squares(bare, ("pasture", "rock"), DRAWN_STANDS, rng):
        image, height = draw_stand(ground.image, rng)
        stands.append(dataclasses.replace(ground, site="drawn", image=image, height=height))
    for ground in _squares(bare, ("rock",), DRAWN_CRAGS, rng):
        crags.append(dataclasses.replace(ground, site="drawn", image=draw_crags(ground.image, rng)))
    groups = {
        name: [cell._replace(kind=name) for scene in scenes for cell in cells_by_height(piece_of(scene))]
        for name, scenes in {"treeless": bare, "stands": stands, "crags": crags}.items()
    }
    return Pool(groups, MADE_SHARES)


def deceptive_pool(made: Pool, anchored: Pool) -> Pool:
    """Ground that is easily taken for forest: dark ground outside the outlines, houses and rock."""

    def is_dark_and_outside(cell: Cell) -> bool:
        layers = crop(cell.piece.layers, cell.top, cell.left, CELL)
        if "labels" not in layers:
            return False
        return bool((layers["labels"] == 0).float().mean() > 0.6 and layers["image"][1].mean() < DARK)

    groups = {
        "dark": list(filter(is_dark_and_outside, anchored.cells)),
        "village": [cell for cell in made.cells if cell.piece.site.endswith("village")],
        "chalets": [cell for cell in anchored.cells if cell.kind == "chalets"],
        "rock": [cell for cell in made.cells if cell.kind == "crags" or cell.piece.site.endswith("rock")],
    }
    return Pool(groups, DECEPTIVE_SHARES)


def _squares(
    bare: Sequence[TrainingScene], kinds: Sequence[str], count: int, rng: np.random.Generator
) -> Iterator[TrainingScene]:
    grounds = [one for one in bare if one.name in kinds and min(one.shape) >= DRAWN_SIDE]
    for _ in range(count):
        ground = grounds[rng.integers(len(grounds))]
        top, left = (rng.integers(size - DRAWN_SIDE + 1) for size in ground.shape)
        yield ground.crop(top, left, DRAWN_SIDE, DRAWN_SIDE)

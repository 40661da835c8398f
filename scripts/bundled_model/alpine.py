"""Alpine training ground, none of it measured. Susch is never used: it is kept for checking.

alpine_boxes.csv holds closed stands, open stands and treeless ground that a language model picked out by looking
at the imagery, with its guess of a closed stand's mean height and of an open stand's greatest.
"""

from __future__ import annotations

import csv
import dataclasses
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from drawn import draw_crags, draw_stand
from shadows import heights_from_shadows

from forestlens.core.grid import Grid
from forestlens.engine.sources import Imagery
from forestlens.models.training.scenes import Scene

CRS = "EPSG:2056"
IMAGES = ("chuenihorn", "ftan", "landquart", "riedstoeckli")
BOXES = Path(__file__).with_name("alpine_boxes.csv")
CHECKS = Path(__file__).resolve().parents[2] / "benchmarks" / "alpine_checks.csv"
DRAWN_STANDS, DRAWN_CRAGS, DRAWN_SIDE = 300, 200, 96
OPEN = "open stand"
TILE = 256


@dataclasses.dataclass(frozen=True)
class Box:
    image: str
    what: str
    grid: Grid
    height: float


def boxes(path: Path = BOXES) -> list[Box]:
    with path.open(encoding="utf-8") as file:
        _, *rows = csv.reader(file)
    return [
        Box(image, what, Grid(CRS, *map(int, sides)), float(height)) for image, what, *sides, height in rows
    ]


def _level(alps: Path, box: Box, site: str) -> Scene:
    """The box's imagery, with its one height everywhere."""
    image, valid = Imagery.open(alps / f"{box.image}.tif", 0.5).read(box.grid)
    height = np.where(valid[::2, ::2], box.height, np.nan).astype(np.float32)
    return Scene(box.what, "alps", site, image, valid, height, measured=False)


def stands(alps: Path) -> list[Scene]:
    return [_level(alps, box, box.image) for box in boxes() if box.height and box.what != OPEN]


def open_stands(alps: Path) -> list[Scene]:
    scenes = [(_level(alps, box, box.image), box.height) for box in boxes() if box.what == OPEN]
    return [dataclasses.replace(one, height=heights_from_shadows(one.image, top)) for one, top in scenes]


def treeless(alps: Path) -> list[Scene]:
    """With a site for each kind in each image, so that the sampler draws the rare, hard cases often."""
    return [_level(alps, box, f"{box.image} {box.what.split()[0]}") for box in boxes() if not box.height]


def drawn(bare: Sequence[Scene]) -> list[Scene]:
    rng, scenes = np.random.default_rng(0), []
    for ground in _squares(bare, ("pasture", "rock"), DRAWN_STANDS, rng):
        image, height = draw_stand(ground.image, rng)
        scenes.append(dataclasses.replace(ground, site="drawn", image=image, height=height))
    return scenes


def crags(bare: Sequence[Scene]) -> list[Scene]:
    rng = np.random.default_rng(1)
    return [
        dataclasses.replace(ground, site="crags", image=draw_crags(ground.image, rng))
        for ground in _squares(bare, ("rock",), DRAWN_CRAGS, rng)
    ]


def _squares(
    bare: Sequence[Scene], kinds: Sequence[str], count: int, rng: np.random.Generator
) -> Iterator[Scene]:
    grounds = [one for one in bare if one.name in kinds and min(one.shape) >= DRAWN_SIDE]
    for _ in range(count):
        ground = grounds[rng.integers(len(grounds))]
        top, left = (rng.integers(size - DRAWN_SIDE + 1) for size in ground.shape)
        yield ground.crop(top, left, DRAWN_SIDE, DRAWN_SIDE)


def unlabelled(alps: Path) -> list[Scene]:
    """Every tile that holds none of the checks. Its height of 0 only marks where there is imagery."""
    checks, scenes = [box.grid for box in boxes(CHECKS)], []
    for name in IMAGES:
        extent = Grid.covering(CRS, *Imagery.open(alps / f"{name}.tif", 0.5).mosaic.extents()[CRS])
        tiles = [tile for tile in extent.tiles(TILE) if min(tile.shape) >= 96]
        scenes += [
            _level(alps, Box(name, "", tile, 0), name) for tile in tiles if not any(map(tile.overlap, checks))
        ]
    return [scene for scene in scenes if scene.valid.mean() > 0.5]

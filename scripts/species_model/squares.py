"""Squares of 40 m that are mainly broadleaf or mainly conifer, for training, validation and the test.

boxes.csv is model-labelled, from the imagery alone. Its test boxes were drawn at random among squares with trees, and
labelled before any training. `SITES` are model-labelled as a whole, from the kind of forest that grows there.
Only FLAIR's labels are by people: IGN's photo-interpreters.
"""

from __future__ import annotations

import csv
import functools
import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from forestlens.core.grid import Grid
from forestlens.core.species import BROADLEAF, CONIFER, PIXEL_SIZE
from forestlens.engine.sources import Imagery
from forestlens.engine.sources.codes import read_codes
from forestlens.engine.sources.header import read_headers

CLASSES = [BROADLEAF, CONIFER]
SIDE = 40
FLAIR_CODES = (7, 6)
FLAIR_VALIDATION_ZONE = "d034z3"
SITES = {
    "train": [
        ("Kentucky", "forests/train/ky_black_mountain_rgb.tif", BROADLEAF, 100),
        ("Kentucky", "forests/train/ky_craft_creek_rgb.tif", BROADLEAF, 60),
        ("Kentucky", "forests/train/ky_red_river_summer_rgb.tif", BROADLEAF, 60),
        ("Teakettle", "canopy/train/neon_teak*_rgb.tif", CONIFER, 4),
    ],
    "val": [("Denmark", "forests/val/denmark*_rgb.tif", CONIFER, 2)],
    "test": [
        ("Carter Caves", "forests/test/ky_carter_caves_rgb.tif", BROADLEAF, 30),
        ("Kootenay", "forests/test/bc_kootenay_rgb.tif", CONIFER, 6),
    ],
}
"""The place, its images, their class, and the most squares to take from each image."""


class LabelledSquare(NamedTuple):
    place: str
    label: int
    image: np.ndarray
    """Bytes at 0.25 m, 0 where there is no imagery."""


def squares_of(data: Path, split: str) -> Iterator[LabelledSquare]:
    """Those for training overlap."""
    step = 24 if split == "train" else SIDE
    return itertools.chain(_in_boxes(data, split, step), _at_sites(data, split), _in_flair(data, split, step))


def _in_boxes(data: Path, split: str, step: int) -> Iterator[LabelledSquare]:
    with Path(__file__).with_name("boxes.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["split"] == split]
    for row in rows:
        path = data / row["image"]
        box = Grid(_ground(path).crs, *(int(row[side]) for side in ("west", "south", "east", "north")))
        place = path.stem.split("_")[1 if row["image"].startswith("forests") else 0].title()
        for square in _spread(box, step):
            yield LabelledSquare(place, CLASSES.index(row["label"]), _pixels(path, square))


def _at_sites(data: Path, split: str) -> Iterator[LabelledSquare]:
    for place, pattern, label, most in SITES[split]:
        for path in sorted(data.glob(pattern)):
            squares = _spread(_ground(path), SIDE)
            shuffled = (squares[index] for index in np.random.default_rng(0).permutation(len(squares)))
            for square in itertools.islice(filter(functools.partial(_is_wooded, path), shuffled), most):
                yield LabelledSquare(place, CLASSES.index(label), _pixels(path, square))


def _is_wooded(path: Path, square: Grid) -> bool:
    with read_headers(str(path).replace("_rgb", "_height"))[0].opened() as heights:
        return bool((heights.read(1, window=heights.window(*square.bounds)) >= 3).mean() >= 0.25)


def _in_flair(data: Path, split: str, step: int) -> Iterator[LabelledSquare]:
    """Where trees cover a fifth of the square, and one class has four fifths of them."""
    for cover_path in sorted(data.glob("canopy/*/*_landcover.tif")):
        if ("val" if FLAIR_VALIDATION_ZONE in cover_path.name else cover_path.parent.name) != split:
            continue
        path = Path(str(cover_path).replace("_landcover", "_rgb"))
        whole = _ground(path)
        codes = read_codes(read_headers(cover_path)[0], whole)
        cover = np.select([codes == code for code in FLAIR_CODES], [1, 2]).astype(np.uint8)
        for square in _spread(whole, step):
            part = cover[whole.slices(square)]
            shares = np.bincount(part.ravel(), minlength=3)[1:] / part.size
            if shares.sum() >= 0.2 and shares.max() >= 0.8 * shares.sum():
                yield LabelledSquare("France", int(shares.argmax()), _pixels(path, square))


def _spread(box: Grid, step: int) -> list[Grid]:
    """Squares from edge to edge, at least `step` apart."""
    wests, souths = (
        np.linspace(low, high - SIDE, max(0, (high - low - SIDE) // step + 1)).round().astype(int).tolist()
        for low, high in ((box.west, box.east), (box.south, box.north))
    )
    return [Grid(box.crs, west, south, west + SIDE, south + SIDE) for south in souths for west in wests]


@functools.cache
def _ground(path: Path) -> Grid:
    (header,) = read_headers(path)
    return Grid(header.crs, *map(round, header.bounds))


@functools.lru_cache(maxsize=4)
def _imagery(path: Path) -> Imagery:
    return Imagery.open(path, PIXEL_SIZE)


def _pixels(path: Path, square: Grid) -> np.ndarray:
    image, valid = _imagery(path).read(square)
    return image.clip(min=1) * valid

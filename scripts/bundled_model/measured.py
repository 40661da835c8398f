"""Ground with measured heights."""

from __future__ import annotations

import collections
import dataclasses
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from pools import Cell, Piece, Pool, cells_by_height, mosaics, piece_of, shrunk
from scipy import ndimage

from forestlens.core.card import ModelCard
from forestlens.core.progress import SILENT
from forestlens.engine.training.folder import read_folder
from forestlens.engine.training.loading import load
from forestlens.models.training.scenes import TrainingScene

OPEN_CONIFERS = "neon_teak"  # the only ones with measured heights, and they stand on rock
SHARES = {
    "flair": 0.36,
    "ky": 0.24,
    "jp": 0.07,
    "neon": 0.06,
    OPEN_CONIFERS: 0.06,
    "idtrees": 0.025,
    "or": 0.055,
    "fr": 0.03,
    "shrunk": 0.09,
    "shrunk_conifers": 0.03,
}
SHRUNK_SITES, ZOOMS = ("ky_black", "ky_red", "jp_kawazu", "or_autzen"), (0.33, 0.47, 0.65)
SMALL_PLOTS = ("neon", "idtrees")
NARROWEST = 48  # metres
SPARSE_LIDAR = "ky_craft"  # its gaps are mostly places that no pulse hit
CHALK_CLIFF = "flair_d076_072628"  # a validation patch whose cliff is recorded as canopy of 44 m
TALLEST_CLASSES = (7, 8)  # cells whose mean height is 23 m or more
TREE = 1  # in `Scene.woody`


def read(data: Path, split: str, folders: Sequence[str] = ("canopy", "forests")) -> list[TrainingScene]:
    files = [one for folder in folders for one in read_folder(data / folder / split)]
    return load(files, ModelCard(""), SILENT).scenes


def validation(data: Path) -> list[TrainingScene]:
    return [scene for scene in read(data, "val") if scene.name != CHALK_CLIFF]


def plainly_wrong(scene: TrainingScene) -> np.ndarray:
    """Where FLAIR's photo-interpreters saw trees, and its heights show next to nothing."""
    height = scene.height
    trees = (scene.woody == TREE) & scene.known
    if trees.any() and np.median(height[trees]) < 2:
        return trees
    return ndimage.binary_erosion(trees, iterations=2) & (height < 1)


def cleaned(scene: TrainingScene) -> TrainingScene:
    if scene.woody is not None:
        wrong = plainly_wrong(scene)
    elif scene.site == SPARSE_LIDAR:
        wrong = scene.height < 5
    else:
        return scene
    return dataclasses.replace(scene, height=np.where(wrong, np.float32("nan"), scene.height))


def pool(scenes: Sequence[TrainingScene]) -> Pool:
    groups: dict[str, list[Cell]] = collections.defaultdict(list)
    plots: dict[tuple[str, str], list[Piece]] = collections.defaultdict(list)
    for scene in map(cleaned, scenes):
        if min(scene.shape) >= NARROWEST:
            groups[scene.source] += cells_by_height(piece := piece_of(scene))
            for zoom in ZOOMS if scene.site in SHRUNK_SITES else ():
                if zoom * min(scene.shape) >= NARROWEST:
                    groups["shrunk"] += cells_by_height(shrunk(piece, zoom))
        elif scene.source in SMALL_PLOTS:
            plots[scene.source, scene.site].append(piece_of(scene))
    rng = np.random.default_rng(0)
    for (source, site), small in plots.items():
        cells = [cell for piece in mosaics(small, rng) for cell in cells_by_height(piece)]
        groups[site if site in SHARES else source] += cells
        for zoom in ZOOMS[1:] if site == OPEN_CONIFERS else ():
            for piece in mosaics([shrunk(plot, zoom) for plot in small], rng):
                groups["shrunk_conifers"] += cells_by_height(piece)
    return Pool(groups, SHARES)


def tall_pool(whole: Pool) -> Pool:
    return Pool({"tall": [cell for cell in whole.cells if cell.kind in TALLEST_CLASSES]}, {"tall": 1})

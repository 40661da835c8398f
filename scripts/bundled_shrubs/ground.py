"""The ground that the bundled tree and shrub model learns from. Susch is never used.

alpine_boxes.csv is model-labelled: a language model picked the boxes by looking at the imagery. In one of `shrubs` or
`trees`, whatever the starting network finds woody is of that kind. One that is `open` has neither.
"""

from __future__ import annotations

import collections
import csv
import dataclasses
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import torch
from torch import nn

from forestlens.core.card import ModelCard
from forestlens.core.grid import Grid
from forestlens.engine.sources import Imagery
from forestlens.engine.training.folder import read_folder
from forestlens.engine.training.scene_reader import SceneReader
from forestlens.models.training.scenes import UNKNOWN, TrainingScene

OTHER, TREE, BRUSHWOOD = range(3)  # in `TrainingScene.woody`
BOXES = Path(__file__).with_name("alpine_boxes.csv")
SHARES = {"flair": 0.68, "tall": 0.07, "alpine shrubs": 0.07, "alpine trees": 0.09, "alpine open": 0.09}
TALL_SITES = ("ky_red", "jp_kawazu", "or_autzen")
SALT_MARSH = "flair_d034z1"  # its brushwood is ankle-high
CONTEXT = 16


def land_cover(folder: Path) -> list[TrainingScene]:
    files = [one for one in read_folder(folder) if one.landcover]
    return [scene for one in files for scene in SceneReader(one, ModelCard("")).scenes()]


def hold_out(scenes: Sequence[TrainingScene]) -> tuple[list[TrainingScene], list[TrainingScene]]:
    """Of each large site but the salt marsh, the northern seventh is for choosing, not for learning."""
    norths = collections.defaultdict(list)
    for scene in scenes:
        norths[scene.site].append(scene.corner[1])
    limits = {site: np.quantile(all_, 6 / 7) for site, all_ in norths.items() if len(all_) > 50}
    del limits[SALT_MARSH]
    held = [scene for scene in scenes if scene.corner[1] >= limits.get(scene.site, np.inf)]
    return [scene for scene in scenes if scene not in held], held


def tall_forest(folder: Path) -> Iterator[TrainingScene]:
    """Trees and open ground by their lidar heights. What lies between may be either."""
    for site in TALL_SITES:
        reader = SceneReader(next(one for one in read_folder(folder) if one.site == site), ModelCard(""))
        for scene in reader.scenes():
            woody = np.select([scene.height >= 5, scene.height < 0.3], [TREE, OTHER], UNKNOWN)
            yield dataclasses.replace(scene, source="tall", woody=woody.astype(np.uint8))


def alpine(folder: Path, start: nn.Module) -> Iterator[TrainingScene]:
    with BOXES.open(encoding="utf-8") as file:
        _, *rows = csv.reader(file)
    for name, what, *corners in rows:
        west, south, east, north = map(int, corners)
        width, height = (-(-(side + 2 * CONTEXT) // 8) * 8 for side in (east - west, north - south))
        left, top = west - CONTEXT, north + CONTEXT
        grid = Grid("EPSG:2056", left, top - height, left + width, top)
        image, valid = Imagery.open(folder / f"{name}.tif", 0.5).read(grid)
        kinds = np.full(grid.shape, OTHER) if what == "open" else _woody(start, image, valid, what)
        woody = np.full(grid.shape, UNKNOWN, np.uint8)
        box = np.s_[CONTEXT : CONTEXT + north - south, CONTEXT : CONTEXT + east - west]
        woody[box] = np.where(valid[::2, ::2], kinds, UNKNOWN)[box]
        heights = np.where(woody == UNKNOWN, np.nan, 0).astype(np.float32)
        yield TrainingScene(name, f"alpine {what}", f"{name} {what}", image, valid, heights, woody=woody)


def _woody(start: nn.Module, image: np.ndarray, valid: np.ndarray, what: str) -> np.ndarray:
    with torch.no_grad():
        outputs = start(torch.tensor(image)[None].float(), torch.tensor(valid)[None, None].float())
    th, kind = outputs["th"][0, 0].numpy(), outputs["woody_logits"][0].argmax(0).numpy()
    woody = (th >= 1) | (kind == BRUSHWOOD) if what == "shrubs" else th >= 3
    bare = (th < 0.5) & (kind == OTHER)
    return np.select([woody, bare], [BRUSHWOOD if what == "shrubs" else TREE, OTHER], UNKNOWN)


def chances(scenes: Sequence[TrainingScene]) -> np.ndarray:
    """Each source has its share, and each of its sites one by the root of what it has to teach."""
    worth = np.array([_worth(scene) for scene in scenes])
    sites, sources = (np.array([getattr(scene, key) for scene in scenes]) for key in ("site", "source"))
    for site in set(sites):
        worth[sites == site] *= (0.3 if site == SALT_MARSH else 1) / worth[sites == site].sum() ** 0.5
    for source, share in SHARES.items():
        worth[sources == source] *= share / worth[sources == source].sum()
    return worth


def _worth(scene: TrainingScene) -> float:
    other, trees, brushwood = (np.sum(scene.woody == kind) for kind in (OTHER, TREE, BRUSHWOOD))
    return float(0.12 * other + trees + brushwood + 2 * min(trees, brushwood))

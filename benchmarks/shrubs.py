"""Shrub models, and the examples from heights, against IGN's land cover on the FLAIR patches of a data folder.

    .venv/bin/python benchmarks/shrubs.py DATA/canopy/test [MODEL...] [--ties]

Without a model it scores the starter model. The patches' heights were set to 0 more than 2 m from woody land cover,
so the examples know part of the answer. `--ties` makes a forest map of each patch from its imagery, and tells
whether the first model's map settles the rules' ties better than they are settled without it.
"""

from __future__ import annotations

import argparse
import collections
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.transform import Affine
from rasterio.vrt import WarpedVRT

from forestlens import api
from forestlens.core import concepts
from forestlens.core.classes import NODATA, RULE_CELLS, SF
from forestlens.core.companions import required_starter_model
from forestlens.core.grid import Grid
from forestlens.core.progress import SILENT
from forestlens.core.run import Run
from forestlens.core.scores import class_scores, confusion
from forestlens.core.shrubs import ties
from forestlens.core.shrubs.classes import METHOD, NAMES, OTHER, SHRUB, TREE
from forestlens.core.shrubs.design import read_model
from forestlens.core.shrubs.rules import WeakRules
from forestlens.engine.mapping.area import MappedArea
from forestlens.engine.shrubs.pieces import in_folder
from forestlens.models import companions
from forestlens.models.shrubs.networks import network_for
from forestlens.models.shrubs.predicting import classify

CONIFER, DECIDUOUS, BRUSHWOOD = 6, 7, 8
SIZE = 0.5
EXAMPLES = {
    "examples": WeakRules(),
    "examples, buffer 0.5 m": WeakRules(buffer=0.5),
    "examples, discs 0.25": WeakRules(discs=0.25),
}


def placed(path: Path, grid: Grid, size: float) -> np.ndarray:
    shape = {"width": round(grid.width / size), "height": round(grid.height / size)}
    transform = Affine(size, 0, grid.west, 0, -size, grid.north)
    with rasterio.open(path) as file, WarpedVRT(file, crs=grid.crs, transform=transform, **shape) as warped:
        return warped.read(1)


def land_cover(path: Path, grid: Grid, size: float) -> np.ndarray:
    codes = placed(path, grid, size)
    cases = [codes == 0, np.isin(codes, (CONIFER, DECIDUOUS)), codes == BRUSHWOOD]
    return np.select(cases, [NODATA, TREE, SHRUB], OTHER).astype(np.uint8)


def score(folder: Path, models: Sequence[Path]) -> dict[str, np.ndarray]:
    """Prints a table, and returns each map's confusion in pixels, with a row for each true class."""
    designs = {path: read_model(path)[1] for path in models}
    assert {design.pixel_size for design in designs.values()} == {SIZE}
    networks = {path: companions.load(network_for(design), path) for path, design in designs.items()}
    matrices: dict[str, np.ndarray] = collections.defaultdict(lambda: np.zeros((3, 3), np.int64))
    for name, ground in in_folder(folder, SIZE, None, None, SILENT).items():
        if not (cover := folder / f"{name}_landcover.tif").exists():
            continue
        grid = MappedArea.choose(ground.extents()).grid
        image, valid = ground.colours.read(grid, pair=True)
        maps = {title: ground.read(grid, rules, pair=False)[2] for title, rules in EXAMPLES.items()}
        reference = np.where(maps["examples"] == NODATA, NODATA, land_cover(cover, grid, SIZE))
        for path, network in networks.items():
            maps[path.stem] = classify(network, image[: designs[path].bands], valid)
            maps[f"{path.stem} at {name.split('_')[1]}"] = maps[path.stem]
        for title, codes in maps.items():
            matrices[title] += confusion(reference, codes, len(NAMES))
    print(f"{'':24}{'mean IoU':>9}   F1 of {', '.join(NAMES)}; confusion in ha")
    for title, matrix in matrices.items():
        scores = class_scores(matrix, NAMES) or {}
        by_class = " ".join(f"{value:.3f}" for value in scores["f1"].values())
        print(
            f"{title:24}{scores['mean_iou']:9.3f}   {by_class}  {(matrix * SIZE**2 / 1e4).round(2).tolist()}"
        )
    return matrices


def figures(matrix: np.ndarray) -> dict[str, Any]:
    """The scores of a card. `found` is the recall and `right` the precision."""
    return {
        **(class_scores(matrix, NAMES) or {}),
        "hectares": float(matrix.sum() * SIZE**2 / 1e4),
        "found": dict(zip(NAMES, (matrix.diagonal() / matrix.sum(1)).tolist())),
        "right": dict(zip(NAMES, (matrix.diagonal() / matrix.sum(0)).tolist())),
    }


def score_ties(folder: Path, model: Path) -> None:
    """A tie should be shrub forest where brushwood covers most of the ground within the ties' radius."""
    matrices: dict[tuple[str, str], np.ndarray] = collections.defaultdict(lambda: np.zeros((2, 2), np.int64))
    for cover in sorted(folder.glob("*_landcover.tif")):
        image = cover.with_name(cover.name.replace("_landcover", "_rgb"))
        with tempfile.TemporaryDirectory() as scratch:
            plain, shrubs, settled = (Path(scratch, name) for name in ("without", "shrubs", "with"))
            api.map_forest(image=image, out=plain)
            api.shrubs_map(image=image, model=model, out=shrubs)
            api.regenerate(run=plain, shrubs=shrubs, out=settled)
            grid = Run.open(plain).grid
            brushwood = (land_cover(cover, grid, 1) == SHRUB).astype(np.float32)
            true = (concepts.cover_density(brushwood, ties.RADIUS) > 50).astype(np.uint8)
            rules = placed(plain / "rules.tif", grid, 1)
            for run in (plain, settled):
                said = (placed(run / "forest_type.tif", grid, 1) == SF).astype(np.uint8)
                for tie in ties.TIED:
                    matrices[RULE_CELLS[tie].name, run.name] += confusion(
                        true[rules == tie], said[rules == tie], 2
                    )
    for (cell, how), matrix in sorted(matrices.items()):
        (_, false), (missed, found) = matrix / 1e4
        print(f"{cell}, {matrix.sum() / 1e4:.2f} ha, {how} it: {found=:.2f} {missed=:.2f} {false=:.2f} ha")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("models", nargs="*", type=Path)
    parser.add_argument("--ties", action="store_true")
    arguments = parser.parse_args()
    models = arguments.models or [required_starter_model(METHOD)]
    if arguments.ties:
        score_ties(arguments.folder, models[0])
    else:
        score(arguments.folder, models)


if __name__ == "__main__":
    main()

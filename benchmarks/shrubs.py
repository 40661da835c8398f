"""Weak labels and shrub models against IGN's land cover, on the FLAIR patches of a data folder.

    .venv/bin/python benchmarks/shrubs.py DATA/canopy/test MODEL... [--pictures F.png]

The patches' heights were set to 0 more than 2 m from woody land cover, so the weak labels know part of the
answer. The lines marked "+ mask" give a network the same help.
"""

from __future__ import annotations

import argparse
import collections
from pathlib import Path

import numpy as np
import rasterio
from rasterio.transform import Affine
from rasterio.vrt import WarpedVRT
from scipy import ndimage

from forestlens.core.classes import NODATA
from forestlens.core.grid import Grid
from forestlens.core.progress import SILENT
from forestlens.core.scores import class_scores, confusion
from forestlens.core.shrubs.classes import NAMES, OTHER, SHRUB, TREE
from forestlens.core.shrubs.design import read_model
from forestlens.core.shrubs.rules import WeakRules
from forestlens.engine.mapping.area import MappedArea
from forestlens.engine.shrubs.pieces import in_folder
from forestlens.models import companions
from forestlens.models.shrubs.networks import ShrubNet
from forestlens.models.shrubs.predicting import classify

CONIFER, DECIDUOUS, BRUSHWOOD = 6, 7, 8
LABELS = {
    "weak labels": WeakRules(),
    "weak labels, buffer 0.5 m": WeakRules(buffer=0.5),
    "weak labels, discs 0.25": WeakRules(discs=0.25),
}


def land_cover(path: Path, grid: Grid, size: float) -> np.ndarray:
    shape = {"width": round(grid.width / size), "height": round(grid.height / size)}
    transform = Affine(size, 0, grid.west, 0, -size, grid.north)
    with rasterio.open(path) as file, WarpedVRT(file, crs=grid.crs, transform=transform, **shape) as placed:
        codes = placed.read(1)
    cases = [codes == 0, np.isin(codes, (CONIFER, DECIDUOUS)), codes == BRUSHWOOD]
    return np.select(cases, [NODATA, TREE, SHRUB], OTHER).astype(np.uint8)


def draw(path: Path, patches: list[dict[str, np.ndarray]]) -> None:
    from matplotlib.colors import ListedColormap
    from matplotlib.figure import Figure

    shown = patches[:: max(1, len(patches) // 8)][:8]
    figure = Figure(figsize=(2 * len(shown), 2 * len(shown[0])), layout="tight")
    colours = ListedColormap(["#dddddd", "#e69f00", "#009e73", "white"])
    for column, patch in zip(figure.subplots(len(shown[0]), len(shown), squeeze=False).T, shown):
        for axes, (title, values) in zip(column, patch.items()):
            axes.imshow(values, cmap=colours, vmin=0, vmax=3, interpolation="nearest")
            axes.set(title=title, xticks=[], yticks=[])
    figure.savefig(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("models", nargs="+", type=Path)
    parser.add_argument("--pictures", type=Path)
    arguments = parser.parse_args()
    designs = {path: read_model(path)[1] for path in arguments.models}
    networks = {path.stem: companions.load(ShrubNet(design), path) for path, design in designs.items()}
    (size,) = {design.pixel_size for design in designs.values()}

    matrices: dict[str, np.ndarray] = collections.defaultdict(lambda: np.zeros((3, 3), np.int64))
    patches = []
    for name, ground in in_folder(arguments.folder, size, None, None, SILENT).items():
        if not (cover := arguments.folder / f"{name}_landcover.tif").exists():
            continue
        grid = MappedArea.choose(ground.extents()).grid
        image, valid = ground.colours.read(grid, pair=False)
        maps = {title: ground.read(grid, rules, pair=False)[2] for title, rules in LABELS.items()}
        reference = np.where(maps["weak labels"] == NODATA, NODATA, land_cover(cover, grid, size))
        near_woody = ndimage.distance_transform_edt(~np.isin(reference, (SHRUB, TREE))) * size <= 2
        maps |= {title: classify(network, image, valid) for title, network in networks.items()}
        maps |= {f"{title} + mask": np.where(near_woody, maps[title], OTHER) for title in networks}
        for title, codes in maps.items():
            matrices[title] += confusion(reference, codes, len(NAMES))
        drawn = {title: maps[title] for title in ("weak labels", *networks)}
        patches.append({"imagery": image[:3].transpose(1, 2, 0), "land cover": reference, **drawn})

    hectares = matrices["weak labels"].sum(1) * size**2 / 1e4
    print(
        f"{len(patches)} patches:", ", ".join(f"{area:.1f} ha {name}" for name, area in zip(NAMES, hectares))
    )
    print(f"{'':28}{'mean IoU':>9}{'mean F1':>9}   IoU of {', '.join(NAMES)}; confusion in ha")
    for title, matrix in matrices.items():
        scores = class_scores(matrix, NAMES) or {}
        by_class = " ".join(f"{value:.3f}" for value in scores["iou"].values())
        areas = (matrix * size**2 / 1e4).round(1).tolist()
        print(f"{title:28}{scores['mean_iou']:9.3f}{scores['mean_f1']:9.3f}   {by_class}  {areas}")
    if arguments.pictures:
        draw(arguments.pictures, patches)


if __name__ == "__main__":
    main()

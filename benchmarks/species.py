"""The species paper's Table 1 on stand-in data: pixel F1, parameters and time for the four methods.

    .venv/bin/python benchmarks/species.py DATA WORK [--set canopy|MLBS|OSBS] [--steps N]

Training is given a folder of images and a table of their classes, and nothing else. Masks only score.
canopy: FLAIR's land cover in patches of 32 m, scored on test/. MLBS and OSBS: IDTReeS plots, in three folds.
Models that are already in WORK are not trained again.
"""

from __future__ import annotations

import argparse
import csv
import json
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import torch
from rasterio.transform import Affine

from forestlens.core.grid import Grid
from forestlens.core.species import BASELINE, EXPLANATIONS, PATCH_SIZE, PIXEL_SIZE
from forestlens.core.tables.species import LEAST_SHARE
from forestlens.engine.jobs import species_map, species_train
from forestlens.engine.sources import Imagery
from forestlens.engine.sources.codes import read_codes
from forestlens.engine.sources.header import read_headers
from forestlens.models.species.explanations import Explainer
from forestlens.models.species.model import SpeciesModel
from forestlens.models.species.network import SpeciesNet
from forestlens.models.species.scoring import pixel_f1, predictions
from forestlens.models.species.training import SpeciesExamples, features_of

COVER = ("brushwood", "cleared", "conifer", "deciduous")
GENERA = ("pine", "oak", "maple", "other")
STEPS = {"canopy": 1200, "MLBS": 150, "OSBS": 150}
FOLDS = 3


def ground(image: Path) -> Grid:
    (header,) = read_headers(image)
    west, south, east, north = map(round, header.bounds)
    return Grid(header.crs, west, south, east, north)


def cover_on(image: Path, grid: Grid) -> np.ndarray:
    """Codes of COVER, from 1. All that is not woody is cleared."""
    cover = read_codes(read_headers(str(image).replace("_rgb", "_landcover"))[0], grid)
    return np.select([cover == 8, cover == 6, cover == 7, cover % 255 == 0], [1, 3, 4, 0], 2).astype(np.uint8)


def images_with_cover(*folders: Path) -> list[Path]:
    covers = (path for folder in folders for path in sorted(folder.glob("*_landcover.tif")))
    return [Path(str(path).replace("_landcover", "_rgb")) for path in covers]


def patches(images: Sequence[Path]) -> Iterator[tuple[Grid, np.ndarray, np.ndarray]]:
    """Nine squares of each image, with their pixels and masks."""
    for image in images:
        whole = ground(image)
        pixels, cover = Imagery.open(image, PIXEL_SIZE).read(whole)[0], cover_on(image, whole)
        for row, column in np.ndindex(3, 3):
            top, left = 3 + row * PATCH_SIZE, 3 + column * PATCH_SIZE
            west, north = whole.west + left, whole.north - top
            square = Grid(whole.crs, west, north - PATCH_SIZE, west + PATCH_SIZE, north)
            cut = pixels[:, 4 * top : 4 * (top + PATCH_SIZE), 4 * left : 4 * (left + PATCH_SIZE)]
            yield square, cut, cover[whole.slices(square)]


def write_folder(images: Sequence[Path], folder: Path) -> None:
    rows = ["file,species"]
    for number, (square, pixels, mask) in enumerate(patches(images)):
        transform = Affine(PIXEL_SIZE, 0, square.west, 0, -PIXEL_SIZE, square.north)
        shape = dict(zip(("count", "height", "width"), pixels.shape))
        with rasterio.open(
            folder / f"{number}.tif", "w", **shape, dtype="uint8", crs=square.crs, transform=transform
        ) as file:
            file.write(pixels)
        held = (name for code, name in enumerate(COVER, start=1) if (mask == code).mean() >= LEAST_SHARE)
        rows.append(f"{number}.tif,{';'.join(held)}")
    (folder / "labels.csv").write_text("\n".join(rows), encoding="utf-8")


def costs(network: SpeciesNet, image: np.ndarray) -> dict[str, Any]:
    """For one image at a time, as in the paper: the least of several rounds, in CPU milliseconds."""
    trainable = SpeciesNet(len(image), network.head.out_channels)
    every, pcm = (sum(weight.numel() for weight in part.parameters()) for part in (trainable, trainable.pcm))
    rounds: dict[str, list[float]] = {name: [] for name in EXPLANATIONS}
    for name in [*EXPLANATIONS] * 7:
        started = time.process_time()
        for _ in range(20):
            Explainer(name).shares(network, features_of(network, torch.from_numpy(image[None]))).argmax(1)
        rounds[name].append((time.process_time() - started) * 50)
    return {
        name: {
            "parameters": every - pcm * (name != "pcm"),
            "ms": min(ms),
            "over_cam": min(ms) / min(rounds["cam"]),
        }
        for name, ms in rounds.items()
    }


def whole_maps(model: Path, images: Sequence[Path], scratch: Path) -> dict[str, Any]:
    """The default map of each image, and whether its borders gather on the lines between patches."""
    found, masks, borders, started = [], [], np.zeros((2, 2)), time.process_time()
    for image in images:
        grid = ground(image)
        species_map.run(model=str(model), image=image, bounds=grid.bounds, out=str(scratch / image.stem))
        with rasterio.open(scratch / image.stem / "species.tif") as file:
            codes, west, north = file.read(1), round(file.bounds.left), round(file.bounds.top)
            masks.append(cover_on(image, Grid.covering(grid.crs, *file.bounds)).ravel())
        found.append(codes.ravel())
        for axis, first in enumerate((1 - north, 1 + west)):
            changes = (np.diff(codes[2:-2, 2:-2].astype(int), axis=axis) != 0).mean(1 - axis)
            on_line = (first + 2 + np.arange(len(changes))) % (PATCH_SIZE // 2) == 0
            borders += [(changes[part].sum(), part.sum()) for part in (on_line, ~on_line)]
    on_lines, elsewhere = borders[:, 0] / borders[:, 1]
    return {
        **pixel_f1(np.concatenate(masks), np.concatenate(found), len(COVER)),
        "borders_on_patch_lines_over_elsewhere": on_lines / elsewhere,
        "cpu_seconds": time.process_time() - started,
    }


def canopy(data: Path, work: Path, steps: int) -> dict[str, Any]:
    path = work / "canopy.safetensors"
    if not path.exists():
        with tempfile.TemporaryDirectory(dir=work) as folder:
            write_folder(images_with_cover(data / "train", data / "val"), Path(folder))
            started = time.process_time()
            species_train.run(folder=folder, labels=f"{folder}/labels.csv", steps=steps, out=str(path))
        print(f"Trained in {(time.process_time() - started) / 60:.1f} CPU minutes")
    model, test = SpeciesModel.load(path), images_with_cover(data / "test")
    _, images, masks = map(np.array, zip(*patches(test)))
    _, codes = predictions(model.network, SpeciesExamples(images, np.zeros(len(images))))
    return {
        "classes": model.classes,
        "training": model.card.training,
        "validation": model.card.scores["validation"],
        "test_patches": len(images),
        "test_shares": (np.bincount(masks.ravel())[1:] / masks.size).tolist(),
        "pixel_f1": {name: pixel_f1(masks, found, len(COVER)) for name, found in codes.items()},
        "costs": costs(model.network, images[0]),
        "whole_maps": whole_maps(path, test, Path(tempfile.mkdtemp(dir=work))),
    }


def site(data: Path, work: Path, name: str, steps: int) -> dict[str, Any]:
    """Each plot is scored by the model of the other two folds."""
    with (data / "plot_labels.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["site"] == name and row["crowns"] != "0"]
    masks, found = [], {method: [] for method in (*EXPLANATIONS, BASELINE)}
    for fold in range(FOLDS):
        path, table = work / f"{name}_{fold}.safetensors", work / f"{name}_{fold}.csv"
        if not path.exists():
            others = [row for number, row in enumerate(rows) if number % FOLDS != fold]
            lines = [",".join(row[key] for key in ("file", *GENERA)) for row in others]
            table.write_text("\n".join([",".join(("file", *GENERA)), *lines]), encoding="utf-8")
            species_train.run(folder=str(data), labels=str(table), steps=steps, out=str(path))
        model, plots = SpeciesModel.load(path), [data / row["file"] for row in rows[fold::FOLDS]]
        images = np.array([Imagery.open(plot, PIXEL_SIZE).read(ground(plot))[0] for plot in plots])
        masks += [
            read_codes(read_headers(plot.with_stem(f"{plot.stem}_mask"))[0], ground(plot)) % 255
            for plot in plots
        ]
        as_in_masks = np.array([0, *(GENERA.index(genus) + 1 for genus in model.classes)])
        for method, codes in predictions(model.network, SpeciesExamples(images, np.zeros(len(images))))[
            1
        ].items():
            found[method] += list(as_in_masks[codes])
    scores = {
        method: pixel_f1(np.array(masks), np.array(codes), len(GENERA)) for method, codes in found.items()
    }
    return {"classes": GENERA, "plots": len(rows), "pixel_f1": scores}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--set", choices=list(STEPS), default="canopy")
    parser.add_argument("--steps", type=int)
    options = parser.parse_args()
    options.work.mkdir(parents=True, exist_ok=True)
    steps = options.steps or STEPS[options.set]
    if options.set == "canopy":
        print(json.dumps(canopy(options.data / "canopy", options.work, steps)))
    else:
        print(json.dumps(site(options.data / "species", options.work, options.set, steps)))


if __name__ == "__main__":
    main()

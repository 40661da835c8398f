"""Scores a model of natural and human-made patterns, the starter model unless another is given.

    .venv/bin/python benchmarks/patterns.py DATA/sentinel WORK [--model FILE]

It maps mosaics of EuroSAT patches that the starter model never saw, and romania_l2a.tif. That scene's boxes, in
patterns_boxes.csv, are model-labelled from its picture, and are for reporting only. The maps stay in WORK.
"""

from __future__ import annotations

import argparse
import collections
import csv
import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import rasterio
from rasterio.transform import Affine

from forestlens.core.patterns import ATTRIBUTIONS, BAND_SETS, PATCH_SIZE, STEPS
from forestlens.engine.jobs import patterns_map

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "scripts"))
from patterns_starter import HAZE, HUMAN, NATURAL, TRANSMITTANCE, cleared, eurosat, part_of

BOXES = Path(__file__).with_name("patterns_boxes.csv")
Shares = dict[str, float]


def write_scene(path: Path, values: np.ndarray) -> Path:
    """Off the network's stride."""
    count, height, width = values.shape
    placed = {"crs": "EPSG:32632", "transform": Affine(10, 0, 500_030, 0, -10, 5_200_050)}
    with rasterio.open(path, "w", width=width, height=height, count=count, dtype="float32", **placed) as file:
        file.write(values.astype(np.float32).clip(min=1e-4))
        file.descriptions = BAND_SETS[3]
    return path


def resemblance(model: Path | None, image: Path, out: Path, **options: object) -> np.ndarray:
    patterns_map.run(model=model, image=image, out=out, **options)
    with rasterio.open(out / "attribution.tif") as file:
        return file.read(1)


def shares(values: np.ndarray) -> Shares:
    """Of the colours of the legend."""
    colours = {"green": values >= STEPS[3], "purple": values < STEPS[2], "grey": np.isnan(values)}
    return {name: round(float(where.mean()), 3) for name, where in colours.items()}


def same_side(one: np.ndarray, other: np.ndarray) -> float:
    """Grey counts as a side of its own."""
    return round(float((np.nan_to_num(np.sign(one)) == np.nan_to_num(np.sign(other))).mean()), 3)


def lossless_test_patches(data: Path) -> tuple[np.ndarray, np.ndarray]:
    paths = [path for path in sorted(data.glob("eurosat_ms/*/*.tif")) if path.parent.name in NATURAL + HUMAN]
    images, covers = [], []
    for path in paths:
        if part_of(path.name) == "test":
            with rasterio.open(path) as file:
                images.append(file.read([2, 3, 4]) / 10_000)
            covers.append(path.parent.name)
    return np.stack(images), np.array(covers)


def on_mosaic(model: Path | None, images: np.ndarray, covers: np.ndarray, work: Path) -> dict[str, object]:
    """The patches in a shuffled rectangle, at both levels. A pixel's label is that of its patch."""
    work.mkdir()
    columns = next(n for n in range(int(len(images) ** 0.5), 0, -1) if len(images) % n == 0)
    order = np.random.default_rng(0).permutation(len(images)).reshape(-1, columns)
    cover = covers[order].repeat(PATCH_SIZE, 0).repeat(PATCH_SIZE, 1)
    maps = {}
    for level, patches in {"level_1c": images, "level_2a_imitated": cleared(images)}.items():
        scene = write_scene(work / f"{level}.tif", np.block([[patches[n] for n in row] for row in order]))
        maps[level] = resemblance(model, scene, work / level)
    wanted = np.where(np.isin(cover, NATURAL), 1.0, -1.0)
    return {
        "patches": len(images),
        "right_side": {level: same_side(found, wanted) for level, found in maps.items()},
        "same_side_at_both_levels": same_side(*maps.values()),
        "covers_at_level_2a": {
            name: shares(maps["level_2a_imitated"][cover == name]) for name in np.unique(covers)
        },
    }


def in_boxes(found: np.ndarray) -> dict[str, object]:
    boxes = collections.defaultdict(list)
    with BOXES.open(encoding="utf-8") as file:
        for kind, *sides in list(csv.reader(file))[1:]:
            left, top, right, bottom = map(int, sides)
            boxes[kind].append(found[top:bottom, left:right].ravel())
    return {
        kind: {
            "ha": sum(map(len, some)) / 100,
            **shares(np.concatenate(some)),
            "box_means": [round(float(np.nanmean(box)), 2) for box in some],
        }
        for kind, some in boxes.items()
    }


def on_romania(model: Path | None, scene: Path, work: Path) -> dict[str, object]:
    started = time.process_time()
    found = resemblance(model, scene, work / "romania")
    seconds = time.process_time() - started
    with rasterio.open(scene) as file:
        hazy = file.read([1, 2, 3]) / 10_000 * TRANSMITTANCE[:, None, None] + HAZE[:, None, None]
    others = {
        "with_haze_added": resemblance(model, write_scene(work / "hazy.tif", hazy), work / "hazy"),
        **{name: resemblance(model, scene, work / name, method=name) for name in list(ATTRIBUTIONS)[1:]},
        "tiles_of_200": resemblance(model, scene, work / "small", tile=200),
    }
    return {
        "folder": str(work / "romania"),
        "cpu_seconds": round(seconds, 1),
        "scene": shares(found),
        "boxes": in_boxes(found),
        "boxes_with_haze_added": in_boxes(others["with_haze_added"]),
        "same_side": {name: same_side(found, other) for name, other in others.items()},
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--model", type=Path)
    options = parser.parse_args()
    options.work.mkdir(parents=True, exist_ok=True)
    model, work = options.model, Path(tempfile.mkdtemp(dir=options.work))
    test, covers = eurosat(options.data, "test")
    figures = {
        "eurosat": on_mosaic(model, test.images, covers, work / "jpeg"),
        "eurosat_lossless": on_mosaic(model, *lossless_test_patches(options.data), work / "lossless"),
        "romania": on_romania(model, options.data / "romania_l2a.tif", work),
    }
    print(json.dumps(figures, indent=1))


if __name__ == "__main__":
    main()

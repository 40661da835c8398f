"""Protected and human-made patterns on EuroSAT, which stands in for the paper's data.

    .venv/bin/python benchmarks/patterns.py DATA/sentinel WORK [--set rgb|ms] [--steps N]

Trains WORK/SET.safetensors unless it is there, then scores it on the held-out tenth, patch by patch and as a
mosaic, and maps romania_l2a.tif. EuroSAT's forest and herbaceous land are not known to be protected.
"""

from __future__ import annotations

import argparse
import json
import tempfile
import time
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.transform import Affine

from forestlens.core.companions import read_companion
from forestlens.core.patterns import ATTRIBUTIONS, MASKED, METHOD, PATCH_SIZE
from forestlens.engine.jobs import patterns_map, patterns_train
from forestlens.engine.patterns.patches import from_folders
from forestlens.engine.patterns.scene import SceneOptions, band_choices
from forestlens.models.patterns.training import PatternExamples

PROTECTED = ("Forest", "HerbaceousVegetation")
HUMAN = ("AnnualCrop", "Highway", "Industrial", "Pasture", "PermanentCrop", "Residential")
STEPS = {"rgb": 3200, "ms": 300}


def write_mosaic(path: Path, patches: PatternExamples, bands: list[str]) -> np.ndarray:
    """The patches in a shuffled rectangle, off the network's stride. Returns where they are protected."""
    columns = next(n for n in range(int(len(patches) ** 0.5), 0, -1) if len(patches) % n == 0)
    order = np.random.default_rng(0).permutation(len(patches)).reshape(-1, columns)
    values = np.block([[patches.images[index] for index in row] for row in order]).astype(np.float32)
    count, height, width = values.shape
    placed = {"crs": "EPSG:32632", "transform": Affine(10, 0, 500_030, 0, -10, 5_200_050)}
    with rasterio.open(path, "w", width=width, height=height, count=count, dtype="float32", **placed) as file:
        file.write(values.clip(min=1e-4))
        file.descriptions = bands
    return patches.protected[order].repeat(PATCH_SIZE, 0).repeat(PATCH_SIZE, 1)


def attribution(model: Path, image: Path, out: Path, **options: Any) -> np.ndarray:
    patterns_map.run(model=str(model), image=image, out=str(out), **options)
    with rasterio.open(out / "attribution.tif") as file:
        return file.read(1)


def on_mosaic(model: Path, patches: PatternExamples, bands: list[str], scratch: Path) -> dict[str, Any]:
    protected = write_mosaic(mosaic := scratch / "mosaic.tif", patches, bands)
    maps = {name: attribution(model, mosaic, scratch / name, method=name) for name in ATTRIBUTIONS}
    judged = ~np.isnan(maps["gradcam"])
    small_tiles = attribution(model, mosaic, scratch / "small", tile=200)
    same = (small_tiles == maps["gradcam"]) | (np.isnan(small_tiles) & ~judged)
    return {
        "unmasked": judged.mean(),
        "sign_right": {name: ((found > 0) == protected)[judged].mean() for name, found in maps.items()},
        "pixel_correlations": np.corrcoef([found[judged] for found in maps.values()])[
            np.triu_indices(3, 1)
        ].tolist(),
        "pixels": same.size,
        "pixels_that_differ_with_tiles_of_200": int((~same).sum()),
    }


def on_romania(model: Path, scene: Path, out: Path) -> dict[str, Any]:
    started = time.process_time()
    result = patterns_map.run(model=str(model), image=scene, out=str(out))
    areas = np.array(result["areas_ha"]["patterns"])
    shares = {"human": areas[:3], "neither": areas[3], "protected": areas[4:MASKED], "masked": areas[MASKED]}
    return {
        "folder": str(out),
        "km2": areas.sum() / 100,
        "cpu_seconds": time.process_time() - started,
        **{name: part.sum() / areas.sum() for name, part in shares.items()},
        "warnings": result["warnings"],
    }


def with_haze(data: Path, out: Path) -> Path:
    """The scene's colours, lifted until its darkest hundredth is as bright as that of EuroSAT's level 1C."""
    patches = []
    for path in data.glob("eurosat_ms/*/*.tif"):
        with rasterio.open(path) as file:
            patches.append(file.read([2, 3, 4]))
    with rasterio.open(data / "romania_l2a.tif") as file:
        colours, profile = file.read([1, 2, 3]), {**file.profile, "count": 3}
    haze = np.percentile(patches, 1, axis=(0, 2, 3)) - np.percentile(colours, 1, axis=(1, 2))
    with rasterio.open(out, "w", **profile) as file:
        file.write((colours + haze[:, None, None]).astype(np.uint16))
        file.descriptions = "B2", "B3", "B4"
    return out


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--set", choices=list(STEPS), default="rgb")
    parser.add_argument("--steps", type=int)
    options = parser.parse_args()
    root = options.data / "eurosat_ms" if options.set == "ms" else options.work / "eurosat_rgb"
    if not root.exists():
        with zipfile.ZipFile(options.data / "eurosat_rgb.zip") as archive:
            archive.extractall(root)
    protected, human = ([root / name for name in names] for names in (PROTECTED, HUMAN))
    model, started = options.work / f"{options.set}.safetensors", time.process_time()
    if not model.exists():
        steps = options.steps or STEPS[options.set]
        trained = patterns_train.run(protected=protected, human=human, steps=steps, out=str(model))
        print(f"Trained in {(time.process_time() - started) / 60:.1f} CPU minutes:", trained["validation"])
    card = read_companion(model, METHOD)
    *_, held_out = from_folders(protected, human, PATCH_SIZE, band_choices(None), SceneOptions()).split()
    scratch = Path(tempfile.mkdtemp(dir=options.work))
    figures = {
        **card.scores,
        "training": card.training,
        "mosaic": on_mosaic(model, held_out, list(card.design["bands"]), scratch),
        "romania": on_romania(model, options.data / "romania_l2a.tif", scratch / "romania"),
    }
    if options.set == "rgb":
        hazy = with_haze(options.data, scratch / "hazy.tif")
        figures["romania_with_haze"] = on_romania(model, hazy, scratch / "hazy")
    print(json.dumps(figures, indent=1))


if __name__ == "__main__":
    main()

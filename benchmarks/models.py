"""The figures of docs/model-card.md: python benchmarks/models.py DATA [PART...] [--pictures DIR]

DATA holds the folders canopy, swiss-alps and swiss-treeline. All parts take about 12 minutes on one core.
"""

from __future__ import annotations

import argparse
import csv
import dataclasses
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
import rasterio
import torch
from matplotlib.figure import Figure
from scipy import ndimage

from forestlens.core.card import BUNDLED_MODEL, RGB, ModelCard
from forestlens.core.concepts import canopy_density
from forestlens.core.grid import Grid
from forestlens.core.jobs.training import AdaptJob, EvaluateJob
from forestlens.core.recipes import VARIANTS
from forestlens.engine.commands.summaries import summary
from forestlens.engine.jobs import adapt, evaluate, train, train_correction
from forestlens.engine.jobs import map as map_job
from forestlens.engine.sources import Imagery
from forestlens.engine.training.folder import read_folder
from forestlens.engine.training.ground import Ground
from forestlens.models.inference import load_predictor
from forestlens.models.training import correcting
from forestlens.models.training.loop import Schedule, Trainer
from forestlens.models.training.sampling import Sampler
from forestlens.models.training.scoring import corrected
from forestlens.models.training.starting import starting_model
from forestlens.models.training.tasks import ModelTask

CHECKS = Path(__file__).with_name("alpine_checks.csv")  # model-labelled, and outside the training data


def test(data: Path, work: Path, pictures: Path) -> None:
    print(summary(EvaluateJob, evaluate.run(data=str(data / "canopy"), plots=str(pictures / "test.png"))))


def alps(data: Path, work: Path, pictures: Path) -> None:
    figure = Figure((16, 9), layout="constrained")
    _, *checks = csv.reader(CHECKS.read_text(encoding="utf-8").splitlines())
    for number, (axes, (name, what, *numbers)) in enumerate(zip(figure.subplots(2, 4).flat, checks)):
        *bounds, forest = map(int, numbers)
        image, box = data / "swiss-alps" / f"{name}.tif", Grid("EPSG:2056", *bounds)
        around = Grid.covering(box.crs, *_bounds(image)).overlap(box.grown(80)) or box
        run = map_job.run(image=[str(image)], bounds=around.bounds, out=work / f"run{number}")
        with rasterio.open(Path(run["run"]) / "forest_type.tif") as file:
            mapped = np.isin(file.read(1), (1, 2, 3))
        share = (mapped[around.slices(box)] == forest).mean()
        print(line := f"{name}, {what}: {share:.1%} {'forest' if forest else 'non-forest'}")
        extent = (around.west, around.east, around.south, around.north)
        axes.imshow(Imagery.open(image, 0.5).read(around)[0].transpose(1, 2, 0), extent=extent)
        axes.contourf(mapped, [0.5, 1], extent=extent, origin="upper", colors=["#f0e442"], alpha=0.25)
        axes.fill(
            *zip(*[(bounds[x], bounds[y]) for x, y in ((0, 1), (2, 1), (2, 3), (0, 3))]), fill=False, ec="w"
        )
        axes.set(title=line.replace(": ", "\n"), xticks=[], yticks=[])
    figure.savefig(pictures / "alps.png")


def _bounds(path: Path) -> tuple[float, ...]:
    with rasterio.open(path) as file:
        return tuple(file.bounds)


def familiarity(data: Path, work: Path, pictures: Path) -> None:
    """On imagery outside the training data. Snow and coarseness are simulated."""
    susch = Imagery.open(data / "swiss-alps" / "susch.tif", 0.5)
    slope = susch.read(Grid("EPSG:2056", 2800400, 1181944, 2801168, 1182456))[0]
    light = slope.mean(0)
    cases = {
        "Susch": [slope],
        "Susch at 1 m": [_coarsened(slope, 2)],
        "Susch at 2 m": [_coarsened(slope, 4)],
        "Susch at 4 m": [_coarsened(slope, 8)],
        "Susch with snow painted between the trees": [
            np.where(light > np.quantile(light, 0.4), 215 + slope // 8, slope).astype(np.uint8)
        ],
        "French test imagery": [],
        "the same in infrared false colour": [],
    }
    for path in sorted((data / "canopy" / "test").glob("flair*_rgb.tif")):
        west, south, *_ = map(int, _bounds(path))
        grid = Grid("EPSG:2154", west + 2, south + 2, west + 98, south + 98)
        rgb = Imagery.open(path, 0.5).read(grid)[0]
        nir = Imagery.open(str(path).replace("_rgb", "_nir"), 0.5, ["nir"], roles="nir").read(grid)[0]
        cases["French test imagery"].append(rgb)
        cases["the same in infrared false colour"].append(np.concatenate([nir, rgb[:2]]))
    for name, images in cases.items():
        batch = np.stack(images)
        scores = load_predictor(BUNDLED_MODEL).predict(batch, np.ones_like(batch[:, 0], bool))["familiarity"]
        print(f"{name}: {(scores < 0.5).mean():.0%} unfamiliar")


def _coarsened(image: np.ndarray, factor: int) -> np.ndarray:
    bands, rows, columns = image.shape
    small = image.reshape(bands, rows // factor, factor, columns // factor, factor).mean((2, 4))
    enlarged = [ndimage.zoom(band, factor, order=3, grid_mode=True, mode="reflect") for band in small]
    return np.clip(enlarged, 0, 255).astype(np.uint8)


def correction(data: Path, work: Path, pictures: Path) -> None:
    tiles = train_correction.read_tiles(data / "swiss-treeline")
    scores = correcting.leave_one_out(tiles)
    for key in ("four_classes", "four_classes_uncorrected", "presence"):
        each = ", ".join(f"{name} {iou:.2f}" for name, iou in scores[key]["iou"].items())
        print(f"{key}, leaving one tile out: accuracy {scores[key]['accuracy']:.4f}; IoU {each}")
    for price in (1, 0.2):
        corrector = correcting.learn_correction(tiles, price, steps=100)
        size = np.mean(
            [np.nanmean(abs(corrected(corrector, t.th, t.tcd, None)["correction"])) for t in tiles]
        )
        print(f"lambda_corr {price}, 100 steps: the mean correction is {size:.2f} logits")


def adapting(data: Path, work: Path, pictures: Path) -> None:
    """A model that has seen no American imagery is adapted to NEON's plots at Ordway-Swisher."""
    for split in ("train", "val"):
        american = shutil.ignore_patterns("neon_*", "idtrees_*")
        shutil.copytree(data / "canopy" / split, work / "european" / split, ignore=american)
    shutil.copy(data / "canopy" / "index.csv", work / "european")
    train.run(data=work / "european", steps=1000, out=str(work / "european.safetensors"))
    images, heights = (
        sorted((data / "canopy" / "train").glob(f"neon_osbs*_{role}.tif")) for role in ("rgb", "height")
    )
    started = time.monotonic()
    result = adapt.run(
        image=images, height=heights, parent=str(work / "european.safetensors"), out=str(work / "adapted")
    )
    print(summary(AdaptJob, result))
    cut = 1 - result["after"]["th_rmse"] / result["before"]["th_rmse"]
    print(f"TH error cut by {cut:.0%} in {time.monotonic() - started:.0f} s, {result['loss'][-1][0]} steps")


def variants(data: Path, work: Path, pictures: Path) -> None:
    """Ten steps on one real patch, with level terrain and labels made from its heights."""
    files = next(one for one in read_folder(data / "canopy" / "train") if one.site == "neon_teak")
    patch = next(Ground(files, ModelCard("", "paper")).scenes()).crop(0, 0, 32, 32)
    labels = np.select([patch.height > 20, patch.height > 8, patch.height > 1], [2, 1, 3]).astype(np.uint8)
    for name, recipe in VARIANTS.items():
        terrain = np.full((64, 64), 2000, np.float32) if recipe.terrain else None
        scene = dataclasses.replace(patch, labels=labels, terrain=terrain, tcd=canopy_density(patch.height))
        card = ModelCard(
            "", "paper", RGB, recipe.terrain, recipe.black_box, recipe.single_task, not recipe.black_box
        )
        torch.manual_seed(0)
        model = starting_model(card, recipe, labelled=True, parent=None)
        task = ModelTask(Sampler([scene], 32, 1, 0, False), [scene], recipe, pretrain=False)
        losses = Trainer(model, task, Schedule(steps=10, rate=5e-4, muon=False, validations=1)).fit().losses
        print(
            f"{name}: the loss goes from {np.mean(losses[:3]):.2f} to {np.mean(losses[-3:]):.2f}", flush=True
        )


PARTS = {part.__name__: part for part in (test, alps, familiarity, correction, adapting, variants)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)}; all by default")
    parser.add_argument("--pictures", type=Path, metavar="DIR", help="keep the plots and maps, to look at")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)}")
    with tempfile.TemporaryDirectory() as work:
        (pictures := arguments.pictures or Path(work)).mkdir(parents=True, exist_ok=True)
        for name in arguments.parts or PARTS:
            print(f"\n## {name}", flush=True)
            PARTS[name](arguments.data, Path(work), pictures)


if __name__ == "__main__":
    main()

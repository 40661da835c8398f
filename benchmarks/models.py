"""The figures of docs/model-card.md: python benchmarks/models.py DATA [PART...] [--model F] [--pictures DIR]

DATA holds the folders canopy, forests, swiss-alps and swiss-masks. All parts take about 12 minutes on one core.
"""

from __future__ import annotations

import argparse
import csv
import dataclasses
import io
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
import rasterio
import torch
from matplotlib.figure import Figure
from PIL import Image
from scipy import ndimage

from forestlens.core.card import BUNDLED_MODEL, RGB, ModelCard
from forestlens.core.concepts import canopy_density
from forestlens.core.grid import Grid
from forestlens.core.jobs.training import AdaptJob
from forestlens.core.recipes import VARIANTS
from forestlens.engine.commands.summaries import summary
from forestlens.engine.jobs import adapt, train
from forestlens.engine.jobs import map as map_job
from forestlens.engine.sources import Imagery
from forestlens.engine.training.charts import save_charts
from forestlens.engine.training.folder import read_folder
from forestlens.engine.training.scene_reader import SceneReader
from forestlens.models.correction import load_corrector
from forestlens.models.inference import load_predictor
from forestlens.models.training.loop import Schedule, Trainer
from forestlens.models.training.sampling import PatchSampler
from forestlens.models.training.scenes import TrainingScene
from forestlens.models.training.scoring import predict_scene, score
from forestlens.models.training.starting import starting_model
from forestlens.models.training.tasks import ModelTask

CHECKS = Path(__file__).with_name("alpine_checks.csv")  # model-labelled, and outside the training data


SITES = {
    ("forests", "test"): {"ky_carter": "Carter Caves", "bc_kootenay": "Kootenay"},
    ("canopy", "test"): {"flair_d034z4": "Hérault", "flair": "Elsewhere in France", "neon": "NEON"},
    ("forests", "val"): {"ky_natural": "Natural Bridge", "nz": "Wellington", "denmark": "Denmark"},
}
"""By how a site's name begins."""


@dataclasses.dataclass(frozen=True)
class Bench:
    data: Path
    model: Path
    work: Path
    pictures: Path

    def scenes(self, folder: str, split: str) -> list[TrainingScene]:
        grounds = (SceneReader(one, ModelCard("")) for one in read_folder(self.data / folder / split))
        return [scene for ground in grounds if ground.files.measured for scene in ground.scenes()]

    def forest(self, image: Path, grid: Grid) -> np.ndarray:
        """Where the final map has forest."""
        out = Path(tempfile.mkdtemp(dir=self.work)) / "run"
        run = map_job.run(image=[str(image)], bounds=grid.bounds, model=str(self.model), out=out)
        with rasterio.open(Path(run["run"]) / "forest_type.tif") as file:
            return np.isin(file.read(1), (1, 2, 3))


def heights(bench: Bench) -> None:
    predictor, corrector = load_predictor(bench.model), load_corrector(bench.model)
    for (folder, split), names in SITES.items():
        scenes = [
            dataclasses.replace(scene, source=next(names[key] for key in names if scene.site.startswith(key)))
            for scene in bench.scenes(folder, split)
        ]
        scores = score(predictor, corrector, scenes)
        for name, tally in {f"{folder}/{split}": scores.overall, **scores.sources}.items():
            result = tally.result()
            th, tcd = result["th"], result["tcd"]
            line = (
                f"{name}, {result['hectares']:.1f} ha: TH RMSE {th['rmse']:.2f} m, bias {th['bias']:+.2f} m"
            )
            line += f"; TCD RMSE {tcd['rmse']:.1f} %, bias {tcd['bias']:+.1f} %"
            line += f"; presence {result['presence_by_rules']['accuracy']:.3f}"
            if ranges := result.get("th_range"):
                line += f"; {ranges['within']:.0%} within a range of ±{ranges['half_width']:.1f} m"
            print(line, flush=True)
        save_charts(str(bench.pictures / f"{folder}-{split}.png"), scores.sources)


def steadiness(bench: Bench) -> None:
    """The mean height of each site of `forests` that was not trained on, as its image is treated."""
    treatments = {
        "as it is": lambda image: image,
        "JPEG": _as_jpeg,
        "softened": lambda image: ndimage.gaussian_filter(image, (0, 0.8, 0.8)),
        "brightened": lambda image: (image * 1.25).clip(0, 255).astype(np.uint8),
    }
    predictor, scenes = load_predictor(bench.model), bench.scenes("forests", "test")
    scenes += bench.scenes("forests", "val")
    for site in dict.fromkeys(scene.site for scene in scenes):
        means = {}
        for name, treat in treatments.items():
            treated = (dataclasses.replace(one, image=treat(one.image)) for one in scenes if one.site == site)
            th = [predict_scene(predictor, one, 16)["th"][0, one.known] for one in treated]
            means[name] = np.concatenate(th).mean()
        each = ", ".join(f"{name} {mean:.1f}" for name, mean in means.items())
        print(f"{site}: {np.ptp(list(means.values())):.1f} m apart ({each})", flush=True)


def _as_jpeg(image: np.ndarray) -> np.ndarray:
    Image.fromarray(image.transpose(1, 2, 0)).save(stored := io.BytesIO(), "JPEG", quality=75)
    return np.array(Image.open(stored)).transpose(2, 0, 1)


def birgisch(bench: Bench) -> None:
    """The final map against the forest of the national map."""
    path = bench.data / "swiss-masks" / "birgisch_forest.tif"
    with rasterio.open(path) as file:
        outlines = file.read(1)
    mapped = bench.forest(path.with_name("birgisch_rgb.tif"), Grid.covering("EPSG:2056", *_bounds(path)))
    print(
        f"Forest found: {mapped[outlines == 1].mean():.1%}; false forest: {mapped[outlines == 0].mean():.1%}"
    )


def alps(bench: Bench) -> None:
    figure = Figure((14, 14), layout="constrained")
    _, *checks = csv.reader(CHECKS.read_text(encoding="utf-8").splitlines())
    for axes, (name, what, *numbers) in zip(figure.subplots(-(-len(checks) // 3), 3).flat, checks):
        *bounds, forest = map(int, numbers)
        image, box = bench.data / "swiss-alps" / f"{name}.tif", Grid("EPSG:2056", *bounds)
        around = Grid.covering(box.crs, *_bounds(image)).overlap(box.grown(80)) or box
        mapped = bench.forest(image, around)
        share = (mapped[around.slices(box)] == forest).mean()
        print(line := f"{name}, {what}: {share:.1%} {'forest' if forest else 'non-forest'}")
        extent = (around.west, around.east, around.south, around.north)
        axes.imshow(Imagery.open(image, 0.5).read(around)[0].transpose(1, 2, 0), extent=extent)
        axes.contourf(mapped, [0.5, 1], extent=extent, origin="upper", colors=["#f0e442"], alpha=0.25)
        axes.fill(
            *zip(*[(bounds[x], bounds[y]) for x, y in ((0, 1), (2, 1), (2, 3), (0, 3))]), fill=False, ec="w"
        )
        axes.set(title=line.replace(": ", "\n"), xticks=[], yticks=[])
    figure.savefig(bench.pictures / "alps.png")


def _bounds(path: Path) -> tuple[float, ...]:
    with rasterio.open(path) as file:
        return tuple(file.bounds)


def familiarity(bench: Bench) -> None:
    """On imagery outside the training data. Snow and coarseness are simulated."""
    susch = Imagery.open(bench.data / "swiss-alps" / "susch.tif", 0.5)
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
    for path in sorted((bench.data / "canopy" / "test").glob("flair*_rgb.tif")):
        west, south, *_ = map(int, _bounds(path))
        grid = Grid("EPSG:2154", west + 2, south + 2, west + 98, south + 98)
        rgb = Imagery.open(path, 0.5).read(grid)[0]
        nir = Imagery.open(str(path).replace("_rgb", "_nir"), 0.5, ["nir"], roles="nir").read(grid)[0]
        cases["French test imagery"].append(rgb)
        cases["the same in infrared false colour"].append(np.concatenate([nir, rgb[:2]]))
    for name, images in cases.items():
        batch = np.stack(images)
        scores = load_predictor(bench.model).predict(batch, np.ones_like(batch[:, 0], bool))["familiarity"]
        print(f"{name}: {(scores < 0.5).mean():.0%} unfamiliar")


def _coarsened(image: np.ndarray, factor: int) -> np.ndarray:
    bands, rows, columns = image.shape
    small = image.reshape(bands, rows // factor, factor, columns // factor, factor).mean((2, 4))
    enlarged = [ndimage.zoom(band, factor, order=3, grid_mode=True, mode="reflect") for band in small]
    return np.clip(enlarged, 0, 255).astype(np.uint8)


def adapting(bench: Bench) -> None:
    """A model that has seen no American imagery is adapted to NEON's plots at Ordway-Swisher."""
    for split in ("train", "val"):
        american = shutil.ignore_patterns("neon_*", "idtrees_*")
        shutil.copytree(bench.data / "canopy" / split, bench.work / "european" / split, ignore=american)
    shutil.copy(bench.data / "canopy" / "index.csv", bench.work / "european")
    train.run(data=bench.work / "european", steps=1000, out=str(bench.work / "european.safetensors"))
    images, heights = (
        sorted((bench.data / "canopy" / "train").glob(f"neon_osbs*_{role}.tif")) for role in ("rgb", "height")
    )
    started = time.monotonic()
    result = adapt.run(
        image=images,
        height=heights,
        parent=str(bench.work / "european.safetensors"),
        out=str(bench.work / "adapted"),
    )
    print(summary(AdaptJob, result))
    cut = 1 - result["after"]["th_rmse"] / result["before"]["th_rmse"]
    print(f"TH error cut by {cut:.0%} in {time.monotonic() - started:.0f} s, {result['loss'][-1][0]} steps")


def variants(bench: Bench) -> None:
    """Ten steps on one real patch, with level terrain and labels made from its heights."""
    files = next(one for one in read_folder(bench.data / "canopy" / "train") if one.site == "neon_teak")
    patch = next(SceneReader(files, ModelCard("", "paper")).scenes()).crop(0, 0, 32, 32)
    labels = np.select([patch.height > 20, patch.height > 8, patch.height > 1], [2, 1, 3]).astype(np.uint8)
    for name, recipe in VARIANTS.items():
        terrain = np.full((64, 64), 2000, np.float32) if recipe.terrain else None
        scene = dataclasses.replace(patch, labels=labels, terrain=terrain, tcd=canopy_density(patch.height))
        card = ModelCard(
            "", "paper", RGB, recipe.terrain, recipe.black_box, recipe.single_task, not recipe.black_box
        )
        torch.manual_seed(0)
        model = starting_model(card, recipe, labelled=True, parent=None)
        task = ModelTask(PatchSampler([scene], 32, 1, 0, False), [scene], recipe, pretrain=False)
        losses = Trainer(model, task, Schedule(steps=10, rate=5e-4, muon=False, validations=1)).fit().losses
        print(
            f"{name}: the loss goes from {np.mean(losses[:3]):.2f} to {np.mean(losses[-3:]):.2f}", flush=True
        )


PARTS = {
    part.__name__: part for part in (heights, steadiness, birgisch, alps, familiarity, adapting, variants)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)}; all by default")
    parser.add_argument("--model", type=Path, default=BUNDLED_MODEL, metavar="F", help="another model")
    parser.add_argument("--pictures", type=Path, metavar="DIR", help="keep the plots and maps, to look at")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)}")
    with tempfile.TemporaryDirectory() as work:
        (pictures := arguments.pictures or Path(work)).mkdir(parents=True, exist_ok=True)
        for name in arguments.parts or PARTS:
            print(f"\n## {name}", flush=True)
            PARTS[name](Bench(arguments.data, arguments.model, Path(work), pictures))


if __name__ == "__main__":
    main()

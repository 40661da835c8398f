"""What `change` finds where nothing changed, and where a felling was pasted in, beside what `compare` finds.

python benchmarks/change.py DATA [--model FILE] [--keep DIR] [--large]

None of this ground, and neither the twin nor the felling, was used to settle the method.
"""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import rasterio
from rasterio.transform import Affine
from rasterio.windows import Window
from scipy import ndimage

from forestlens import api

IMAGES = {
    "Susch": ("swiss-alps/susch.tif", 1.0),
    "Chuenihorn": ("swiss-alps/chuenihorn.tif", 0.5),
    "Carter Caves": ("forests/test/ky_carter_caves_rgb.tif", 0.5),
}
"""With where the square is cut: 0.5 is the middle, and 1 the south-east corner, which has Susch's only trees."""
SIDE, FELLING, OPEN_GROUND = 500, 5000**0.5, 30
"""Metres along the side of a square."""


def square_of(path: Path, at: float = 0.5) -> tuple[np.ndarray, dict]:
    with rasterio.open(path) as file:
        side = round(SIDE / file.res[0])
        window = Window(int((file.width - side) * at), int((file.height - side) * at), side, side)
        values = file.read(window=window)
        return values, {"crs": file.crs, "transform": file.window_transform(window), "nodata": file.nodata}


def save(path: Path, values: np.ndarray, place: dict) -> Path:
    count, height, width = values.shape
    with rasterio.open(path, "w", "GTiff", width, height, count, dtype=values.dtype, **place) as file:
        file.write(values)
    return path


def moved(place: dict, east: float, north: float) -> dict:
    return {**place, "transform": Affine.translation(east, north) * place["transform"]}


def best_square(run: api.Run, place: dict, side: float, *, wooded: bool) -> tuple[slice, ...]:
    """The pixels of the input where the run has the most trees, or the lowest ground."""
    with rasterio.open(run.path("th")) as file:
        merit = file.read(1).clip(max=10) * (1 if wooded else -1)
        means = ndimage.uniform_filter(
            np.nan_to_num(merit, nan=-99), round(side) + 10, mode="constant", cval=-99
        )
        x, y = file.xy(*np.unravel_index(means.argmax(), means.shape))
    column, row = (round(each) for each in ~place["transform"] * (x - side / 2, y + side / 2))
    pixels = round(side / place["transform"].a)
    return np.s_[:, row : row + pixels, column : column + pixels]


def fell(pixels: np.ndarray, ground: np.ndarray, run: api.Run, place: dict) -> None:
    """Paste `ground`, mirrored as often as it takes, over the square that has the most trees."""
    felled = pixels[best_square(run, place, FELLING, wooded=True)]
    felled[:] = np.pad(ground, [(0, a - b) for a, b in zip(felled.shape, ground.shape)], "symmetric")


def report(title: str, before: api.Run, after: api.Run) -> None:
    out = after.folder.with_name(f"{after.folder.name}-change")
    found = api.change(before=before, after=after, out=out)
    plain = api.compare(before=before, after=after, out=out / "compare.tif")["areas_ha"]
    keys = "lost_ha", "gained_ha", "doubtful_lost_ha", "doubtful_gained_ha"
    figures = " | ".join(
        f"{area:.2f}" for area in (*(found[key] for key in keys), plain["lost"], plain["gained"])
    )
    print(f"| {title} | {figures} | {100 * (found['agreement']['noise'] or np.nan):.0f} % |", flush=True)


def imagery(data: Path, work: Path, model: Path | None) -> None:
    def mapped(name: str, image: Path) -> api.Run:
        return api.map_forest(work / name, image=image, model=model)

    for name, (file, at) in IMAGES.items():
        pixels, place = square_of(data / file, at)
        first = mapped(name, save(work / f"{name}.tif", pixels, place))
        twin = (pixels * 1.15 + 5).clip(0, 255).astype(np.uint8)
        second = mapped(f"{name} twin", save(work / f"{name} twin.tif", twin, moved(place, 1, 0)))
        report(f"{name}, brightened and moved by 1 m", first, second)
        ground = twin[best_square(first, place, OPEN_GROUND, wooded=False)].copy()
        fell(twin, ground, first, place)
        third = mapped(f"{name} felled", save(work / f"{name} felled.tif", twin, moved(place, 1, 0)))
        report("The same, with 0.5 ha felled", first, third)
    summer, repeat = (data / f"forests/train/ky_red_river_{name}_rgb.tif" for name in ("summer", "repeat"))
    first = mapped(summer.stem, summer)
    report("Red River, two flights", first, mapped(repeat.stem, repeat))
    pixels, place = square_of(repeat)
    fell(pixels, ground, mapped("Red River", save(work / "Red River.tif", pixels, place)), place)
    third = mapped("Red River felled", save(work / "Red River felled.tif", pixels, place))
    report("Its middle, with 0.5 ha felled", first, third)


def height_models(data: Path, work: Path) -> None:
    heights, place = square_of(data / "stands/quesnelCHM.tif")
    first = api.map_forest(work / "Quesnel", height=save(work / "Quesnel.tif", heights, place))
    noise = np.random.default_rng(0).normal(0, 0.5, heights.shape)
    twin = np.where(heights >= 0, (heights * 1.05 + noise).clip(min=0), heights).astype(np.float32)
    for name, title in (
        ("twin", "Quesnel's heights, 5 % taller, noisy and moved by 2 m"),
        ("felled", "The same, with 0.49 ha felled"),
    ):
        path = save(work / f"Quesnel {name}.tif", twin, moved(place, 2, 0))
        report(title, first, api.map_forest(work / path.stem, height=path))
        twin[best_square(first, place, FELLING, wooded=True)] = 0
    years = (data / f"stands/ALS_CHM_CAU_{year}.tif" for year in (2012, 2014))
    report(
        "Cauaxi, lidar of 2012 and 2014",
        *(api.map_forest(work / path.stem, height=path, crs="EPSG:32722") for path in years),
    )


def cost(data: Path, work: Path) -> None:
    """Cauaxi, repeated. A child's peak memory starts from its parent's, so this runs before all else."""
    for repeats in (10, 20):
        runs = [work / f"large-{repeats}-{year}" for year in (2012, 2014)]
        for run in runs:
            with rasterio.open(data / f"stands/ALS_CHM_CAU_{run.name[-4:]}.tif") as file:
                strip, place = (
                    np.tile(file.read(), repeats),
                    {"crs": "EPSG:32722", "transform": file.transform},
                )
            side = strip.shape[2]
            with rasterio.open(
                path := f"{run}.tif", "w", "GTiff", side, side, 1, dtype="float32", **place
            ) as file:
                for top in range(0, side, strip.shape[1]):
                    file.write(strip, window=Window(0, top, side, strip.shape[1]))
            command("map", "--height", path, "--definition", "swisstlm3d-crowns", "--out", run)
        seconds, megabytes = command("change", *runs, "--out", f"{runs[1]}-change")
        print(f"{side**2 / 1e6:.0f} km²: {seconds:.0f} s of one core, {megabytes:.0f} MB", flush=True)


def command(*words: object) -> tuple[float, float]:
    program = Path(sys.executable).with_name("forestlens")
    child = subprocess.Popen(
        [program, *map(str, words)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"forestlens {words[0]} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("--model", type=Path, help="in place of the bundled one")
    parser.add_argument("--keep", type=Path, help="a new folder in which the images and maps stay")
    parser.add_argument("--large", action="store_true", help="measure time and memory instead")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        (work := arguments.keep or Path(scratch)).mkdir(parents=True, exist_ok=True)
        if arguments.large:
            return cost(arguments.data, work)
        print("| | Lost | Gained | Doubtful loss | Doubtful gain | `compare`: lost | gained | Noise |")
        print("|---" * 8 + "|")
        imagery(arguments.data, work, arguments.model)
        height_models(arguments.data, work)


if __name__ == "__main__":
    main()

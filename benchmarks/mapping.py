"""How fast a map is made, and in how much memory: python benchmarks/mapping.py IMAGE [PART ...] [--model FILE]

IMAGE is real imagery at 0.25 m of at least 1 km². Each figure is of a whole command in a process of its own.

    image     IMAGE as it is, against the paper's network called plainly just before
    large     100 km², of IMAGE repeated as JPEG GeoTIFF tiles, against the same
    hectare   one hectare of IMAGE, against the import of torch
    paper     the paper's network, untrained, on 1 and 10 km²
    qgis      from the click to the drawn map; needs scripts/setup --qgis

All parts take about a quarter of an hour, on Linux.
"""

from __future__ import annotations

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import rasterio
from rasterio.transform import from_origin
from rasterio.windows import Window

ROOT = Path(__file__).resolve().parent.parent
WEST, NORTH = 2_600_000, 1_200_000

# These run apart, as a child's peak memory starts from its parent's.
BASELINE = """
import time, torch
from forestlens.models.paper import PaperNet
inputs = torch.rand(1, 3, 4000, 4000) * 255, torch.ones(1, 1, 4000, 4000), torch.rand(1, 1, 2000, 2000) * 2000
network, times = PaperNet().eval(), []
with torch.no_grad():
    for _ in range(2):
        started = time.perf_counter()
        network(*inputs)
        times.append(time.perf_counter() - started)
print(min(times))
"""
SEEDED_PAPER_MODEL = """
import sys
from forestlens.core.card import BUNDLED_MODEL, ModelCard
from forestlens.models.correction import Corrector, LinearCorrection
from forestlens.models.model import Model
card = ModelCard("Untrained", "paper", terrain=True, corrects=True)
Model(card, Corrector(LinearCorrection()), Model.load(BUNDLED_MODEL).familiarity).save(sys.argv[1])
"""


class Measured(NamedTuple):
    output: str
    seconds: float
    cpu_seconds: float
    gigabytes: float


def measured(*command: object) -> Measured:
    started = time.perf_counter()
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, text=True) as child:
        output = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"This failed: {command}")
    cpu_seconds = usage.ru_utime + usage.ru_stime
    return Measured(output, time.perf_counter() - started, cpu_seconds, usage.ru_maxrss * 1024 / 1e9)


def forestlens(*arguments: object) -> Measured:
    return measured(Path(sys.executable).with_name("forestlens"), *arguments, "--json")


def baseline_now() -> float:
    """A shared machine's pace drifts, so each part has its own."""
    plain = measured(sys.executable, "-c", BASELINE)
    print(f"Baseline: {float(plain.output):.1f} s per km², {plain.gigabytes:.2f} GB", flush=True)
    return float(plain.output)


def report(title: str, baseline: float, *arguments: object) -> None:
    command = forestlens(*arguments)
    run = json.loads(command.output)
    km2 = sum(run["areas_ha"].values()) / 100
    megabytes = sum(path.stat().st_size for path in Path(run["run"]).rglob("*")) / 1e6
    print(
        f"{title}, {km2:.1f} km²: {command.seconds / km2:.2f} s per km² ({command.cpu_seconds / km2:.2f} of CPU), "
        f"{baseline * km2 / command.seconds:.1f} × the baseline, {command.gigabytes:.2f} GB, "
        f"{megabytes / km2:.0f} MB per km² on disk; steps in s: {run['timings']}",
        flush=True,
    )


def one_hectare(image: Path, out: Path, model: list[object]) -> Measured:
    """In the middle of the image. The first command with a model other than the bundled one makes its graph."""
    with rasterio.open(image) as source:
        east, north = map(round, source.xy(source.height // 2, source.width // 2))
    return forestlens(
        "map", "--image", image, "--bounds", east, north, east + 100, north + 100, *model, "--out", out
    )


def tiles(image: Path, folder: Path, columns: int, rows: int) -> Path:
    """Square kilometres of `image`, repeated."""
    folder.mkdir()
    profile = {
        "compress": "jpeg",
        "photometric": "ycbcr",
        "jpeg_quality": 90,
        "tiled": True,
        "crs": "EPSG:2056",
    }
    with rasterio.open(image) as source:
        across, distinct = source.width // 4000, (source.width // 4000) * (source.height // 4000)
        for number in range(columns * rows):
            path = folder / f"{number}.tif"
            place = from_origin(WEST + number % columns * 1000, NORTH - number // columns * 1000, 0.25, 0.25)
            if number < distinct:
                window = Window(number % across * 4000, number // across * 4000, 4000, 4000)
                with rasterio.open(
                    path, "w", "GTiff", 4000, 4000, 3, dtype="uint8", transform=place, **profile
                ) as tile:
                    tile.write(source.read([1, 2, 3], window=window))
            else:
                with rasterio.open(shutil.copy(folder / f"{number % distinct}.tif", path), "r+") as tile:
                    tile.transform = place
    return folder


def whole_image(image: Path, folder: Path, model: list[object]) -> None:
    one_hectare(image, folder / "first", model)
    report(image.name, baseline_now(), "map", "--image", image, *model, "--out", folder / "run")


def large(image: Path, folder: Path, model: list[object]) -> None:
    one_hectare(image, folder / "first", model)
    source, run, baseline = tiles(image, folder / "tiles", 10, 10), folder / "run", baseline_now()
    report("Tiles", baseline, "map", "--image", source, *model, "--out", run)
    edit = "--set", "min_area=5000", "--out", folder / "edit"
    report("Regenerate with a minimum area", baseline, "regenerate", run, *edit)


def hectare(image: Path, folder: Path, model: list[object]) -> None:
    """Medians of five, in turns, after one of each that is not counted."""
    pairs = [
        (
            one_hectare(image, folder / f"run{turn}", model)[1:],
            measured(sys.executable, "-c", "import torch")[1:],
        )
        for turn in range(6)
    ]
    (seconds, cpu_seconds, gigabytes), torch = np.median(pairs[1:], axis=0)
    print(
        f"One hectare: {seconds:.2f} s, {seconds / torch[0]:.2f} × the import of torch "
        f"({cpu_seconds / torch[1]:.2f} by CPU time), {gigabytes:.2f} GB",
        flush=True,
    )


def paper(image: Path, folder: Path, _: list[object]) -> None:
    baseline = baseline_now()
    model = folder / "paper.safetensors"
    measured(sys.executable, "-c", SEEDED_PAPER_MODEL, model)
    for columns, rows in ((1, 1), (2, 5)):
        km2, shape = columns * rows, (columns * 2000, rows * 2000)
        dem, place = folder / f"dem{km2}.tif", from_origin(WEST, NORTH, 0.5, 0.5)
        with rasterio.open(dem, "w", "GTiff", *shape, 1, "EPSG:2056", place, "float32", tiled=True) as file:
            file.write(np.broadcast_to(np.linspace(1000, 2000, file.width, dtype="float32"), file.shape), 1)
        inputs = (
            "--image",
            tiles(image, folder / f"paper{km2}", columns, rows),
            "--dem",
            dem,
            "--model",
            model,
        )
        report("The paper's network", baseline, "map", *inputs, "--out", folder / f"paper-run{km2}")


def qgis(image: Path, folder: Path, _: list[object]) -> None:
    baseline = baseline_now()
    plugins = folder / "profiles" / "default" / "python" / "plugins"
    plugins.mkdir(parents=True)
    (plugins / "forestlens").symlink_to(ROOT)
    variables = {
        "PATH": f"/usr/bin:{os.environ['PATH']}",
        "FORESTLENS_SCRIPTS": str(ROOT / "scripts" / "in_qgis"),
        "FORESTLENS_BENCHMARK": str(tiles(image, folder / "view", 1, 1).with_name("clicks.json")),
    }
    # As at every start but the very first, the plugin is already compiled.
    measured("/usr/bin/python3", "-m", "compileall", "-q", ROOT / "core", ROOT / "ui", *ROOT.glob("*.py"))
    script = ROOT / "benchmarks" / "mapping_in_qgis.py"
    command = ["xvfb-run", "-a", "qgis", "--nologo", "--profiles-path", folder, "--code", script]
    subprocess.run(
        command, env={**os.environ, **variables}, check=True, timeout=300, stderr=subprocess.DEVNULL
    )
    found = json.loads((folder / "clicks.json").read_text())
    print(f"Loading the plugin: {found['start'] * 1e3:.0f} ms")
    first, *later = found["clicks"]
    print(
        f"From the click to a drawn map of 25 ha: {first:.2f} s at first, then {np.median(later):.2f} s "
        f"({min(later):.2f} to {max(later):.2f}), {np.median(later) / baseline:.3f} of the baseline's km²"
    )


PARTS = {"image": whole_image, "large": large, "hectare": hectare, "paper": paper, "qgis": qgis}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("image", type=Path)
    parser.add_argument("parts", nargs="*", metavar="part")
    parser.add_argument("--model", help="in place of the bundled one, for image, large and hectare")
    chosen = parser.parse_intermixed_args()
    if unknown := set(chosen.parts) - PARTS.keys():
        parser.error(f"there is no part {unknown.pop()}")
    # As in an installed engine, the code is compiled, even where Python is told to write no bytecode.
    measured(
        sys.executable, "-m", "compileall", "-q", *(ROOT / name for name in ("core", "engine", "models"))
    )
    for name in chosen.parts or PARTS:
        with tempfile.TemporaryDirectory() as scratch:
            PARTS[name](chosen.image, Path(scratch), ["--model", chosen.model] if chosen.model else [])


if __name__ == "__main__":
    main()

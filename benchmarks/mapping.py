"""How fast a map is made, and in how much memory: python benchmarks/mapping.py IMAGE [PART ...]

IMAGE is real imagery at 0.25 m of at least 1 km², which is repeated as JPEG GeoTIFF tiles. The parts are
bundled, paper and qgis. Each figure is of a whole command in a process of its own, and is set against the
paper's network called plainly, just before that part. It takes about a quarter of an hour, on Linux; qgis needs
scripts/setup --qgis.
"""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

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


def measured(*command: object) -> tuple[str, float, float]:
    """Its output, its seconds and its peak memory in GB."""
    started = time.perf_counter()
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, text=True) as child:
        output = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"This failed: {command}")
    return output, time.perf_counter() - started, usage.ru_maxrss * 1024 / 1e9


def baseline_now() -> float:
    """A shared machine's pace drifts, so each part has its own."""
    output, _, memory = measured(sys.executable, "-c", BASELINE)
    print(f"Baseline: {float(output):.1f} s per km², {memory:.2f} GB", flush=True)
    return float(output)


def report(title: str, km2: int, baseline: float, *arguments: object) -> None:
    output, seconds, memory = measured(Path(sys.executable).with_name("forestlens"), *arguments, "--json")
    run = json.loads(output)
    megabytes = sum(path.stat().st_size for path in Path(run["run"]).rglob("*")) / 1e6
    print(
        f"{title}, {km2} km²: {seconds / km2:.2f} s per km², {baseline * km2 / seconds:.1f} × the baseline, "
        f"{memory:.2f} GB, {megabytes / km2:.0f} MB per km² on disk; steps in s: {run['timings']}",
        flush=True,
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


def bundled(image: Path, folder: Path, baseline: float) -> None:
    for columns, rows in ((5, 2), (10, 10)):
        km2 = columns * rows
        source, run = tiles(image, folder / f"tiles{km2}", columns, rows), folder / f"run{km2}"
        report("Bundled model", km2, baseline, "map", "--image", source, "--out", run)
        edit = "--set", "min_area=5000", "--out", folder / f"edit{km2}"
        report("Regenerate with a minimum area", km2, baseline, "regenerate", run, *edit)


def paper(image: Path, folder: Path, baseline: float) -> None:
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
        report("The paper's network", km2, baseline, "map", *inputs, "--out", folder / f"paper-run{km2}")


def qgis(image: Path, folder: Path, baseline: float) -> None:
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


def main() -> None:
    image, *chosen = sys.argv[1:] or sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        for part in (bundled, paper, qgis):
            if part.__name__ in chosen or not chosen:
                part(Path(image), Path(scratch), baseline_now())


if __name__ == "__main__":
    main()

"""How long gridding lidar takes against only reading its points, and in how much memory.

    .venv/bin/python benchmarks/points.py [--tiles 10] [--points 10000000] [--las]

The tiles are made up: wooded slopes at 10 points per m², in flight lines, as LAZ 1.4. Each figure is of a
process of its own, without its start. Reading takes x, y, z and the class from every point, and unpacks nothing
else, as gridding does. Gridding is the whole of `forestlens height-model`. It runs on Linux and macOS.
"""

from __future__ import annotations

import argparse
import json
import math
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import TypeVar

import laspy
import numpy as np
import pyproj

from forestlens.core.progress import SILENT
from forestlens.engine.jobs import height_model
from forestlens.engine.sources.points.files import read_cloud_headers

TARGET_RATIO, TARGET_MEGABYTES = 3, 1500
DENSITY, BANDS = 10, 20
Value = TypeVar("Value")


def write_tile(path: Path, number: int, count: int) -> None:
    """The tiles lie in rows of four."""
    side, rng = math.sqrt(count / DENSITY), np.random.default_rng(number)
    header = laspy.LasHeader(point_format=6, version="1.4")
    header.scales, header.offsets = [0.01] * 3, [2_600_000, 1_200_000, 0]
    header.add_crs(pyproj.CRS("EPSG:2056"))
    with laspy.open(path, "w", header=header) as file:
        for band in range(BANDS):
            lines = np.arange(count // BANDS) / (count // BANDS)
            x = side * (number % 4 + (band + lines * (side * 3 // 1) % 1) / BANDS)
            y = side * (number // 4 + lines) + rng.uniform(0, 0.3, lines.size)
            crowns = 14 + 8 * np.sin(x / 1.7) * np.sin(y / 1.9) + 18 * np.sin(x / 90) * np.sin(y / 70)
            above = crowns.clip(0) * rng.uniform(0.6, 1, x.size) * (rng.random(x.size) > 0.2)
            points = laspy.ScaleAwarePointRecord.zeros(x.size, header=header)
            points.x, points.y = 2_600_000 + x, 1_200_000 + y
            points.z = 800 + 0.3 * x + 40 * np.sin(y / 150) + above + rng.normal(0, 0.03, x.size)
            points.classification = np.where(above > 0, 5, 2).astype(np.uint8)
            file.write_points(points)


def read(folder: Path) -> None:
    for header in read_cloud_headers(folder, None, SILENT):
        for points in header.chunks():
            for values in (points.x, points.y, points.z, points.classification):
                np.asarray(values)


def grid(folder: Path) -> None:
    height_model.run(points=folder, out=folder / "height.tif")


def measured(work: Callable[[Path], None], folder: Path) -> dict[str, float]:
    started, clock = time.process_time(), time.perf_counter()
    work(folder)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return {
        "seconds": round(time.perf_counter() - clock, 1),
        "cpu_seconds": round(time.process_time() - started, 1),
        "peak_megabytes": round(peak),
    }


def apart(work: Callable[..., Value], *arguments: object) -> Value:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiles", type=int, default=10)
    parser.add_argument("--points", type=int, default=10_000_000, help="in each tile")
    parser.add_argument("--las", action="store_true", help="leave the tiles uncompressed")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for number in range(options.tiles):
            apart(write_tile, folder / f"{number}.{'las' if options.las else 'laz'}", number, options.points)
        reading, gridding = (apart(measured, work, folder) for work in (read, grid))
    figures = {
        "points": options.tiles * options.points,
        "reading": reading,
        "gridding": gridding,
        "times_the_reading": {
            key: round(gridding[key] / reading[key], 2) for key in ("seconds", "cpu_seconds")
        },
        "target_times": TARGET_RATIO,
        "target_megabytes": TARGET_MEGABYTES,
    }
    print(json.dumps(figures, indent=2))


if __name__ == "__main__":
    main()

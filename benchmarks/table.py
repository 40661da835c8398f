"""Hectares for 10,000 compartments on 100 km², beside exactextract (`pip install exactextract`).

    .venv/bin/python benchmarks/table.py [--side 10000]

The map is made up, and so are the compartments: one for each hectare, with a corner every 10 m. exactextract gets
the same rasters and outlines, and gives the classes' hectares and the forest's mean height and density. It has no
top height, and writes no file. Each of its two strategies is timed.
"""

from __future__ import annotations

import argparse
import json
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import shapely
from exactextract import exact_extract
from scipy import ndimage

from forestlens import api
from forestlens.core.grid import Grid
from forestlens.core.progress import SILENT
from forestlens.core.run import Run
from forestlens.engine import rasters
from forestlens.engine.dispatch import run_job
from forestlens.engine.geopackage import write_layer


def made_up_map(folder: Path, grid: Grid) -> Run:
    noise = np.random.default_rng(0).standard_normal((1024, 1024), np.float32)
    stands, crowns = (ndimage.gaussian_filter(noise, blur, mode="wrap") for blur in (40, 1.5))
    heights = (8 + 14 * stands / stands.std() + 3 * crowns / crowns.std()).clip(0, 40).round(1)
    with rasters.create(folder / "height.tif", grid, np.float32) as file:
        file.write(np.tile(heights, (-(-grid.width // 1024),) * 2)[: grid.height, : grid.width], 1)
    run = api.map_forest(folder / "run", height=folder / "height.tif", height_unit="m", definition="fao")
    with (
        rasterio.open(run.path("forest_type")) as types,
        rasters.create(folder / "forest.tif", grid, np.uint8) as file,
    ):
        file.write((types.read(1) > 0).astype(np.uint8), 1)
    return run


def made_up_compartments(grid: Grid) -> np.ndarray:
    corners = np.array(list(np.ndindex(grid.width // 100, grid.height // 100))) * 100 + grid.bounds[:2]
    seeds = shapely.multipoints(corners + np.random.default_rng(0).uniform(0, 100, corners.shape))
    whole = shapely.box(*grid.bounds)
    cells = shapely.get_parts(shapely.voronoi_polygons(seeds, extend_to=whole))
    return shapely.segmentize(shapely.intersection(cells, whole), 10)


def by_exactextract(run: Run, features: list[Any], strategy: str) -> np.ndarray:
    """The hectares of closed forest, and the mean height."""
    layers = [str(run.path(name)) for name in ("forest_type", "th", "tcd")]
    types = exact_extract(layers[0], features, ["count", "unique", "frac"], strategy=strategy)
    forest = str(run.folder.with_name("forest.tif"))
    means = exact_extract(layers[1:], features, "weighted_mean", weights=forest, strategy=strategy)
    rows = []
    for counted, measured in zip(types, means):
        found = counted["properties"]
        closed = found["count"] * dict(zip(found["unique"], found["frac"])).get(2, 0) / 1e4
        rows.append([closed, next(v for key, v in measured["properties"].items() if key.startswith("th"))])
    return np.array(rows)


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    started = time.process_time()
    return work(), round(time.process_time() - started, 2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=10_000, help="metres")
    side = parser.parse_args().side
    grid = Grid("EPSG:2056", 2_600_000, 1_200_000, 2_600_000 + side, 1_200_000 + side)
    with tempfile.TemporaryDirectory() as name:
        folder, outlines, seconds = Path(name), made_up_compartments(grid), {}
        run = made_up_map(folder, grid)
        write_layer(folder / "c.gpkg", "c", outlines, "Polygon", grid.crs, {"no": np.arange(len(outlines))})
        job = {"run": run, "polygons": folder / "c.gpkg"}
        run_job("table", job, SILENT)  # loads the libraries, and the files into the system's cache
        ours, seconds["table"] = timed(lambda: run_job("table", job, SILENT))
        _, seconds["table, with the workbook"] = timed(
            lambda: run_job("table", {**job, "out": folder / "t.xlsx"}, SILENT)
        )
        features = [{"type": "Feature", "geometry": shapely.geometry.mapping(one)} for one in outlines]
        for strategy in ("feature-sequential", "raster-sequential"):
            theirs, seconds[f"exactextract, {strategy}"] = timed(
                lambda strategy=strategy: by_exactextract(run, features, strategy)  # type: ignore[misc]
            )
    mine = np.array([[row["CF_ha"], row["mean_height_m"]] for row in ours["rows"]], float)
    hectares, metres = np.nanmax(abs(mine - theirs), axis=0)
    figures = {
        "compartments": len(outlines),
        "km2": grid.km2,
        "cpu_seconds": seconds,
        "largest_difference": {"CF_m2": round(hectares * 1e4, 3), "mean_height_m": round(metres, 3)},
        "sum_less_the_map_m2": round((ours["totals"]["CF_ha"] - run.areas["CF"]) * 1e4, 3),
    }
    print(json.dumps(figures, indent=2))


if __name__ == "__main__":
    main()

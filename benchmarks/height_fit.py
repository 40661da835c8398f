"""The height error of maps from imagery, before and after their heights are set from a few plots.

    .venv/bin/python benchmarks/height_fit.py DATA/forests/test [--model F] [--plots 10] [--draws 21]

Each site is mapped, and gets its own plots: squares of 20 m, drawn at random where the lidar shows forest. Their
top heights are made from that lidar, so they have none of a field crew's errors of height or position. The
plots' own ground is left out of the errors. Each figure is the median of the draws.
"""

from __future__ import annotations

import argparse
import dataclasses
import tempfile
from pathlib import Path

import numpy as np

from forestlens.core.card import BUNDLED_MODEL
from forestlens.core.concepts import tree_height
from forestlens.core.height_fit import HeightFit
from forestlens.core.progress import SILENT
from forestlens.core.run import Run
from forestlens.engine import rasters
from forestlens.engine.canopy_store import CanopyStore
from forestlens.engine.derive.tile import height_errors
from forestlens.engine.dispatch import run_job
from forestlens.engine.sources import HeightFiles, open_heights

SIDE, CELL, TREE = 20, 10, 3


@dataclasses.dataclass(frozen=True)
class BenchmarkSite:
    run: Run
    lidar: np.ndarray
    """Tree height on the run's grid, as the next two."""
    mapped: np.ndarray
    stated_errors: np.ndarray

    @classmethod
    def of(cls, image: Path, model: Path, work: Path) -> BenchmarkSite:
        run = Run.open(
            run_job("map", {"image": image, "model": model, "out": work / image.stem}, SILENT)["run"]
        )
        files = HeightFiles(image.with_name(image.name.replace("_rgb", "_height")), unit="m", gaps="no-data")
        lidar = tree_height(open_heights(files, SILENT).read(run.grid, SILENT))
        with rasters.opened(run.path("th")) as dataset:
            mapped = dataset.read(1)
        errors = height_errors(CanopyStore(run.folder), run.grid, run.about)
        return cls(run, np.where(np.isnan(mapped), np.nan, lidar), mapped, errors)

    def forest_squares(self) -> np.ndarray:
        """The first row and column of each that is measured throughout, and more than half under trees."""
        rows, columns = (side // SIDE for side in self.lidar.shape)
        squares = self.lidar[: rows * SIDE, : columns * SIDE].reshape(rows, SIDE, columns, SIDE)
        forest = np.isfinite(squares).all((1, 3)) & ((squares >= TREE).mean((1, 3)) > 0.5)
        return np.argwhere(forest) * SIDE

    def draw(self, count: int, seed: int, file: Path) -> np.ndarray:
        """Two rows of sums, before and after: pixels, misses, their squares, and those within the stated range."""
        squares, scored, grid = self.forest_squares(), np.isfinite(self.lidar), self.run.grid
        lines = ["plot,x,y,top_height"]
        for number, (row, column) in enumerate(np.random.default_rng(seed).permutation(squares)[:count]):
            plot = np.s_[row : row + SIDE, column : column + SIDE]
            top = self.lidar[plot].reshape(SIDE // CELL, CELL, -1, CELL).max((1, 3)).mean()
            lines.append(f"{number},{grid.west + column + SIDE / 2},{grid.north - row - SIDE / 2},{top:.1f}")
            scored[plot] = False
        file.write_text("\n".join(lines))
        options = {"run": self.run.folder, "file": file, "size": SIDE, "crs": grid.crs}
        fit = HeightFit.from_dict(run_job("fit_heights_preview", options, SILENT)["height_fit"])
        mapped, errors, lidar = self.mapped[scored], self.stated_errors[scored], self.lidar[scored]
        return np.array(
            [_sums(mapped - lidar, errors), _sums(fit.applied(mapped) - lidar, fit.errors(mapped, errors))]
        )


def _sums(misses: np.ndarray, errors: np.ndarray) -> list[float]:
    misses = misses.astype(float)
    return [misses.size, misses.sum(), np.square(misses).sum(), (np.abs(misses) <= errors).sum()]


def in_words(name: str, draws: np.ndarray) -> str:
    bias, squares, within = np.moveaxis(draws[..., 1:] / draws[..., :1], -1, 0)
    rmse = np.sqrt(squares)
    return (
        "{}, {:.1f} ha: TH RMSE {:.2f} → {:.2f} m (draws {:.2f} to {:.2f}), bias {:+.2f} → {:+.2f} m, "
        "within the stated range {:.0%} → {:.0%}"
    ).format(
        name,
        draws[0, 0, 0] / 1e4,
        *np.median(rmse, 0),
        *np.quantile(rmse[:, 1], (0, 1)),
        *np.median(bias, 0),
        *np.median(within, 0),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path, help="with NAME_rgb.tif and NAME_height.tif")
    parser.add_argument("--model", type=Path, default=BUNDLED_MODEL)
    parser.add_argument("--plots", type=int, default=10)
    parser.add_argument("--draws", type=int, default=21)
    arguments = parser.parse_args()
    print(
        f"{arguments.plots} plots of {SIDE} m for each site, made from lidar; median of {arguments.draws} draws"
    )
    sites = []
    with tempfile.TemporaryDirectory() as folder:
        for image in sorted(arguments.folder.glob("*_rgb.tif")):
            site = BenchmarkSite.of(image, arguments.model, work := Path(folder))
            files = (work / f"{image.stem}-{seed}.csv" for seed in range(arguments.draws))
            sites.append(np.array([site.draw(arguments.plots, *each) for each in enumerate(files)]))
            print(in_words(image.stem.removesuffix("_rgb"), sites[-1]), flush=True)
    print(in_words("All sites", np.sum(sites, axis=0)))


if __name__ == "__main__":
    main()

"""The passes over a run's tiles, and its run.json."""

from __future__ import annotations

import collections
import contextlib
import dataclasses
import datetime
import time
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import rasterio

from ...core import changes, modes
from ...core.classes import ABBREVIATIONS, NF, NODATA
from ...core.definition import Definition
from ...core.errors import ForestLensError
from ...core.files import link_or_copy, write_json
from ...core.grid import Grid
from ...core.histogram import SHAPE, Histogram, count_pixels
from ...core.progress import SILENT, Progress
from ...core.rules import EPSILON, break_ties
from ...core.run import FORMAT_VERSION, MANIFEST, About, Run
from ...core.version import __version__
from ...models.correction import load_corrector
from .. import digests, lanes, rasters
from ..kept import Kept
from ..writer import Look, file_tiles, writing
from . import tile as compute
from .looks import LOOKS
from .reclustering import recluster
from .shrubs import source_of

_LANES = 3
"""Tiles at a time. More would only wait for the writer, and each holds about 150 MB."""


def derive(
    folder: Path,
    grid: Grid,
    definition: Definition,
    about: About,
    progress: Progress = SILENT,
    *,
    timings: Mapping[str, float] | None = None,
    parent: Run | None = None,
    mode_count: int | None = None,
) -> None:
    """Make the run in `folder` from its kept values. `timings` are the seconds of the steps before.

    A `parent` is the run that they are shared with. `mode_count` clusters this run's own corrections;
    0 takes the model's centres, and None the parent's.
    """
    started = time.perf_counter()
    about.check(definition)
    if parent:
        digests.check_kept(parent.folder, progress)
    work = _Derivation(folder, grid, definition, about)
    own_centres = bool(mode_count) or (mode_count is None and parent is not None and parent.has_own_modes)
    if parent:
        work.share_unchanged(parent)
        if own_centres and not mode_count:
            work.centres = np.array([mode["centre"] for mode in parent.modes])
    work.classify(progress.part(0, 0.8))
    work.limit_stands(progress.part(0.8, 0.95))
    if mode_count:
        work.centres, work.counts["correction_modes"] = recluster(
            folder, grid, mode_count, progress.part(0.95, 1)
        )
    seconds = {**(timings or {}), "derive": time.perf_counter() - started}
    manifest = {
        "format_version": FORMAT_VERSION,
        "made_by": f"ForestLens {__version__}",
        "created": datetime.datetime.now().astimezone().isoformat(timespec="seconds"),
        "family": parent.family if parent else uuid.uuid4().hex,
        "grid": grid.to_dict(),
        **dataclasses.asdict(about),
        "definition": definition.to_dict(),
        **({"shrub_map": source_of(work.kept)} if work.kept.shrubs.exists() else {}),
        **work.figures(),
        "modes_from": "run" if own_centres else "model",
        "timings": {step: round(value, 3) for step, value in seconds.items()},
    }
    digests.record_digests(folder, progress)
    write_json(folder / MANIFEST, manifest)


class _Derivation:
    def __init__(self, folder: Path, grid: Grid, definition: Definition, about: About) -> None:
        self.folder, self.grid, self.definition, self.about = folder, grid, definition, about
        self.kept = Kept(folder)
        self.corrector = None if about.black_box else load_corrector(self.kept.corrector)
        self.centres = modes.with_neutral(self.corrector.centres) if self.corrector else np.empty((0, 4))
        self.counts: dict[str, np.ndarray] = collections.defaultdict(lambda: np.zeros(256, np.int64))
        self.tiles = file_tiles(grid)
        self.shared: set[str] = set()
        # Stands are measured on all that is kept, so that the extent's edge cuts none short.
        self.limited = definition.min_area > 1 or definition.min_width > 1
        self.parts = [self._with_margin(tile) for tile in self.tiles] if self.limited else self.tiles
        self.unlimited = folder / ".corrected.tif"

    def path(self, layer: str) -> Path:
        return self.folder / f"{layer}.tif"

    def share_unchanged(self, parent: Run) -> None:
        same_density = all(
            getattr(self.definition, key) == getattr(parent.definition, key)
            for key in ("cover_height", "cover_radius")
        )
        for layer in filter(parent.has, ("th", "familiarity", *["tcd"] * same_density)):
            if not digests.is_as_recorded(parent.path(layer)):
                continue  # It is made anew from the kept values.
            link_or_copy(parent.path(layer), self.path(layer))
            LOOKS[layer].write_beside(self.path(layer))
            self.shared.add(layer)

    def classify(self, progress: Progress) -> None:
        """Write all that needs no knowledge of whole stands."""
        looks = {**LOOKS, "correction_modes": Look(modes.legend(self.centres.tolist()))}
        histogram = np.zeros(SHAPE, np.int64)
        pieces = list(zip(self.tiles, self.parts))
        classified = lanes.in_order("derive", self._classified, pieces, _LANES, progress)
        with writing(self.grid, progress) as writer, contextlib.closing(classified):
            for done, (tile, part) in enumerate(pieces):
                progress(done / len(pieces), "Applying the definition")
                layers = next(classified)
                writer.write(
                    self.unlimited, part, layers.pop("corrected"), Look(), self.grid.grown(rasters.BLOCK)
                )
                for layer, values in layers.items():
                    if layer not in self.shared:
                        writer.write(self.path(layer), tile, values, looks[layer])
                if self.corrector:
                    histogram += count_pixels(layers["th"], layers["tcd"])
                    for layer in ("rules", "correction_modes"):
                        self.counts[layer] += rasters.count(layers[layer])
        if self.corrector:
            Histogram(histogram).save(self.folder)

    def _classified(self, piece: tuple[Grid, Grid]) -> compute.Layers:
        """A tile's layers. Only "corrected" covers the margin too."""
        tile, part = piece
        with rasterio.Env():  # GDAL's messages go to the log, not to the terminal
            outside, whole = self._outside(tile), self._layers(part)
            layers = {
                layer: values if layer == "corrected" else _masked(values[(..., *part.slices(tile))], outside)
                for layer, values in whole.items()
            }
            if "familiarity" in self.kept.layers and "familiarity" not in self.shared:
                layers["familiarity"] = _masked(self.kept.read("familiarity", tile), outside)
        if self.corrector:
            th, tcd = layers["th"], layers["tcd"]
            layers["borderline"] = changes.borderline(th, tcd, self.definition, self.about.errors)
            layers["correction_modes"] = modes.nearest_mode(layers["correction"], self.centres)
        return layers

    def limit_stands(self, progress: Progress) -> None:
        """Write the final map, without the stands that are too small or narrow."""
        with rasters.opened(self.unlimited) as unlimited, writing(self.grid, progress) as writer:

            def read(part: Grid) -> np.ndarray:
                return rasters.read(unlimited, part)[0]

            if self.limited:
                from ...core import minimum_sizes  # scipy is slow to import

                standing = minimum_sizes.standing(read, self.parts, self.definition, progress.part(0, 0.5))
            for done, (tile, part) in enumerate(zip(self.tiles, self.parts)):
                final = corrected = _masked(read(tile), self._outside(tile))
                if self.limited:
                    stands = next(standing)[part.slices(tile)]
                    final = np.where(stands | (corrected == NODATA), corrected, np.uint8(NF))
                progress(0.5 + 0.5 * done / len(self.tiles), "Writing the map")
                self.counts["forest_type"] += rasters.count(final)
                writer.write(self.path("forest_type"), tile, final, LOOKS["forest_type"])
                if self.corrector:
                    with rasters.opened(self.path("rules")) as rules:
                        overrides = changes.overrides(rasters.read(rules, tile)[0], corrected, final)
                    writer.write(self.path("overrides"), tile, overrides, LOOKS["overrides"])
        self.unlimited.unlink()
        if not self.counts["forest_type"][:NODATA].any():
            raise ForestLensError("The input has no data in this area; choose an area that it covers.")

    def figures(self) -> dict[str, Any]:
        by_rules = np.bincount(break_ties(np.arange(4)), self.counts["rules"][:4], minlength=4)
        legend = modes.legend(self.centres.tolist())
        return {
            "areas_ha": _hectares(self.counts["forest_type"]),
            "rule_areas_ha": _hectares(by_rules) if self.corrector else {},
            "no_data_ha": int(self.counts["forest_type"][NODATA]) / 1e4,
            "epsilon": float(self.corrector.epsilon) if self.corrector else EPSILON,
            "modes": [
                {"name": entry.name, "centre": centre, "area_ha": int(pixels) / 1e4}
                for entry, centre, pixels in zip(
                    legend, self.centres.tolist(), self.counts["correction_modes"]
                )
            ],
        }

    def _layers(self, part: Grid) -> compute.Layers:
        if self.corrector is None:
            return compute.black_box(self.kept, part)
        return compute.explainable(self.kept, part, self.definition, self.about, self.corrector)

    def _outside(self, tile: Grid) -> np.ndarray | None:
        return ~(self.kept.read("mask", tile)[0] > 0.5) if "mask" in self.kept.layers else None

    def _with_margin(self, tile: Grid) -> Grid:
        """A tile on the extent's edge, carried on over the kept margin."""
        far = self.kept.grid.overlap(self.grid.grown(rasters.BLOCK)) or self.grid
        outer = (*map(min, far.bounds[:2], tile.bounds[:2]), *map(max, far.bounds[2:], tile.bounds[2:]))
        sides = zip(tile.bounds, self.grid.bounds, outer)
        return Grid(tile.crs, *(beyond if side == edge else side for side, edge, beyond in sides))


def _masked(values: np.ndarray, outside: np.ndarray | None) -> np.ndarray:
    if outside is None:
        return values
    return np.where(outside, values.dtype.type(rasters.nodata(values.dtype)), values)


def _hectares(pixels: np.ndarray) -> dict[str, float]:
    return {name: int(count) / 1e4 for name, count in zip(ABBREVIATIONS, pixels)}

"""The passes over a run's tiles, and its run.json."""

from __future__ import annotations

import collections
import contextlib
import dataclasses
import datetime
import time
import uuid
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import rasterio

from ...core import changes, minimum_sizes, modes
from ...core.classes import ABBREVIATIONS, NODATA
from ...core.definition import COVER_KEYS, Definition
from ...core.errors import ForestLensError
from ...core.files import link_or_copy, write_json
from ...core.grid import Grid
from ...core.histogram import SHAPE, Histogram, count_pixels
from ...core.patches import TiledMap
from ...core.progress import SILENT, Progress
from ...core.rules import EPSILON, break_ties
from ...core.run import FORMAT_VERSION, MANIFEST, About, Run
from ...core.text import Message
from ...core.version import __version__
from ...models.correction import load_corrector
from .. import digests, rasters, thread_pools
from ..canopy_store import CanopyStore
from ..writer import file_tiles, writing
from . import tile as compute
from .layer_styles import LAYER_STYLES
from .modes import Effects, own_clusters, write_modes
from .shrubs import source_of

_WITH_MARGIN = ("corrected", "dense")
_TILES_AT_ONCE = 3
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
    not_followed: Sequence[str] = (),
) -> None:
    """Make the run in `folder` from its kept values. `timings` are the seconds of the steps before.

    A `parent` is the run that they are shared with. `mode_count` clusters this run's own corrections;
    0 takes the model's centres, and None the parent's. `not_followed` says what was asked for, and left out.
    """
    started = time.perf_counter()
    about.check(definition)
    if parent:
        digests.check_kept(parent.folder, progress)
    work = _Derivation(folder, grid, definition, about)
    if parent and parent.about.height_fit == about.height_fit:
        work.share_unchanged(parent)
    work.classify(progress.part(0, 0.75))
    work.limit_stands(progress.part(0.75, 0.95))
    own_centres = bool(mode_count) or (mode_count is None and parent is not None and parent.has_own_modes)
    centres: np.ndarray | None
    if mode_count:
        centres = own_clusters(folder, grid, mode_count, progress.part(0.95, 0.97))
    elif parent and own_centres:
        centres = np.array([mode["centre"] for mode in parent.modes])
    else:
        centres = work.corrector.centres if work.corrector else None
        centres = modes.with_neutral(centres) if centres is not None and centres.any() else None
    found = write_modes(folder, grid, work.effects, centres, progress.part(0.97, 1)) if work.corrector else []
    seconds = {**(timings or {}), "derive": time.perf_counter() - started}
    manifest = {
        "format_version": FORMAT_VERSION,
        "made_by": f"ForestLens {__version__}",
        "created": datetime.datetime.now().astimezone().isoformat(timespec="seconds"),
        "family": parent.family if parent else uuid.uuid4().hex,
        "grid": grid.to_dict(),
        **dataclasses.asdict(about),
        "warning_templates": {text: text.to_dict() for text in about.warnings if isinstance(text, Message)},
        "definition": definition.to_dict(),
        "not_followed": list(not_followed),
        **({"shrub_map": source_of(work.store)} if work.store.shrubs.exists() else {}),
        **work.figures(),
        "modes": found,
        "modes_from": "run" if own_centres else "model",
        "timings": {step: round(value, 3) for step, value in seconds.items()},
    }
    digests.record_digests(folder, progress)
    write_json(folder / MANIFEST, manifest)


class _Derivation:
    def __init__(self, folder: Path, grid: Grid, definition: Definition, about: About) -> None:
        self.folder, self.grid, self.definition, self.about = folder, grid, definition, about
        self.store = CanopyStore(folder)
        self.corrector = None if about.black_box else load_corrector(self.store.corrector)
        self.counts: dict[str, np.ndarray] = collections.defaultdict(lambda: np.zeros(256, np.int64))
        self.tiles = file_tiles(grid)
        self.shared: set[str] = set()
        # Stands are measured on all that is kept, so that the extent's edge cuts none short.
        limited = minimum_sizes.has_limits(definition)
        self.parts = [self._with_margin(tile) for tile in self.tiles] if limited else self.tiles
        self.held = {name: TiledMap(self.parts) for name in _WITH_MARGIN}
        self.held |= {name: TiledMap(self.tiles) for name in ("rules", "land")}
        self.effects = Effects(self.tiles)

    def path(self, layer: str) -> Path:
        return self.folder / f"{layer}.tif"

    def share_unchanged(self, parent: Run) -> None:
        same_density = self.definition.agrees_with(parent.definition, COVER_KEYS)
        for layer in filter(parent.has, ("th", "height", "familiarity", *["tcd"] * same_density)):
            if not digests.is_as_recorded(parent.path(layer)):
                continue  # It is made anew from the kept values.
            link_or_copy(parent.path(layer), self.path(layer))
            LAYER_STYLES[layer].write_beside(self.path(layer))
            self.shared.add(layer)

    def classify(self, progress: Progress) -> None:
        """Write all that needs no knowledge of whole stands."""
        histogram = np.zeros(SHAPE, np.int64)
        pieces = list(zip(self.tiles, self.parts))
        classified = thread_pools.in_order("derive", self._classified, pieces, _TILES_AT_ONCE, progress)
        with writing(self.grid, progress) as writer, contextlib.closing(classified):
            for done, (tile, part) in enumerate(pieces):
                progress(done / len(pieces), "Applying the definition")
                layers = next(classified)
                for name in self.held.keys() & layers:
                    self.held[name].write(part if name in _WITH_MARGIN else tile, layers[name])
                for layer in (name for name in layers if name in LAYER_STYLES and name not in self.shared):
                    if layer != "land" or self.definition.max_gap:
                        writer.write(self.path(layer), tile, layers[layer], LAYER_STYLES[layer])
                if self.corrector:
                    histogram += count_pixels(layers["th"], layers["tcd"])
                    self.counts["rules"] += rasters.count(layers["rules"])
                    self.effects.add(tile, layers["effects"], layers["correction"])
        if self.corrector:
            Histogram(histogram).save(self.folder)

    def _classified(self, piece: tuple[Grid, Grid]) -> compute.Layers:
        tile, part = piece
        with rasterio.Env():  # GDAL's messages go to the log, not to the terminal
            outside, whole = self._outside(tile), self._layers(part)
            if self.corrector:
                whole["dense"] = whole["tcd"] >= np.float32(self.definition.closed_cover)
            layers = {
                layer: values
                if layer in _WITH_MARGIN
                else _masked(values[(..., *part.slices(tile))], outside)
                for layer, values in whole.items()
            }
            if "familiarity" in self.store.layers and "familiarity" not in self.shared:
                layers["familiarity"] = _masked(self.store.read("familiarity", tile), outside)
            if self.about.made_height_model and "height" not in self.shared:
                layers["height"] = _masked(self.store.read("height", tile), outside)
        if self.corrector:
            th, tcd = layers["th"], layers["tcd"]
            errors = compute.height_errors(self.store, tile, self.about), self.about.errors[1]
            layers["borderline"] = changes.borderline(th, tcd, self.definition, errors)
        return layers

    def limit_stands(self, progress: Progress) -> None:
        """Write the final map, without what is too small or narrow."""
        held = self.held
        limited = minimum_sizes.limited(
            held["corrected"], held["dense"], self.definition, progress.part(0, 0.7)
        )
        with writing(self.grid, progress) as writer:
            for done, tile in enumerate(self.tiles):
                progress(0.7 + 0.3 * done / len(self.tiles), "Writing the map")
                final = _masked(limited.read(tile), outside := self._outside(tile))
                # What lies outside her polygons lacks no data.
                self.counts["forest_type"] += rasters.count(final if outside is None else final[~outside])
                writer.write(self.path("forest_type"), tile, final, LAYER_STYLES["forest_type"])
                if self.corrector:
                    rules, land, corrected = (
                        held[name].read(tile) for name in ("rules", "land", "corrected")
                    )
                    overrides = changes.overrides(rules, land, corrected, final)
                    writer.write(self.path("overrides"), tile, overrides, LAYER_STYLES["overrides"])
                    self.effects.keep_lasting(tile, corrected, final)
        if not self.counts["forest_type"][:NODATA].any():
            raise ForestLensError("The input has no data in this area; choose an area that it covers.")

    def figures(self) -> dict[str, Any]:
        by_rules = np.bincount(break_ties(np.arange(4)), self.counts["rules"][:4], minlength=4)
        return {
            "areas_ha": _hectares(self.counts["forest_type"]),
            "rule_areas_ha": _hectares(by_rules) if self.corrector else {},
            "no_data_ha": int(self.counts["forest_type"][NODATA]) / 1e4,
            "epsilon": float(self.corrector.epsilon) if self.corrector else EPSILON,
        }

    def _layers(self, part: Grid) -> compute.Layers:
        if self.corrector is None:
            return compute.black_box(self.store, part)
        return compute.explainable(self.store, part, self.definition, self.about, self.corrector)

    def _outside(self, tile: Grid) -> np.ndarray | None:
        return ~(self.store.read("mask", tile)[0] > 0.5) if "mask" in self.store.layers else None

    def _with_margin(self, tile: Grid) -> Grid:
        """A tile on the extent's edge, carried on over the kept margin."""
        far = self.store.grid.overlap(self.grid.grown(rasters.BLOCK)) or self.grid
        outer = (*map(min, far.bounds[:2], tile.bounds[:2]), *map(max, far.bounds[2:], tile.bounds[2:]))
        sides = zip(tile.bounds, self.grid.bounds, outer)
        return Grid(tile.crs, *(beyond if side == edge else side for side, edge, beyond in sides))


def _masked(values: np.ndarray, outside: np.ndarray | None) -> np.ndarray:
    if outside is None:
        return values
    return np.where(outside, values.dtype.type(rasters.nodata(values.dtype)), values)


def _hectares(pixels: np.ndarray) -> dict[str, float]:
    return {name: int(count) / 1e4 for name, count in zip(ABBREVIATIONS, pixels)}

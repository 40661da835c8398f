"""The two passes over a run's tiles: what each place gives by itself, and then what needs whole stands."""

from __future__ import annotations

import collections
import contextlib
import dataclasses
import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import rasterio

from ...core import changes, minimum_sizes
from ...core.classes import ABBREVIATIONS, NODATA
from ...core.definition import COVER_KEYS, Definition
from ...core.errors import ForestLensError
from ...core.files import link_or_copy
from ...core.grid import Grid
from ...core.histogram import SHAPE, Histogram, count_pixels
from ...core.land_use import EFFECTS_OF_WORD, NO_WORD, LandUseEntry
from ...core.patches import TiledMap
from ...core.progress import Progress
from ...core.rules import EPSILON, break_ties
from ...core.run import About, Run
from ...models.exported.corrector import load_graph_corrector
from .. import digests, rasters, thread_pools
from ..canopy_store import CONTEXT_MARGIN
from ..mapping.mapped_ground import StoreWithinMargin
from ..writer import RasterStyle, Writer, file_tiles, writing
from . import tile as compute
from .carrying import CARRIED_LAYERS, CLASSIFIED, CarriedOver, packed
from .land_use import KeptLandUse
from .layer_styles import LAYER_STYLES
from .modes import Effects, sums_by_effect

_WITH_MARGIN = ("corrected", "dense", CLASSIFIED)
_TILES_AT_ONCE = 3
"""Tiles at a time. More would only wait for the writer, and each holds about 150 MB."""


class Derivation:
    def __init__(
        self, folder: Path, grid: Grid, definition: Definition, about: About, land_use: Sequence[LandUseEntry]
    ) -> None:
        self.folder, self.grid, self.definition, self.about = folder, grid, definition, about
        self.store = StoreWithinMargin(folder, grid)
        self.ground = self.store.ground
        self.corrector = None if about.black_box else load_graph_corrector(self.store.corrector)
        self.land_use = KeptLandUse(self.store, land_use) if land_use else None
        self.counts: dict[str, np.ndarray] = collections.defaultdict(lambda: np.zeros(256, np.int64))
        self.tiles = list(filter(self.ground.reaches, file_tiles(grid)))
        self.shared: set[str] = set()
        self.carried: CarriedOver | None = None
        # Stands are measured on all that is kept, so that the extent's edge cuts none short.
        kept = self.store.grid.overlap(grid.grown(CONTEXT_MARGIN)) or grid
        self.far = grid.joined(kept) if minimum_sizes.has_limits(definition) else grid
        self.parts = [self._with_margin(tile) for tile in self.tiles]
        self.held = {name: TiledMap(self.parts) for name in ("corrected", "dense")}
        self.held |= {name: TiledMap(self.tiles) for name in ("rules", "land")}
        self.effects = Effects(self.tiles)
        self.histogram = np.zeros(SHAPE, np.int64)

    def path(self, layer: str) -> Path:
        return self.folder / f"{layer}.tif"

    def take_over(self, parent: Run, added: Grid | None) -> None:
        """Use what still holds of a parent: whole files where it can, else its values away from `added`."""
        reach = compute.reach(self.definition, self.corrector)
        changed = added.grown(CONTEXT_MARGIN + reach) if added else None
        self.carried = CarriedOver.of(parent, self.store, self.grid, self.definition, self.about, changed)
        if added or parent.about.height_fit != self.about.height_fit:
            return
        same_density = self.definition.agrees_with(parent.definition, COVER_KEYS)
        unchanged = ("th", "height", "familiarity", *["tcd"] * same_density)
        for layer in filter(parent.has, (*CARRIED_LAYERS, CLASSIFIED) if self.carried else unchanged):
            if not digests.is_as_recorded(parent.path(layer)):
                continue  # It is made anew from the kept values.
            link_or_copy(parent.path(layer), self.path(layer))
            LAYER_STYLES.get(layer, RasterStyle()).write_beside(self.path(layer))
            self.shared.add(layer)

    def classify(self, progress: Progress) -> None:
        """Write all that needs no knowledge of whole stands."""
        pieces, carried = list(zip(self.tiles, self.parts)), self.carried
        classified = thread_pools.in_order("derive", self._classified, pieces, _TILES_AT_ONCE, progress)
        fill = carried.copy_blocks if carried else None
        with writing(self.grid, progress, fill) as writer, contextlib.closing(classified):
            for done, (tile, part) in enumerate(pieces):
                progress(done / len(pieces), "Applying the definition")
                classes, window, fresh = next(classified)
                for name in self.held.keys() & classes:
                    self.held[name].write(part if name in _WITH_MARGIN else tile, classes[name])
                if CLASSIFIED not in self.shared:
                    writer.write(self.path(CLASSIFIED), part, classes[CLASSIFIED], RasterStyle(), self.far)
                if self.corrector:
                    self.counts["rules"] += rasters.count(classes["rules"])
                    self.effects.codes.write(tile, classes["effects"])
                if window:
                    self._write_fresh(writer, window, fresh)
            if carried:
                for layer, block in itertools.product(carried.layers, carried.blocks(as_they_are=False)):
                    progress()
                    writer.write(self.path(layer), block, carried.read(layer, block), LAYER_STYLES[layer])
        if self.corrector:
            self._save_sums()

    def _write_fresh(self, writer: Writer, window: Grid, layers: compute.Layers) -> None:
        for layer in (name for name in layers if name in LAYER_STYLES and name not in self.shared):
            if layer != "land" or self.definition.max_gap:
                writer.write(self.path(layer), window, layers[layer], LAYER_STYLES[layer])
        if self.corrector:
            self.histogram += count_pixels(layers["th"], layers["tcd"])
            self.effects.sums += sums_by_effect(layers["effects"], layers["correction"])
        if self.corrector and self.carried:  # the parent's sums are added, and hold this ground too
            th, tcd, correction = (self.carried.read(name, window) for name in ("th", "tcd", "correction"))
            self.histogram -= count_pixels(th, tcd)
            self.effects.sums -= sums_by_effect(
                self.carried.classes(window)["effects"] * ~np.isnan(th), correction
            )

    def _save_sums(self) -> None:
        if self.carried:
            self.histogram += Histogram.load(self.carried.parent.folder).counts
            self.effects.sums += self.carried.parent.manifest["correction_sums"]
        Histogram(self.histogram).save(self.folder)

    def _classified(self, piece: tuple[Grid, Grid]) -> tuple[compute.Layers, Grid | None, compute.Layers]:
        """The classes of the whole piece; and the part of its tile that was computed, with all of its layers."""
        tile, part = piece
        redone = (self.carried.redone and self.carried.redone.overlap(part)) if self.carried else part
        with rasterio.Env():  # GDAL's messages go to the log, not to the terminal
            fresh = self._computed(redone) if redone else {}
            if not self.carried:
                return (layers := self._cut(fresh, part, tile)), tile, layers
            classes = self.carried.classes(part)
            if redone:
                for layer, values in classes.items():
                    values[part.slices(redone)] = fresh[layer]
            window = redone.overlap(tile) if redone else None
            return (
                self._cut(classes, part, tile),
                window,
                self._cut(fresh, redone, window) if redone and window else {},
            )

    def _cut(self, layers: compute.Layers, part: Grid, tile: Grid) -> compute.Layers:
        """To the mapped ground of `tile`, but for those that keep their margin."""
        outside = self._outside(tile)
        return {
            layer: values if layer in _WITH_MARGIN else _masked(values[(..., *part.slices(tile))], outside)
            for layer, values in {**layers, CLASSIFIED: packed(layers)}.items()
        }

    def _computed(self, part: Grid) -> compute.Layers:
        if self.corrector is None:
            layers = compute.black_box(self.store, part)
            layers["dense"] = np.zeros(part.shape, bool)
        else:
            layers = compute.explainable(self.store, part, self.definition, self.about, self.corrector)
            layers["dense"] = layers["tcd"] >= np.float32(self.definition.closed_cover)
            errors = compute.height_errors(self.store, part, self.about), self.about.errors[1]
            layers["borderline"] = changes.borderline(layers["th"], layers["tcd"], self.definition, errors)
        if "familiarity" in self.store.layers and "familiarity" not in self.shared:
            layers["familiarity"] = self.store.read("familiarity", part)[0]
        if self.about.made_height_model and "height" not in self.shared:
            layers["height"] = self.store.read("height", part)[0]
        return layers

    def limit_stands(self, progress: Progress) -> None:
        """Write the final map: without what is too small or narrow, and with her word on land use."""
        start = self.held["corrected"], self.held["dense"], self.definition
        by_itself = limited = minimum_sizes.limited(*start, progress.part(0, 0.35 if self.land_use else 0.7))
        if self.land_use:
            limited = self.land_use.limited(*start, progress.part(0.35, 0.7))
        with writing(self.grid, progress) as writer:
            for done, tile in enumerate(self.tiles):
                progress(0.7 + 0.3 * done / len(self.tiles), "Writing the map")
                final = _masked(limited.read(tile), outside := self._outside(tile))
                # What was never mapped lacks no data.
                self.counts["forest_type"] += rasters.count(final if outside is None else final[~outside])
                layers = {"forest_type": final}
                if self.land_use:
                    without = _masked(by_itself.read(tile), outside)
                    word, effects = self.land_use.tally(tile, without, final)
                    self.counts["land_use"] += rasters.count(effects)
                    others = self._overrides(tile, np.where(word == NO_WORD, final, without))
                    layers |= {"land_use": word, "overrides": np.where(effects, effects, others)}
                elif self.corrector:
                    layers["overrides"] = self._overrides(tile, final)
                for layer, values in layers.items():
                    writer.write(self.path(layer), tile, values, LAYER_STYLES[layer])
                if self.corrector:
                    self.effects.keep_lasting(tile, self.held["corrected"].read(tile), final)
        if not self.counts["forest_type"][:NODATA].any():
            raise ForestLensError("The input has no data in this area; choose an area that it covers.")

    def _overrides(self, tile: Grid, final: np.ndarray) -> np.ndarray:
        if self.corrector is None:
            return (final == NODATA) * np.uint8(NODATA)
        rules, land, corrected = (self.held[name].read(tile) for name in ("rules", "land", "corrected"))
        return changes.overrides(rules, land, corrected, final)

    def figures(self) -> dict[str, Any]:
        by_rules = np.bincount(break_ties(np.arange(4)), self.counts["rules"][:4], minlength=4)
        figures = {
            "areas_ha": _hectares(self.counts["forest_type"]),
            "rule_areas_ha": _hectares(by_rules) if self.corrector else {},
            "no_data_ha": int(self.counts["forest_type"][NODATA]) / 1e4,
            "epsilon": float(self.corrector.epsilon) if self.corrector else EPSILON,
            "correction_sums": self.effects.sums.tolist() if self.corrector else [],
        }
        if self.land_use:
            pixels = self.counts["land_use"]
            figures["land_use"] = [dataclasses.asdict(entry) for entry in self.land_use.tallied()]
            figures["land_use_ha"] = {
                key: int(pixels[one.code]) / 1e4 for key, one in EFFECTS_OF_WORD.items()
            }
        return figures

    def _outside(self, tile: Grid) -> np.ndarray | None:
        return None if self.ground.is_rectangle else ~self.ground.inside(tile)

    def _with_margin(self, tile: Grid) -> Grid:
        """A tile on the extent's edge, carried on over the kept margin."""
        sides = zip(tile.bounds, self.grid.bounds, self.far.bounds)
        return Grid(tile.crs, *(beyond if side == edge else side for side, edge, beyond in sides))


def _masked(values: np.ndarray, outside: np.ndarray | None) -> np.ndarray:
    if outside is None or not outside.any():
        return values
    return np.where(outside, values.dtype.type(rasters.nodata(values.dtype)), values)


def _hectares(pixels: np.ndarray) -> dict[str, float]:
    return {name: int(count) / 1e4 for name, count in zip(ABBREVIATIONS, pixels)}

"""From imagery to a block of the network's outputs."""

from __future__ import annotations

import dataclasses
import functools
import math
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import cast

import numpy as np

from ...core.card import ModelCard
from ...core.grid import Grid
from ...core.progress import SILENT, Progress
from ...models.exported.predictor import PIECE, even_spans
from ..canopy_store import BLOCK_SIZE, Values, as_kept, no_values
from ..rasters import nodata
from ..sources import Imagery
from ..sources.crs import union
from . import memory
from .inputs import Inputs
from .map_sources import MapSources
from .runner import Runner, Window

_CELL = 128
"""The squares in which ground is left out if it has no imagery or nobody needs it."""


class NetworkStage:
    """Each window has a margin that covers all that the network sees, so its size changes no value."""

    def __init__(
        self,
        recipe: MapSources,
        card: ModelCard,
        inputs: Inputs,
        km2: float = math.inf,
        cores: int | None = None,
    ) -> None:
        """`km2` is the whole task: a small one is cut into more windows, so that every core has one."""
        self._card, self._inputs = card, inputs
        self._runner = runner = Runner(recipe.model_path, recipe.device, cores)
        self._tile = -(-recipe.tile_size // runner.stride) * runner.stride if recipe.tile_size else None
        self._km2_per_lane = km2 / runner.lanes
        # A block of the paper's network is large, and slow enough to need none read ahead.
        self.blocks_at_once = runner.lanes + (card.network == "compact" or runner.tile is not None)
        self.layers = _layers(card)
        self._thread = threading.local()

    @property
    def device(self) -> str:
        return self._runner.device.name

    @property
    def warnings(self) -> list[str]:
        return [warning] if (warning := self._runner.device.warning) else []

    def context(self, block: Grid) -> Grid:
        return block.snapped(self._runner.stride).grown(self._runner.margin)

    def compute(self, block: Grid, needs: Callable[[Grid], bool], progress: Progress) -> Values:
        context = self.context(block)
        read = self._read(block, progress)
        known = _on_metres(_cut(read.valid, context, block), block)
        if read.terrain is not None:
            known &= _on_metres(np.isfinite(_cut(read.terrain, context, block)), block)
        busy = [cell.bounds for cell in block.tiles(_CELL) if known[block.slices(cell)].any() and needs(cell)]
        tiles = self._tiles(Grid.covering(block.crs, *union(busy))) if busy else []
        windows = [_window(read, context, tile.grown(self._runner.margin)) for tile in tiles]
        values = no_values(self.layers, block)
        for tile, outputs in zip(tiles, self._answers(tiles, windows, progress)):
            core = tile.overlap(block) or tile
            for key, output in outputs.items():
                values[key][(..., *block.slices(core))] = as_kept(key, output[(..., *tile.slices(core))])
        del read, windows
        memory.give_back()
        if not known.all():
            for array in values.values():
                np.copyto(array, array.dtype.type(nodata(array.dtype)), where=~known)
        return values

    def seconds_per_km2(self) -> float:
        runner = self._runner
        side = 256 if self._card.network == "compact" else 96
        windows = [self._grey(side + 2 * runner.margin)] * (runner.batch if runner.tile else runner.lanes)
        list(runner.run(windows, SILENT))  # the first time tunes the kernels
        started = time.perf_counter()
        list(runner.run(windows, SILENT))
        seconds = (time.perf_counter() - started) / len(windows)
        margins, usual = 2.0 * runner.margin, runner.tile or PIECE
        if self._card.network == "paper" and not runner.tile:  # about half of its layers cover the margin
            margins, usual = 1.1 * runner.margin, BLOCK_SIZE
        return seconds * ((usual + margins) / (side + margins)) ** 2 * 1e6 / usual**2

    def _answers(self, tiles: list[Grid], windows: list[Window], progress: Progress) -> Iterable[Values]:
        """The paper's network sees so far that it pays to go on from this thread's last tile."""
        edge, flow = vars(self._thread).pop("last", (None, None))
        if len(tiles) != 1 or self._runner.tile or self._card.network != "paper":
            del flow
            return self._runner.run(windows, progress)
        (tile,) = tiles
        if edge != (tile.west, tile.east, tile.north):
            flow = self._runner.flow(tile.width)
        answers = list(self._runner.run(windows, progress, flow))
        self._thread.last = (tile.west, tile.east, tile.south), flow
        return answers

    def _tiles(self, part: Grid) -> list[Grid]:
        stride = self._runner.stride
        part = part.snapped(stride)
        if size := self._tile or self._runner.tile:
            return sorted(part.tiles(size), key=lambda tile: tile.shape)  # alike ones make a batch
        strips = _strips(part, self._lanes_for(part), stride)
        return (
            strips if self._card.network == "paper" else [one for strip in strips for one in _pieces(strip)]
        )

    def _lanes_for(self, part: Grid) -> int:
        return min(max(1, math.ceil(part.km2 / self._km2_per_lane - 0.2)), self._runner.lanes)

    def _read(self, block: Grid, progress: Progress) -> Window:
        context, read = (
            self.context(block),
            functools.partial(cast(Imagery, self._inputs.imagery).read, progress=progress),
        )
        if (count := self._lanes_for(block)) == 1:
            image, valid = read(context)
        else:  # there are too few other blocks to keep the cores busy meanwhile
            with ThreadPoolExecutor(count) as pool:
                image, valid = (
                    np.concatenate(parts, -2) for parts in zip(*pool.map(read, _strips(context, count, 1)))
                )
        terrain = self._inputs.surfaces["dem"].read(context, progress) if self._card.terrain else None
        if valid.all():
            valid = np.broadcast_to(True, valid.shape)
        memory.give_back()
        return Window(image, valid, terrain)

    def _grey(self, side: int) -> Window:
        card = self._card
        shape = (round(side / card.pixel_size),) * 2
        terrain = np.zeros((round(side / card.terrain_pixel_size),) * 2, np.float32) if card.terrain else None
        return Window(np.full((len(card.bands), *shape), 100, np.uint8), np.ones(shape, bool), terrain)


def _layers(card: ModelCard) -> dict[str, int]:
    if card.black_box:
        return {"logits": 4, "familiarity": 1}
    density = {"cover": len(card.cover_heights)} if card.cover_heights else {"tcd": 1}
    error = {"th_error": 1} if card.predicts_error else {}
    return {"th": 1, **error, **density, **({"correction": 3} if card.corrects else {}), "familiarity": 1}


def _strips(part: Grid, count: int, step: int) -> list[Grid]:
    """About equal ones from north to south, each a multiple of `step` high."""
    cuts = sorted({part.south + round(part.height * n / count / step) * step for n in range(count + 1)})
    return [dataclasses.replace(part, south=south, north=north) for south, north in zip(cuts, cuts[1:])][::-1]


def _pieces(part: Grid) -> list[Grid]:
    """Those that a graph computes at once. Any core may take each, and its answer is kept while in the cache."""
    return [
        Grid(part.crs, part.west + x.start, part.south + y.start, part.west + x.stop, part.south + y.stop)
        for y in even_spans(part.height, PIECE)
        for x in even_spans(part.width, PIECE)
    ]


def _cut(array: np.ndarray, whole: Grid, part: Grid) -> np.ndarray:
    """`part` of an array that covers `whole` with a whole number of pixels to the metre."""
    scale = array.shape[-1] // whole.width
    rows, columns = (slice(span.start * scale, span.stop * scale) for span in whole.slices(part))
    return array[..., rows, columns]


def _window(read: Window, whole: Grid, part: Grid) -> Window:
    terrain = None if read.terrain is None else _cut(read.terrain, whole, part)
    return Window(_cut(read.image, whole, part), _cut(read.valid, whole, part), terrain)


def _on_metres(valid: np.ndarray, grid: Grid) -> np.ndarray:
    """The square metres of which at least half is valid."""
    if valid.all():
        return np.ones(grid.shape, bool)
    scale = valid.shape[1] // grid.width
    count = sum(
        valid[row::scale, column::scale].astype(np.uint8) for row in range(scale) for column in range(scale)
    )
    return np.asarray(count) >= scale * scale / 2

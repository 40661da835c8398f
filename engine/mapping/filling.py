"""Filling kept/ on this computer."""

from __future__ import annotations

import errno
import threading
from collections.abc import Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait

import rasterio
from rasterio.errors import RasterioIOError

from ...core.grid import Grid
from ...core.progress import Progress
from ..canopy_store import CanopyStore, Values, no_values
from .plan import Plan
from .stage import Stage


class Queue:
    """Leads each thread down a column of blocks, since a network can go on from the block to the north."""

    def __init__(self, blocks: Sequence[Grid]) -> None:
        in_columns = sorted(blocks, key=lambda block: (-block.width, block.west, -block.north))
        self._waiting = {(block.west, block.north): block for block in in_columns}
        self._begun: set[int] = set()
        self._lock = threading.Lock()

    def after(self, done: Grid | None) -> Grid | None:
        """The block south of `done`; or the first of a column that nobody has begun; or the very last."""
        with self._lock:
            if not self._waiting:
                return None
            if not (done and (corner := (done.west, done.south)) in self._waiting):
                fresh = (corner for corner in self._waiting if corner[0] not in self._begun)
                corner = next(fresh, next(reversed(self._waiting)))
            self._begun.add(corner[0])
            return self._waiting.pop(corner)


def fill(plan: Plan, stage: Stage, store: CanopyStore, blocks: Sequence[Grid], progress: Progress) -> None:
    """A few blocks are under way at once, so that reading, the network and writing overlap."""
    stop = threading.Event()
    shares: dict[Grid, float] = {}
    total = sum(block.km2 for block in blocks)
    queue = Queue(blocks)

    def work() -> None:
        block = None
        while not stop.is_set() and (block := queue.after(block)):
            fill_one(block)

    def fill_one(block: Grid) -> None:
        def note(share: float | None, *_: object) -> None:
            shares[block] = share or 0

        values = stage.compute(block, plan.area.needs, Progress(note, stop.is_set))
        write_block(plan, store, block, values)
        note(1)

    pool = ThreadPoolExecutor(stage.blocks_at_once, "block")
    try:
        waiting = {pool.submit(work) for _ in blocks[: stage.blocks_at_once]}
        while waiting:
            done = sum(block.km2 * share for block, share in shares.copy().items())
            progress(done / total, device=stage.device)
            finished, waiting = wait(waiting, 0.2, FIRST_EXCEPTION)
            for future in finished:
                future.result()
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)  # nothing may write once the folder is given up


def write_block(plan: Plan, store: CanopyStore, block: Grid, values: Values | None) -> None:
    """Write a block, with its share of the outline. Without `values` it holds no data."""
    values = values or no_values(store.block_layers, block)
    if plan.area.outline and "mask" in store.block_layers:
        # Not as its bytes of 0 and 1, which the store would take for steps of a share.
        values = {**values, "mask": plan.area.outline.mask(block).astype(bool)}
    try:
        with rasterio.Env():  # GDAL's messages go to the log, not to the terminal
            store.write(block, values)
    except RasterioIOError as error:  # GDAL says only that a write failed
        raise OSError(errno.ENOSPC, "No space left on device") from error

"""Filling kept/ on a Dask cluster. Workers read the inputs and send values back; only we write the run."""

from __future__ import annotations

import contextlib
import functools
import itertools
import logging
import threading
import time
import uuid
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any, NamedTuple

from ...core.card import read_card
from ...core.errors import ForestLensError
from ...core.grid import Grid
from ...core.progress import SILENT, Progress
from ...core.version import __version__
from ..canopy_store import CanopyStore, Values
from . import threads
from .filling import write_block
from .inputs import Inputs
from .map_sources import MapSources
from .plan import Plan, digest
from .stage import Stage, open_stage

CONNECT_SECONDS = 10
NO_WORKERS_SECONDS = 300
_opening = threading.Lock()


class WorkerOrder(NamedTuple):
    """What a worker needs for any block of one run."""

    token: str
    version: str
    recipe: MapSources
    model_digest: str


class Delivery(NamedTuple):
    values: Values
    device: str
    warnings: list[str]


def fill(
    plan: Plan, store: CanopyStore, blocks: Sequence[Grid], scheduler: str, progress: Progress
) -> tuple[str, list[str]]:
    """Returns the workers' devices and their warnings. Dask redoes the blocks of a worker that dies."""
    order = WorkerOrder(uuid.uuid4().hex, __version__, plan.recipe, digest(plan.recipe.model_path))
    waiting, devices = iter(blocks), set()
    warnings: dict[str, None] = {}
    running: dict[Any, Grid] = {}
    done, last_seen = 0, time.monotonic()
    with _connected(scheduler, progress) as client:
        while done < len(blocks):
            lanes = sum(client.nthreads().values())
            # Only so many are handed out, or finished blocks would pile up in the workers' memory.
            for block in itertools.islice(waiting, max(0, 2 * lanes + 2 - len(running))):
                running[client.submit(_compute, order, block, pure=False)] = block
            if lanes:
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > NO_WORKERS_SECONDS:
                raise ForestLensError(
                    "The cluster at {scheduler} has no workers; start some and run again.",
                    scheduler=scheduler,
                )
            progress(done / len(blocks), "Mapping on the cluster" if lanes else "Waiting for workers")
            finished = [future for future in running if future.done()]
            for future in finished:
                delivery = threads.patiently(future.result, progress, may_hang=True)
                write_block(plan, store, running.pop(future), delivery.values)
                devices.add(delivery.device)
                warnings.update(dict.fromkeys(delivery.warnings))
                done += 1
            if not finished:
                time.sleep(0.05)
    return "+".join(sorted(devices)) or "cpu", list(warnings)


@contextlib.contextmanager
def _connected(scheduler: str, progress: Progress) -> Iterator[Any]:
    try:
        import distributed
    except ImportError:
        raise ForestLensError(
            'A cluster needs Dask; install it in the engine with: pip install "dask[distributed]".'
        ) from None
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # we tell of a loss in one sentence
    progress(0, "Connecting to the cluster")
    connect = functools.partial(distributed.Client, scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    try:
        client = threads.patiently(connect, progress, may_hang=True)
    except (OSError, ValueError):
        raise ForestLensError(
            "No Dask scheduler answers at {scheduler}; start one, and give its address as tcp://HOST:8786.",
            scheduler=scheduler,
        ) from None
    try:
        yield client
    except distributed.KilledWorker:
        raise ForestLensError(
            "Several workers died on the same block; give each at least 2 GB of memory and run again."
        ) from None
    except ImportError as error:
        raise ForestLensError(
            "A worker lacks {error}; install ForestLens on every worker.", error=error.name
        ) from None
    except (CancelledError, distributed.comm.CommClosedError, TimeoutError, ConnectionError):
        raise ForestLensError(
            "The scheduler at {scheduler} was lost; start it and run again.", scheduler=scheduler
        ) from None
    finally:
        with contextlib.suppress(OSError, TimeoutError):
            client.close(timeout=2)


def _compute(order: WorkerOrder, block: Grid) -> Delivery:
    with _opening:
        stage = _stage(order)
    return Delivery(stage.compute(block, lambda _: True, SILENT), stage.device, stage.warnings)


@functools.lru_cache(maxsize=2)
def _stage(order: WorkerOrder) -> Stage:
    from distributed import get_worker

    recipe = order.recipe
    card = read_card(recipe.model_path)
    if order.version != __version__ or order.model_digest != digest(recipe.model_path):
        raise ForestLensError("A worker has another ForestLens or another model; install the same on all.")
    inputs = Inputs.open(recipe, card, SILENT)
    return open_stage(recipe.source, recipe, card, inputs, cores=get_worker().state.nthreads)

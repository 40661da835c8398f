"""Running a network over many windows: side by side on the CPU, in batches on a GPU."""

from __future__ import annotations

import contextlib
import functools
import itertools
import threading
import weakref
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from ...core.card import read_card
from ...core.progress import Progress
from ...core.text import later
from ...models import devices
from ...models.exported.predictor import GraphPredictor
from ..thread_pools import thread_pool, torch_pool
from . import threads

if TYPE_CHECKING:  # these load torch, which the compact network on the CPU does without
    from ...models.inference import Predictor
    from ...models.streamed import Flow, StreamedPredictor

Outputs = dict[str, np.ndarray]

_GPU_BATCH = {"compact": 8, "paper": 2}
_GPU_TILE = 512
_CPU_LANES = {"compact": 4, "paper": 2}
"""Windows at a time. Each lane holds its own input and activations, so this bounds the memory."""
_TELLING_PIXELS = 10_000
"""A window with less imagery than this says too little about a GPU."""

_gpu_lock = threading.Lock()
"""For all runners, as two threads at once crash MPS."""
_trusted: weakref.WeakKeyDictionary[Predictor, bool] = weakref.WeakKeyDictionary()
"""Networks on a GPU that have agreed with the CPU on a real window, and whether at half precision."""


class Window(NamedTuple):
    """With the margin."""

    image: np.ndarray
    valid: np.ndarray
    terrain: np.ndarray | None


class Runner:
    """It never gives up on a GPU's account: it takes smaller batches, then the CPU, and says so.

    A GPU's answers count only once it has agreed with the CPU on a window of the imagery at hand.
    """

    def __init__(self, model: Path, device: str = "auto", cores: int | None = None) -> None:
        cores, network = cores or threads.cores(), read_card(model).network
        self._model, self.lanes = model, min(cores, _CPU_LANES[network])
        self._cpu: GraphPredictor | StreamedPredictor
        if network == "compact":
            self._cpu = GraphPredictor.load(model, helpers=cores - self.lanes)
            self._pool = thread_pool("network", self.lanes)
        else:
            from ...models.streamed import load_streamed

            self._cpu = load_streamed(model)
            self._pool = torch_pool("network", self.lanes, cores // self.lanes)
        self.margin, self.stride = self._cpu.margin, self._cpu.stride
        self.batch, self.half = _GPU_BATCH[network], True
        with contextlib.nullcontext() if device == "cpu" else _gpu_lock:
            self.device = devices.choose_device(device, with_mps=True)
            if self.device.name != "cpu":
                try:
                    self._batched = _load_in_torch(model, self.device.name)
                    self.half = _trusted.get(self._batched, True)
                except RuntimeError as error:
                    self._fall_back(error)

    @property
    def tile(self) -> int | None:
        """The side of a window's core in metres. On the CPU, the larger the better."""
        return None if self.device.name == "cpu" else _GPU_TILE

    def flow(self, width: int) -> Flow:
        """For the paper's network."""
        return cast("StreamedPredictor", self._cpu).flow(width)

    def run(
        self, windows: Sequence[Window], progress: Progress, flow: Flow | None = None
    ) -> Iterator[Outputs]:
        """The outputs (channels, rows, columns) of each window without its margin, in order.

        A single window on the CPU may go on with the `flow` of the one north of it.
        """
        total = len(windows)
        while windows and self.device.name != "cpu":
            outputs = threads.patiently(functools.partial(self._next_batch, windows), progress)
            windows = windows[len(outputs) :]
            progress(1 - len(windows) / total)
            yield from outputs
        if windows:
            yield from self._on_cpu(windows, progress.part(1 - len(windows) / total, 1), flow)

    def _next_batch(self, windows: Sequence[Window]) -> list[Outputs]:
        with _gpu_lock:
            shape = windows[0].valid.shape
            batch = list(
                itertools.takewhile(lambda window: window.valid.shape == shape, windows[: self.batch])
            )
            return self._on_gpu(batch) if self.device.name != "cpu" else []

    def _on_gpu(self, batch: Sequence[Window]) -> list[Outputs]:
        """Nothing, if the batch has to be tried again in the way that is now set."""
        try:
            outputs = self._predict(self._batched, batch, self.half)
        except RuntimeError as error:
            if devices.is_out_of_memory(error) and len(batch) > 1:
                self.batch = len(batch) // 2
            elif self.half and not devices.is_out_of_memory(error):
                self.half = False
            else:
                self._fall_back(error)
                return []
        else:
            if not (fault := self._fault(batch, outputs)):
                return outputs
            if not self.half:
                self._fall_back(fault)
                return []
            self.half = False  # an overflow, or too much rounding
        try:  # outside the first handler, whose traceback holds the memory
            devices.release_memory(self.device.name)
        except RuntimeError as error:
            self._fall_back(error)
        return []

    def _fault(self, batch: Sequence[Window], outputs: Sequence[Outputs]) -> str:
        """Until the GPU is trusted, the fullest window of each batch is computed on the CPU too."""
        if not all(np.isfinite(values).all() for output in outputs for values in output.values()):
            return later("it gave no numbers")
        if _trusted.get(self._batched) != self.half:
            window, output = max(zip(batch, outputs), key=lambda pair: pair[0].valid.sum())
            if not devices.agree(output, self._reference(window)):
                return later("it computes wrongly")
            if window.valid.sum() >= _TELLING_PIXELS:
                _trusted[self._batched] = self.half
        return ""

    def _reference(self, window: Window) -> Outputs:
        """From the weights themselves: a graph in 8 bits rounds more than a sound GPU may."""
        if isinstance(self._cpu, GraphPredictor):
            return self._predict(_load_in_torch(self._model, "cpu"), [window], half=False)[0]
        return self._cpu.predict(*window)

    def _predict(self, predictor: Predictor, batch: Sequence[Window], half: bool) -> list[Outputs]:
        image, valid, terrain = (None if parts[0] is None else np.stack(parts) for parts in zip(*batch))
        outputs = predictor.predict(image, valid, terrain, half=half)  # type: ignore[arg-type]
        core = slice(self.margin, -self.margin)
        return [
            {key: values[index, :, core, core] for key, values in outputs.items()}
            for index in range(len(batch))
        ]

    def _fall_back(self, error: object) -> None:
        self.device = devices.fallen_back(self.device.name, error)

    def _on_cpu(self, windows: Sequence[Window], progress: Progress, flow: Flow | None) -> Iterator[Outputs]:
        count = len(windows)
        predict: Callable[..., Outputs] = self._cpu.predict
        if flow:
            predict = functools.partial(predict, flow=flow)
        shares = [0.0] * count

        def note(index: int, share: float | None, *_: object) -> None:
            shares[index] = share or 0
            progress(sum(shares) / count)

        futures = [
            self._pool.submit(predict, *window, Progress(functools.partial(note, index)))
            for index, window in enumerate(windows)
        ]
        try:
            while futures:  # an answer that has been taken is let go
                yield threads.result(futures[0], progress)
                del futures[0]
        except RuntimeError as error:
            if devices.is_out_of_memory(error):
                raise MemoryError from error
            raise
        finally:
            for future in futures:
                future.cancel()


def _load_in_torch(model: Path, device: str) -> Predictor:
    from ...models.inference import load_predictor

    return load_predictor(model, device)

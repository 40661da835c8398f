"""The paper's network, answering for one window of any size, in little memory."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from ...core.card import read_metadata
from ...core.progress import SILENT, Progress
from .. import files
from ..familiarity import CELL
from ..gaps import Mirrored
from ..inference import finished
from ..model import Model
from .flow import Feed, Flow, Layer, extents
from .graphs import graph_of

_BAND = 8
"""Rows at a time: enough to keep the kernels busy, and few enough to stay in the cache."""
_FAMILIARITY_ROWS = 6 * CELL

Reader = Callable[[slice, slice], np.ndarray]


class StreamedPredictor:
    """`margin` covers all that the network sees, so a pixel's answer is the same in every window.

    A window's corners are multiples of `stride` metres.
    """

    def __init__(self, model: Model) -> None:
        model.eval().requires_grad_(False)
        self.card, self.stride = model.card, model.network.stride
        self._graph, self._familiarity = graph_of(model), model.familiarity
        rows, _ = extents(self._graph.last, self.stride, self.stride)[self._graph.image]
        size = self.card.pixel_size
        reach = max(-rows.start * size, rows.stop * size - self.stride)
        self.margin = math.ceil(reach / self.stride) * self.stride

    def flow(self, width: int) -> Flow:
        """For a column of windows whose answers are `width` metres wide."""
        return Flow(self._graph.last, width, _BAND)

    def predict(
        self,
        image: np.ndarray,
        valid: np.ndarray,
        terrain: np.ndarray | None,
        progress: Progress = SILENT,
        flow: Flow | None = None,
    ) -> dict[str, np.ndarray]:
        """As `Predictor.predict`, but for one window, and the answer is without the margin.

        `flow` is new, or has last answered for the window just north of this one.
        """
        graph, scale = self._graph, round(1 / self.card.pixel_size)
        rows, columns = (side // scale - 2 * self.margin for side in valid.shape)
        outputs: dict[str, np.ndarray] = {}
        done = 0
        flow = flow or self.flow(columns)
        feeds = self._feeds(image, valid, terrain, flow.top)
        bands = flow.bands(rows, feeds, lambda: progress(done / rows))
        with torch.inference_mode():
            for band, values in bands:
                done = band.stop
                for key, part in finished(graph.split(values), self.card).items():
                    if key not in outputs:
                        outputs[key] = np.empty((part.shape[1], rows, columns), np.float32)
                    outputs[key][:, band.start : band.stop] = part[0].numpy()
            outputs["familiarity"] = self._familiar(image, valid, scale, rows, columns)
        return outputs

    def _feeds(
        self, image: np.ndarray, valid: np.ndarray, terrain: np.ndarray | None, top: int
    ) -> dict[Layer, Feed]:
        graph, scale = self._graph, round(1 / self.card.pixel_size)
        feeds = {graph.image: self._feed(Mirrored(image, valid, scale).read, scale, top)}
        if terrain is not None:
            scale = round(1 / self.card.terrain_pixel_size)
            mirrored = Mirrored(terrain[None], np.isfinite(terrain), scale)
            feeds[graph.terrain] = self._feed(mirrored.read, scale, top)
        return feeds

    def _feed(self, read: Reader, scale: int, top: int = 0) -> Feed:
        def feed(*spans: range) -> Tensor:
            shifts = (self.margin - top) * scale, self.margin * scale
            part = read(*(slice(span.start + shift, span.stop + shift) for span, shift in zip(spans, shifts)))
            return torch.from_numpy(np.require(part, requirements="W"))[None]

        return feed

    def _familiar(
        self, image: np.ndarray, valid: np.ndarray, scale: int, rows: int, columns: int
    ) -> np.ndarray:
        feeds = [
            self._feed(lambda *part, array=array: array[(..., *part)], scale)
            for array in (image, valid[None])
        ]
        across, parts = range(-CELL * scale, (columns + CELL) * scale), []
        for top in range(0, rows, _FAMILIARITY_ROWS):
            down = range((top - CELL) * scale, (min(top + _FAMILIARITY_ROWS, rows) + CELL) * scale)
            scores = self._familiarity(*(feed(down, across).float() for feed in feeds), self.card.pixel_size)
            parts.append(scores[0, :, CELL:-CELL, CELL:-CELL].numpy())
        return np.concatenate(parts, 1)


def load_streamed(path: str | Path) -> StreamedPredictor:
    """Loaded once for each file, and safe to share between threads."""
    read_metadata(path)
    return _cached(*files.stamp(path))


@functools.lru_cache(maxsize=2)
def _cached(path: str, *_: int) -> StreamedPredictor:
    return StreamedPredictor(Model.load(path))

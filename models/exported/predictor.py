"""The compact network, answering for one window of any size in little memory."""

from __future__ import annotations

import itertools
import math
from pathlib import Path

import numpy as np

from ...core.card import ModelCard, read_card
from ...core.progress import SILENT, Progress
from .runtime import Run, load_graph
from .sources import MARGIN, STRIDE, network_source

PIECE = 352
"""The longest side that is computed at once, in metres. Longer ones waste less on margins, and hold more."""


class GraphPredictor:
    """`margin` covers all that the network sees, so a pixel's answer is the same in every window.

    A window's corners are multiples of `stride` metres.
    """

    margin, stride = MARGIN, STRIDE

    def __init__(self, card: ModelCard, run: Run) -> None:
        self.card, self._run = card, run

    @classmethod
    def load(cls, path: str | Path, helpers: int = 0) -> GraphPredictor:
        return cls(read_card(path), load_graph(network_source(path), helpers))

    def predict(
        self, image: np.ndarray, valid: np.ndarray, terrain: np.ndarray | None, progress: Progress = SILENT
    ) -> dict[str, np.ndarray]:
        """As `Predictor.predict`, but for one window, and the answer is without the margin."""
        scale = round(1 / self.card.pixel_size)
        rows, columns = (side // scale - 2 * MARGIN for side in valid.shape)
        inputs = {"image": (image, scale), "valid": (valid[None].view(np.uint8), scale)}
        if terrain is not None:
            inputs["terrain"] = terrain[None], 1
        pieces = list(itertools.product(even_spans(rows, PIECE), even_spans(columns, PIECE)))
        outputs: dict[str, np.ndarray] = {}
        for done, piece in enumerate(pieces):
            progress(done / len(pieces))
            answer = self._run({name: _with_margin(*given, piece) for name, given in inputs.items()})
            if len(pieces) == 1:
                return {key: values for key, (values,) in answer.items()}
            for key, (values,) in answer.items():
                if key not in outputs:
                    outputs[key] = np.empty((len(values), rows, columns), np.float32)
                outputs[key][(..., *piece)] = values
        return outputs


def even_spans(length: int, longest: int) -> list[slice]:
    step = STRIDE * math.ceil(length / math.ceil(length / longest) / STRIDE)
    return [slice(start, min(start + step, length)) for start in range(0, length, step)]


def _with_margin(array: np.ndarray, scale: int, piece: tuple[slice, slice]) -> np.ndarray:
    rows, columns = (slice(span.start * scale, (span.stop + 2 * MARGIN) * scale) for span in piece)
    return array[None, :, rows, columns]

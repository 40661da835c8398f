"""A stored correction, ready to apply."""

from __future__ import annotations

import functools
from pathlib import Path

import numpy as np

from ...core.card import read_metadata
from .. import files
from ..correction_record import REACH, CorrectionRecord, corrected_window
from .predictor import even_spans
from .runtime import load_graph
from .sources import STRIDE, correction_source

_STRIP = 240
"""Rows at a time, which bounds the memory."""


class GraphCorrector:
    """It answers as the `Corrector` of the same file does."""

    def __init__(self, path: str | Path) -> None:
        self._record = record = CorrectionRecord.read(path)
        self.epsilon, self.definition, self.centres = record.epsilon, record.definition, record.centres
        self.reach = REACH[record.kind]
        self._weights = files.read_weights(path, "correction")
        self._run = load_graph(correction_source(path))

    def __call__(
        self, th: np.ndarray, tcd: np.ndarray, rules: np.ndarray, image_share: np.ndarray | None = None
    ) -> np.ndarray:
        """As `corrected_window`."""
        return corrected_window(self._propose, th, tcd, rules, image_share)

    def _propose(self, th: np.ndarray, tcd: np.ndarray, cells: np.ndarray) -> np.ndarray:
        margin, strips = -(-self.reach // STRIDE) * STRIDE, []
        for rows in even_spans(th.shape[2], _STRIP):
            above = min(rows.start, margin)
            around = np.s_[:, :, rows.start - above : rows.stop + margin]
            answer = self._run({"th": th[around], "tcd": tcd[around], "cells": cells[around]})["correction"]
            strips.append(answer[:, :, above : above + rows.stop - rows.start])
        return np.concatenate(strips, 2)

    def save(self, path: str | Path) -> None:
        """The weights, not the graph: a run must open with any later release."""
        files.write_weights(path, {"correction": self._weights}, {"correction": self._record.to_dict()})


def load_graph_corrector(path: str | Path) -> GraphCorrector:
    """From a model file, or from a run's copy. It is shared: do not change it."""
    read_metadata(path)
    return _cached(*files.stamp(path))


@functools.lru_cache(maxsize=4)
def _cached(path: str, *_: int) -> GraphCorrector:
    return GraphCorrector(path)

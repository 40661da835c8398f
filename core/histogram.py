"""A run's pixels counted by height and density. Any thresholds' hectares follow from it at once."""

from __future__ import annotations

import dataclasses
import math
import zipfile
from pathlib import Path

import numpy as np

from .definition import KEYS, ORDERED, Definition
from .errors import ForestLensError

FILE_NAME = "histogram.npz"
PER_METRE = 10
SHAPE = (int(KEYS["tree_height"].high) * PER_METRE + 1, 101)
_SLACK = 1e-4  # 0.7 as a 32-bit float is a little under 0.7


def count_pixels(th: np.ndarray, tcd: np.ndarray) -> np.ndarray:
    """Counts in bins of 0.1 m (rows) and 1 % (columns), the steps of the thresholds' controls."""
    rows = np.floor((th * np.float32(PER_METRE) + np.float32(_SLACK)).clip(0, SHAPE[0] - 1))
    bins = rows * SHAPE[1] + np.floor(tcd.clip(0, SHAPE[1] - 1))
    unknown = SHAPE[0] * SHAPE[1]
    return np.bincount(np.fmin(bins, unknown).astype(np.intp).ravel(), minlength=unknown)[:unknown].reshape(
        SHAPE
    )


class Histogram:
    def __init__(self, counts: np.ndarray) -> None:
        self.counts = counts
        self._at_least = counts[::-1, ::-1].cumsum(axis=0).cumsum(axis=1)[::-1, ::-1]

    @classmethod
    def load(cls, run_folder: Path) -> Histogram:
        path = run_folder / FILE_NAME
        try:
            with np.load(path, allow_pickle=False) as content:
                return cls(content["counts"])
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            raise ForestLensError(
                "{path} is missing or damaged; restore it or map the area again.", path=path
            ) from None

    def save(self, run_folder: Path) -> None:
        np.savez_compressed(run_folder / FILE_NAME, counts=self.counts)

    def hectares(self, definition: Definition) -> tuple[float, float, float, float]:
        """By the codes of rules.tif. A threshold between two bins counts as the higher."""
        trees = self._above(definition.tree_height, definition.open_cover)
        dense = self._above(definition.shrub_height, definition.closed_cover)
        both = self._above(definition.tree_height, definition.closed_cover)
        neither = self._above(0, 0) - trees - dense + both
        return neither / 1e4, (trees - both) / 1e4, (dense - both) / 1e4, both / 1e4

    def sensitivity(self, definition: Definition, key: str, values: np.ndarray) -> np.ndarray:
        """Hectares (values, 4) as one threshold takes each of `values`, pushing its partner along."""
        return np.array([self.hectares(_pushed(definition, key, float(value))) for value in values])

    def tallest(self, share: float = 0.99) -> float:
        """The height that this share of the pixels over 1 m stay under."""
        taller = self._at_least[:, 0]
        return float(np.count_nonzero(taller > taller[PER_METRE] * (1 - share))) / PER_METRE

    def _above(self, height: float, cover: float) -> int:
        return int(self._at_least[math.ceil(height * PER_METRE - _SLACK), math.ceil(cover - _SLACK)])


def _pushed(definition: Definition, key: str, value: float) -> Definition:
    changes = {key: value}
    for lower, upper in ORDERED:
        if key in (lower, upper):
            changes = {
                lower: min(getattr(definition, lower), value),
                upper: max(getattr(definition, upper), value),
            }
    return dataclasses.replace(definition, **{**changes, key: value})  # type: ignore[arg-type]

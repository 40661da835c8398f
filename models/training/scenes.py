"""A piece of ground with its imagery and its targets."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

UNKNOWN = 255  # in `labels` and `woody`
WOODLAND = 4  # a label: forest of unknown type


@dataclass(frozen=True, eq=False)
class TrainingScene:
    """All arrays cover the same ground. Targets are on the 1 m grid, the rest at least as fine."""

    name: str
    source: str  # who produced it; scores are given for each source
    site: str  # where it is; sampling is balanced between sites
    image: np.ndarray  # uint8 (bands, H, W)
    valid: np.ndarray  # bool (H, W)
    height: np.ndarray  # float32 metres, NaN where unknown
    terrain: np.ndarray | None = None  # float32 metres, NaN where unknown
    labels: np.ndarray | None = None  # uint8: 0 NF, 1 OF, 2 CF, 3 SF, WOODLAND or UNKNOWN
    woody: np.ndarray | None = None  # uint8: index into WOODY_KINDS, or UNKNOWN
    tcd: np.ndarray | None = None  # float32 per cent, for networks that regress it
    corner: tuple[int, int] = (0, 0)  # west and north
    measured: bool = True  # False where a model, not an instrument, gave the heights

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns, in metres."""
        return self.height.shape[0], self.height.shape[1]

    @property
    def known(self) -> np.ndarray:
        """Where there is something to learn."""
        known = np.isfinite(self.height)
        return known if self.labels is None else known | (self.labels != UNKNOWN)

    @property
    def forest(self) -> np.ndarray:
        """Where the labels say so."""
        if self.labels is None:
            return np.zeros(self.shape, bool)
        return (self.labels >= 1) & (self.labels <= WOODLAND)

    @property
    def wooded(self) -> np.ndarray:
        """Where there are trees by either target."""
        return (self.height >= 3) | self.forest

    def crop(self, top: int, left: int, rows: int, columns: int) -> TrainingScene:
        def cut(array: np.ndarray) -> np.ndarray:
            k = array.shape[-1] // self.shape[1]
            return array[..., top * k : (top + rows) * k, left * k : (left + columns) * k]

        return replace(
            self,
            image=cut(self.image),
            valid=cut(self.valid),
            height=cut(self.height),
            corner=(self.corner[0] + left, self.corner[1] - top),
            tcd=None if self.tcd is None else cut(self.tcd),
            terrain=None if self.terrain is None else cut(self.terrain),
            labels=None if self.labels is None else cut(self.labels),
            woody=None if self.woody is None else cut(self.woody),
        )

    def pieces(self, size: int) -> Iterator[TrainingScene]:
        """Its parts of at most `size` metres that have something to learn."""
        for top in range(0, self.shape[0], size):
            for left in range(0, self.shape[1], size):
                if (piece := self.crop(top, left, size, size)).known.any():
                    yield piece


def hectares(scenes: Iterable[TrainingScene]) -> float:
    return sum(int(scene.known.sum()) for scene in scenes) / 1e4

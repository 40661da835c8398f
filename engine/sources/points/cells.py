"""The highest point and the lowest ground point of each square metre.

A point is packed in one whole number: its z in centimetres, then where in the cell it lies, in sixteenths of
a metre from the west and from the north. The largest of those is the highest point, with its place.
"""

from __future__ import annotations

import tempfile
import weakref
from typing import NamedTuple

import numpy as np

from ....core.grid import Grid
from .classes import GROUND, NOISE, STRUCTURE

STEPS = 16
EMPTY = np.iinfo(np.int32).min
BUILT = EMPTY + 1
"""A cell in which only structures were hit."""
_SIDE_BITS = 7
_SIDE = 1 << _SIDE_BITS
_SQUARE_BYTES = 2 * _SIDE * _SIDE * 4
_SQUARES_AT_ONCE = 512
_HIGHEST = 2**22


class CellPoints(NamedTuple):
    """One point for each cell (rows, columns)."""

    known: np.ndarray
    centimetres: np.ndarray
    right: np.ndarray
    down: np.ndarray
    """Like `right`, in `STEPS` from the cell's north-west corner."""

    @classmethod
    def unpacked(cls, packed: np.ndarray, sign: int = 1) -> CellPoints:
        return cls(packed > BUILT, sign * (packed >> 8), (packed >> 4) & 15, packed & 15)


class Cells:
    """Held by squares in a nameless temporary file, 8 MB for each km², so that any area fits in memory."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._slots: dict[tuple[int, int], int] = {}

    def add(self, xs: np.ndarray, ys: np.ndarray, zs: np.ndarray, roles: np.ndarray) -> None:
        """Points in metres. One on an edge belongs to the cell south-east of it."""
        if not xs.size:
            return
        west, north = int(xs.min() // _SIDE) - 1, int(ys.max() // _SIDE) + 2
        # The nudge keeps a point on an edge there, whatever the scale and offset that it was stored with.
        across = (xs * STEPS - (west * _SIDE * STEPS - 1e-4)).astype(np.int32)
        down = ((north * _SIDE * STEPS + 1e-4) - ys * STEPS).astype(np.int32)
        centimetres = np.floor(zs * 100 + 0.5001).clip(-_HIGHEST, _HIGHEST).astype(np.int32)
        place = ((across & 15) << 4) | (down & 15)
        tops = (centimetres << 8) | place
        tops[roles == STRUCTURE] = BUILT
        tops[roles == NOISE] = EMPTY
        across >>= 4
        down >>= 4
        cells = ((down & (_SIDE - 1)) << _SIDE_BITS) | (across & (_SIDE - 1))
        width = (int(across.max()) >> _SIDE_BITS) + 1
        numbers, slots = _numbered((down >> _SIDE_BITS).astype(np.intp) * width + (across >> _SIDE_BITS))
        cells = slots * (2 * _SIDE * _SIDE) + cells
        ground = np.flatnonzero(roles == GROUND)
        lows = (-centimetres[ground] << 8) | place[ground]
        for first in range(0, numbers.size, _SQUARES_AT_ONCE):
            some = numbers[first : first + _SQUARES_AT_ONCE].tolist()
            keys = [(west + number % width, north - 1 - number // width) for number in some]
            squares = np.stack([self._load(key) for key in keys])
            for at, values in ((cells, tops), (cells[ground] + _SIDE * _SIDE, lows)):
                if numbers.size > _SQUARES_AT_ONCE:
                    at = at - first * 2 * _SIDE * _SIDE
                    within = (at >= 0) & (at < squares.size)
                    at, values = at[within], values[within]
                np.maximum.at(squares.reshape(-1), at, values)
            for key, square in zip(keys, squares):
                self._file.seek(self._slots.setdefault(key, len(self._slots)) * _SQUARE_BYTES)
                self._file.write(square.data)

    def read(self, grid: Grid) -> np.ndarray:
        """The packed tops and ground (2, rows, columns). The ground's z is negated."""
        packed = np.full((2, *grid.shape), EMPTY, np.int32)
        for part in grid.tiles(_SIDE):
            if (key := (part.west // _SIDE, part.south // _SIDE)) in self._slots:
                packed[(..., *grid.slices(part))] = self._load(key)[(..., *part.snapped(_SIDE).slices(part))]
        return packed

    def _load(self, key: tuple[int, int]) -> np.ndarray:
        if key not in self._slots:
            return np.full((2, _SIDE, _SIDE), EMPTY, np.int32)
        self._file.seek(self._slots[key] * _SQUARE_BYTES)
        return np.frombuffer(self._file.read(_SQUARE_BYTES), np.int32).reshape(2, _SIDE, _SIDE)


def _numbered(squares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct values, and each value's index among them. Counting is much quicker than sorting."""
    if squares.max() > 4 * squares.size:
        return np.unique(squares, return_inverse=True)
    present = np.bincount(squares) > 0
    return np.flatnonzero(present), (np.cumsum(present) - 1)[squares]

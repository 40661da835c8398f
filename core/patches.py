"""Connected patches of a map that is held in tiles.

It needs only numpy, as the preview uses it within QGIS, where scipy may be missing.
"""

from __future__ import annotations

import functools
import zlib
from collections.abc import Iterator, Sequence
from typing import Callable

import numpy as np

from .classes import NODATA
from .grid import Grid

_AT_HAND = 16
"""Tiles that are held as they are. A map with more is packed, at some 20 kB for each km²."""


def runs(codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The code and the length of each stretch of equal bytes. A map has few, so they are quick to count and pack."""
    codes = codes.ravel()
    starts = np.concatenate([[0], np.flatnonzero(codes[1:] != codes[:-1]) + 1])[: len(codes)]
    return codes[starts], np.diff(starts, append=len(codes))


def _packed(codes: np.ndarray) -> bytes:
    values, lengths = runs(codes)
    return zlib.compress(lengths.astype(np.uint32).tobytes() + values.tobytes(), 1)


def _unpacked(packed: bytes) -> np.ndarray:
    content = zlib.decompress(packed)
    lengths = np.frombuffer(content, np.uint32, len(content) // 5)
    codes = np.repeat(np.frombuffer(content, np.uint8, offset=lengths.nbytes), lengths.astype(np.intp))
    codes.flags.writeable = False
    return codes


class TiledMap:
    """Bytes on tiles that cover a rectangle."""

    def __init__(self, tiles: Sequence[Grid]) -> None:
        self.tiles = tiles
        self._bounds = np.array([tile.bounds for tile in tiles])
        self._packs = len(tiles) > _AT_HAND
        self._content: dict[Grid, bytes] = {}
        self._unpacked = functools.lru_cache(_AT_HAND)(_unpacked)

    def write(self, tile: Grid, codes: np.ndarray) -> None:
        self._content[tile] = _packed(codes) if self._packs else codes.tobytes()

    def read(self, part: Grid) -> np.ndarray:
        """On any grid, with no data beyond the tiles. It is not to be changed."""
        if part in self._content:
            content = self._content[part]
            return (self._unpacked(content) if self._packs else np.frombuffer(content, np.uint8)).reshape(
                part.shape
            )
        codes = np.full(part.shape, NODATA, np.uint8)
        near = (self._bounds[:, :2] < part.bounds[2:]) & (self._bounds[:, 2:] > part.bounds[:2])
        for tile in (self.tiles[index] for index in np.flatnonzero(near.all(axis=1)).tolist()):
            if shared := tile.overlap(part):
                codes[part.slices(shared)] = self.read(tile)[tile.slices(shared)]
        return codes


class ConnectedPatches:
    """The groups of a mask's pixels that share edges, held as runs along the rows.

    `totals` has a column for each patch: its pixels, and then the sum of each of `weights` over it.
    """

    def __init__(self, mask: np.ndarray, weights: Sequence[np.ndarray] = ()) -> None:
        self._shape, columns = mask.shape, mask.shape[1]
        flat = np.zeros(len(mask) * (columns + 1) + 1, bool)  # a spare column ends each row's last run
        flat[:-1].reshape(-1, columns + 1)[:, 1:] = mask
        edges = np.flatnonzero(flat[1:] != flat[:-1]) + 1
        self._starts, self._ends = starts, ends = edges[::2], edges[1::2]
        first = np.searchsorted(ends, starts - (columns + 1), "right")
        above = np.searchsorted(starts, ends - (columns + 1), "left") - first
        self._of_run = components(
            len(starts), np.repeat(np.arange(len(starts)), above), _ranges(first, above)
        )
        count = int(self._of_run.max(initial=-1)) + 1
        totals = [np.bincount(self._of_run, ends - starts, count)]
        for weight in weights:
            pixels = np.flatnonzero(weight & mask)
            totals.append(np.bincount(self._at(pixels), minlength=count))
        self.totals = np.array(totals, float)

    def sides(self) -> list[np.ndarray]:
        """The patch of each pixel along the north, south, west and east side; -1 for none."""
        rows, columns = self._shape
        across, down = np.arange(columns), np.arange(rows) * columns
        return [self._at(pixels) for pixels in (across, down[-1] + across, down, down + columns - 1)]

    def pixels(self, chosen: np.ndarray) -> np.ndarray:
        """The flat indices of the patches that are `chosen`."""
        runs = chosen[self._of_run]
        starts = self._starts[runs]
        return _ranges(starts - starts // (self._shape[1] + 1) - 1, self._ends[runs] - starts)

    def _at(self, pixels: np.ndarray) -> np.ndarray:
        places = pixels + pixels // self._shape[1] + 1
        runs = np.searchsorted(self._ends, places, "right")
        inside = np.append(self._starts, np.iinfo(np.intp).max)[runs] <= places
        return np.where(inside, np.append(self._of_run, -1)[runs], -1)


def whole_patches(
    tiles: Sequence[Grid], find: Callable[[Grid], ConnectedPatches]
) -> Iterator[tuple[Grid, ConnectedPatches]]:
    """Each tile's patches, whose `totals` include their parts in other tiles."""
    if len(tiles) == 1:
        yield tiles[0], find(tiles[0])
        return
    find = functools.lru_cache(_AT_HAND)(find)
    on_sides, totals, links, count = [], [], [np.empty((2, 0), np.intp)], 0
    open_sides: dict[tuple[int, ...], np.ndarray] = {}
    for tile in tiles:
        patches, (west, south, east, north) = find(tile), tile.bounds
        sides = patches.sides()
        on_sides.append(own := np.setdiff1d(np.concatenate(sides), [-1]))
        totals.append(patches.totals[:, own])
        lines = (west, north, east, north), (west, south, east, south), (west, south, west, north)
        for line, side in zip((*lines, (east, south, east, north)), sides):
            numbers = np.where(side < 0, -1, count + np.searchsorted(own, side))
            if line in open_sides:
                pairs = np.stack([open_sides.pop(line), numbers])
                links.append(np.unique(pairs[:, (pairs >= 0).all(axis=0)], axis=1))
            else:
                open_sides[line] = numbers
        count += len(own)
    whole = components(count, *np.concatenate(links, axis=1))
    joined = np.array([np.bincount(whole, row)[whole] for row in np.concatenate(totals, axis=1)])
    for tile, own in zip(tiles, on_sides):
        patches = find(tile)
        patches.totals[:, own], joined = joined[:, : len(own)], joined[:, len(own) :]
        yield tile, patches


def components(count: int, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """A number for each of `count` nodes, from 0 on, which those share that links from `one` to `other` join."""
    roots = np.arange(count)
    while len(one):
        roots[np.maximum(one, other)] = np.minimum(one, other)
        while not np.array_equal(further := roots[roots], roots):
            roots = further
        one, other = roots[one], roots[other]
        one, other = one[one != other], other[one != other]
    return (np.cumsum(roots == np.arange(count)) - 1)[roots]


def _ranges(starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """`range(start, start + length)` for each, one after the other."""
    return np.repeat(starts - np.cumsum(lengths) + lengths, lengths) + np.arange(lengths.sum())

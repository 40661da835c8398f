"""Moving blocks from one of our GeoTIFFs into another as they are, which spares unpacking and packing them.

GDAL has no call for it. Only the tables of TIFF's tags TileOffsets and TileByteCounts are read and changed.
"""

from __future__ import annotations

import io
import struct
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from ..core.grid import Grid
from ..core.progress import Progress
from .rasters import BLOCK

_OFFSETS, _SIZES = 324, 325
_NUMBERS = {3: "u2", 4: "u4", 16: "u8"}


class _Table(NamedTuple):
    position: int
    values: np.ndarray
    """By band, row and column of blocks."""


def are_aligned(one: Grid, other: Grid) -> bool:
    return (one.west - other.west) % BLOCK == 0 and (one.north - other.north) % BLOCK == 0


def whole_blocks(part: Grid, grid: Grid) -> Grid:
    """`part`, grown to the edges of the blocks of a raster on `grid`, even beyond that."""
    west, north = grid.west, grid.north
    local = Grid(grid.crs, part.west - west, part.south - north, part.east - west, part.north - north)
    local = local.snapped(BLOCK)
    return Grid(grid.crs, local.west + west, local.south + north, local.east + west, local.north + north)


def copy_blocks(
    source: Path, on: Grid, target: Path, onto: Grid, blocks: list[Grid], progress: Progress
) -> None:
    """The files, whose grids `are_aligned`, have the same bands and compression."""
    with source.open("rb") as old, target.open("r+b") as new:
        (old_offsets, old_sizes), (offsets, sizes) = _tables(old, on), _tables(new, onto)
        end = new.seek(0, io.SEEK_END)
        for block in blocks:
            progress()
            for band in range(len(offsets.values)):
                there, here = (band, *_index(block, on)), (band, *_index(block, onto))
                old.seek(int(old_offsets.values[there]))
                size = new.write(old.read(int(old_sizes.values[there])))
                offsets.values[here], sizes.values[here] = end, size
                end += size
        for table in (offsets, sizes):
            new.seek(table.position)
            new.write(table.values.tobytes())


def _index(block: Grid, grid: Grid) -> tuple[int, int]:
    return (grid.north - block.north) // BLOCK, (block.west - grid.west) // BLOCK


def _tables(file: BinaryIO, grid: Grid) -> tuple[_Table, _Table]:
    """Of the first image, in classic TIFF or BigTIFF."""
    header = file.read(16)
    order = "<" if header.startswith(b"II") else ">"
    is_big = struct.unpack_from(f"{order}H", header, 2)[0] == 43
    address, counter = ("Q", "Q") if is_big else ("I", "H")
    entry, width = struct.Struct(f"{order}HH{address}{address}"), 8 if is_big else 4
    file.seek(struct.unpack_from(order + address, header, width)[0])
    (count,) = struct.unpack(order + counter, file.read(struct.calcsize(counter)))
    start, entries, tables = file.tell(), file.read(count * entry.size), {}
    for number, (tag, kind, length, position) in enumerate(entry.iter_unpack(entries), 1):
        if tag in (_OFFSETS, _SIZES):
            dtype = np.dtype(order + _NUMBERS[kind])
            if length * dtype.itemsize <= width:  # so short a table stands in the place of its address
                position = start + number * entry.size - width
            file.seek(position)
            values = np.frombuffer(file.read(length * dtype.itemsize), dtype).copy()
            tables[tag] = _Table(position, values.reshape(-1, *(-(-side // BLOCK) for side in grid.shape)))
    return tables[_OFFSETS], tables[_SIZES]

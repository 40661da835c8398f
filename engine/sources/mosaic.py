"""Many files as one raster."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np
from rasterio.enums import Resampling
from rasterio.transform import Affine
from rasterio.windows import Window

from ...core.grid import Grid
from ...core.progress import SILENT, Progress
from . import crs as crss
from . import resample
from .coverage import Coverage
from .header import Header, Layout
from .resample import Pixels

_AT_ONCE = 10_000_000
"""A file's pixels that are held at one time, however fine they are; and a quarter as many of ours."""


class Decoder(Protocol):
    """Turns the bands of one layout into the values that we want."""

    @property
    def count(self) -> int: ...

    @property
    def dtype(self) -> Any: ...

    def __call__(self, dataset: Any, header: Header, window: Window) -> Pixels: ...


@dataclasses.dataclass(frozen=True)
class AlignedFiles:
    """Files on one lattice of pixels. They are joined before resampling, so their seams leave no trace."""

    crs: str
    transform: Affine
    shrink: tuple[int, int]
    decode: Decoder
    files: list[tuple[Header, Window]]
    fineness: tuple[float, float]
    """How many of its pixels go into one of ours, across and down."""

    def place(self, header: Header) -> Window | None:
        """Where a file lies on the lattice, if it does."""
        corner = _whole(~self.transform * header.transform, header.width, header.height)
        return Window(*corner, header.width, header.height) if corner else None

    def read(self, grid: Grid, pixel_size: float, how: Resampling, progress: Progress) -> Pixels | None:
        rows, columns = round(grid.height / pixel_size), round(grid.width / pixel_size)
        target = Affine(pixel_size, 0, grid.west, 0, -pixel_size, grid.north)
        coarse = self.transform * Affine.scale(*self.shrink)
        tallest = how == Resampling.max
        if self.crs == grid.crs and (corner := _whole(~coarse * target, columns, rows)):
            return self._shrunk(Window(*corner, columns, rows), tallest, progress)
        if not tallest or max(self.fineness) < 1.02:
            return self._warped(grid, target, (rows, columns), how, progress)
        pixels = self._tallest(grid, target, (rows, columns), progress)
        if pixels and min(self.fineness) < 1.5 and not pixels[1].all():  # some of ours may hold no centre
            nearest = self._warped(grid, target, (rows, columns), how, progress)
            return _fill(pixels, nearest) if nearest else pixels
        return pixels

    def _tallest(
        self, grid: Grid, target: Affine, shape: tuple[int, int], progress: Progress
    ) -> Pixels | None:
        """Each pixel counts for that one of ours which holds its centre."""
        if not (near := crss.moved(grid.bounds, grid.crs, self.crs)):
            return None
        window = _around(near, self.transform)
        if not (files := [(header, at) for header, at in self.files if _shared(at, window)]):
            return None
        top = np.full(shape, -np.inf, self.decode.dtype)
        step = max(1, _AT_ONCE // 8 // window.width)
        for row in range(0, window.height, step):
            progress(None)
            part = Window(window.col_off, window.row_off + row, window.width, min(step, window.height - row))
            xs, ys = resample.centres((self.crs, self.transform), part, grid.crs)
            resample.raise_to_tallest(top, target, self._joined(files, part), xs, ys)
        valid = np.isfinite(top)
        return np.where(valid, top, 0)[None], valid

    def _warped(
        self, grid: Grid, target: Affine, shape: tuple[int, int], how: Resampling, progress: Progress
    ) -> Pixels | None:
        (rows, columns), pixel_size, tallest = shape, target.a, how == Resampling.max
        coarse = self.transform * Affine.scale(*self.shrink)
        before = round(grid.west / pixel_size) % resample.STRIP
        wide = -(-(before + columns) // resample.STRIP) * resample.STRIP
        target *= Affine.translation(-before, 0)
        bounds = target.c, grid.south, target.c + wide * pixel_size, grid.north
        if not (near := crss.moved(bounds, grid.crs, self.crs)):
            return None
        window = _around(near, coarse)
        if not (pixels := self._shrunk(window, tallest, progress)):
            return None
        source = self.crs, coarse * Affine.translation(window.col_off, window.row_off)
        how = Resampling.nearest if tallest else how
        values, valid = resample.warped(pixels, source, (grid.crs, target), (rows, wide), how)
        return values[..., before : before + columns], valid[..., before : before + columns]

    def _shrunk(self, window: Window, tallest: bool, progress: Progress) -> Pixels | None:
        across, down = self.shrink
        left, top, width, height = window.flatten()
        whole = Window(left * across, top * down, width * across, height * down)
        if not (files := [(header, at) for header, at in self.files if _shared(at, whole)]):
            return None
        values, valid = self.blank(height, width)
        step = max(1, _AT_ONCE // (width * max(across * down, 4)))
        for row in range(0, height, step):
            progress(None)
            part = Window(whole.col_off, (top + row) * down, whole.width, min(step, height - row) * down)
            pixels = resample.shrunk(self._joined(files, part), across, down, tallest=tallest)
            values[:, row : row + step], valid[row : row + step] = pixels
        return values, valid

    def _joined(self, files: Sequence[tuple[Header, Window]], window: Window) -> Pixels:
        values, valid = self.blank(window.height, window.width)
        for header, at in files:
            if not (part := _shared(at, window)):
                continue
            rows, columns = _relative(part, window).toslices()
            if valid[rows, columns].all():
                continue
            with header.opened() as dataset:
                pixels = self.decode(dataset, header, _relative(part, at))
            if part == window and len(files) == 1:
                return pixels
            _fill((values[:, rows, columns], valid[rows, columns]), pixels)
        return values, valid

    def blank(self, rows: int, columns: int) -> Pixels:
        return np.zeros((self.decode.count, rows, columns), self.decode.dtype), np.zeros(
            (rows, columns), bool
        )


class Mosaic(Coverage[Header]):
    """Files read at `pixel_size` metres. Where they overlap, the first that has data counts."""

    def __init__(
        self,
        headers: Sequence[Header],
        decoders: Mapping[Layout, Decoder],
        pixel_size: float,
        resampling: Resampling,
        progress: Progress = SILENT,
    ) -> None:
        super().__init__(headers)
        self.pixel_size = pixel_size
        self._resampling = resampling
        self._sheets: list[AlignedFiles] = []
        sizes: dict[object, tuple[float, float]] = {}
        for header in headers:
            progress(None)
            kind = (header.crs, *header.transform.column_vectors[:2])
            size = sizes[kind] = sizes.get(kind) or header.ground_size()
            self.coarsest = max(self.coarsest, (math.sqrt(size[0] * size[1]), header.path))
            self._add(header, decoders[header.layout], size)

    def _add(self, header: Header, decoder: Decoder, size: tuple[float, float]) -> None:
        ratios = [self.pixel_size / side for side in size]
        # An overview must leave something to average, as it may have been made by nearest neighbour.
        file = header if self._resampling == Resampling.max else header.reduced(min(ratios) / 1.98)
        if file.can_halve and _halves_evenly(file, ratios):
            file = file.halve()
        for sheet in reversed(self._sheets[-8:]):
            if sheet.crs == file.crs and sheet.decode is decoder and (at := sheet.place(file)):
                sheet.files.append((file, at))
                return
        across = resample.factor(ratios[0] * file.width / header.width)
        down = resample.factor(ratios[1] * file.height / header.height)
        # Cells start at the CRS's origin, so that where they can coincide with our pixels, they do.
        left, top = (-round(value) for value in ~file.transform * (0, 0))
        at = Window(left % across, top % down, file.width, file.height)
        transform = file.transform * Affine.translation(-at.col_off, -at.row_off)
        self._sheets.append(
            AlignedFiles(file.crs, transform, (across, down), decoder, [(file, at)], (ratios[0], ratios[1]))
        )

    def read(self, grid: Grid, progress: Progress = SILENT) -> Pixels:
        """Values (bands, rows, columns) and where they are valid. `grid` may reach beyond the files."""
        joined = None
        for sheet in self._sheets:
            if pixels := sheet.read(grid, self.pixel_size, self._resampling, progress):
                joined = _fill(joined, pixels) if joined else pixels
                if joined[1].all():
                    break
        shape = round(grid.height / self.pixel_size), round(grid.width / self.pixel_size)
        return joined or self._sheets[0].blank(*shape)


def _halves_evenly(header: Header, ratios: Sequence[float]) -> bool:
    """Whether the cells that its pixels are averaged in consist of whole pairs of them."""
    origin = ~header.transform * (0, 0)
    return not any(number % 2 for number in (*map(resample.factor, ratios), *map(round, origin)))


def _whole(relative: Affine, width: int, height: int) -> tuple[int, int] | None:
    """The offset, if `relative` only shifts a raster of this size by whole pixels."""
    left, top = round(relative.c), round(relative.f)
    corners = (0, 0), (width, 0), (0, height)
    off = max(math.dist(relative * (x, y), (left + x, top + y)) for x, y in corners)
    return (left, top) if off < 0.01 else None


def _around(bounds: crss.Bounds, transform: Affine, margin: int = 4) -> Window:
    columns, rows = zip(*(~transform * (x, y) for x in bounds[::2] for y in bounds[1::2]))
    left, top = math.floor(min(columns)) - margin, math.floor(min(rows)) - margin
    return Window(left, top, math.ceil(max(columns)) + margin - left, math.ceil(max(rows)) + margin - top)


def _shared(one: Window, other: Window) -> Window | None:
    left, top = max(one.col_off, other.col_off), max(one.row_off, other.row_off)
    width = min(one.col_off + one.width, other.col_off + other.width) - left
    height = min(one.row_off + one.height, other.row_off + other.height) - top
    return Window(left, top, width, height) if width > 0 and height > 0 else None


def _relative(part: Window, whole: Window) -> Window:
    return Window(part.col_off - whole.col_off, part.row_off - whole.row_off, part.width, part.height)


def _fill(into: Pixels, pixels: Pixels) -> Pixels:
    """Fill the gaps of `into`, in place."""
    np.copyto(into[0], pixels[0], where=~into[1] if into[1].any() else True)
    np.logical_or(into[1], pixels[1], out=into[1])
    return into

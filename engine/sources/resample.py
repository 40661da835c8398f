"""From a file's pixels to ours. Values are (bands, rows, columns), and 0 wherever they are not valid."""

from __future__ import annotations

import functools
import math

import numpy as np
from numpy.typing import DTypeLike
from rasterio import warp
from rasterio.enums import Resampling
from rasterio.transform import Affine
from rasterio.windows import Window

from . import crs as crss

Pixels = tuple[np.ndarray, np.ndarray]
"""Values, and where they are valid."""

STRIP = 256
"""GDAL approximates a warp along each row. In strips anchored to the origin it does so alike every time."""
_KNOT = 32


def shrunk(pixels: Pixels, across: int, down: int, *, tallest: bool = False) -> Pixels:
    """The mean, or the maximum, of the valid pixels in each cell of `down` × `across`."""
    values, valid = pixels
    if across == down == 1:
        return pixels
    cell = across * down
    if tallest:
        top = _folded(np.where(valid, values, -np.inf), across, down, np.maximum, values.dtype)
        valid = np.isfinite(top[0])
        return np.where(valid, top, 0), valid
    whole = values.dtype == np.uint8
    if whole and across == down == 2 and valid.all():
        return _halved(values), valid[::2, ::2]
    dtype = (np.uint16 if cell < 256 else np.uint32) if whole else np.float64
    total = _folded(values, across, down, np.add, dtype)
    count = dtype(cell) if valid.all() else _folded(valid, across, down, np.add, dtype)
    divisor = np.maximum(count, 1)
    mean = (total + divisor // 2) // divisor if whole else total / divisor
    return mean.astype(values.dtype), np.broadcast_to(count > 0, total.shape[1:])


def _halved(values: np.ndarray) -> np.ndarray:
    """The usual case, in strips that stay in the cache and with two neighbours in each 16-bit word."""
    bands, rows, columns = values.shape
    means = np.empty((bands, rows // 2, columns // 2), np.uint8)
    for top in range(0, rows, 16):
        pairs = np.ascontiguousarray(values[:, top : top + 16]).view(np.uint16)
        sums = (pairs & 255) + (pairs >> 8)
        means[:, top // 2 : top // 2 + 8] = (sums[:, ::2] + sums[:, 1::2] + 2) >> 2
    return means


def _folded(array: np.ndarray, across: int, down: int, join: np.ufunc, dtype: DTypeLike) -> np.ndarray:
    """Strided passes, which are many times quicker than reducing a reshaped array."""
    rows = array[..., ::down, :].astype(dtype)
    for row in range(1, down):
        join(rows, array[..., row::down, :], out=rows)
    return functools.reduce(join, (rows[..., column::across] for column in range(across)))


def centres(source: tuple[str, Affine], window: Window, crs: str) -> tuple[np.ndarray, np.ndarray]:
    """The x and y in `crs` of a window's pixel centres, as arrays that broadcast to its shape."""
    own, transform = source
    columns = np.arange(window.col_off, window.col_off + window.width) + 0.5
    rows = np.arange(window.row_off, window.row_off + window.height)[:, None] + 0.5
    if own == crs and transform.b == transform.d == 0:
        return transform.c + transform.a * columns, transform.f + transform.e * rows
    if own == crs:
        return transform * (columns, rows)
    # Projecting every pixel is slow, and a straight line is true to a hair over so few.
    knots = np.arange(window.col_off // _KNOT, (window.col_off + window.width) // _KNOT + 2) * _KNOT
    before, share = (columns // _KNOT).astype(int) - knots[0] // _KNOT, columns % _KNOT / _KNOT
    xs, ys = (
        along[:, before] + np.diff(along)[:, before] * share
        for along in crss.transformer(own, crs).transform(*(transform * (knots, rows)))
    )
    return xs, ys


def raise_to_tallest(top: np.ndarray, target: Affine, pixels: Pixels, xs: np.ndarray, ys: np.ndarray) -> None:
    """Raise each cell of `top` to the pixels whose centres it holds. One on an edge goes to the south-east."""
    columns = np.floor((xs - target.c) / target.a + 1e-6)
    rows = np.floor((ys - target.f) / target.e + 1e-6)
    inside = pixels[1] & ((columns >= 0) & (columns < top.shape[1])) & ((rows >= 0) & (rows < top.shape[0]))
    cells = (rows * top.shape[1] + columns)[inside].astype(np.intp)
    np.maximum.at(top.reshape(-1), cells, pixels[0][0][inside])


def warped(
    pixels: Pixels,
    source: tuple[str, Affine],
    target: tuple[str, Affine],
    shape: tuple[int, int],
    resampling: Resampling,
) -> Pixels:
    """Pixels of about the target's size, moved onto the target's grid, whose width is whole strips."""
    values, valid = pixels
    full = 255 if values.dtype == np.uint8 else 1
    # Validity is warped as a band: a mask would put GDAL on its slow path. Dividing by it mends the edges.
    stack = np.concatenate([values, valid[None].astype(values.dtype) * full])
    out = np.zeros((len(stack), *shape), values.dtype)
    for left in range(0, shape[1], STRIP):
        strip = np.zeros((len(stack), shape[0], STRIP), values.dtype)
        warp.reproject(
            stack,
            strip,
            src_crs=crss.parsed(source[0]),
            src_transform=source[1],
            dst_crs=crss.parsed(target[0]),
            dst_transform=target[1] * Affine.translation(left, 0),
            resampling=resampling,
            XSCALE=1,
            YSCALE=1,
        )
        out[..., left : left + STRIP] = strip
    values, weight = out[:-1], out[-1]
    valid = weight > 0.4 * full
    edge = np.nonzero(valid & (weight < full))
    mended = values[:, edge[0], edge[1]] * (full / weight[edge])
    values[:, edge[0], edge[1]] = np.rint(mended).clip(0, 255) if full == 255 else mended
    values *= valid
    return values, valid


def factor(ratio: float) -> int:
    """By how much to shrink pixels that are `ratio` times finer than ours, before any warp."""
    return max(1, math.floor(ratio + 0.25))

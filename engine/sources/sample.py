"""A fixed sample of a source's pixels. What is guessed from it is the same for every extent."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from rasterio.windows import Window

from .header import Header, Layout

_FILES, _SIDE = 16, 96


def by_layout(headers: Sequence[Header]) -> dict[Layout, tuple[Header, ...]]:
    """Some files of each layout, spread evenly over the list."""
    groups: dict[Layout, list[Header]] = {}
    for header in headers:
        groups.setdefault(header.layout, []).append(header)
    return {layout: tuple(group[:: math.ceil(len(group) / _FILES)]) for layout, group in groups.items()}


def sample(headers: Sequence[Header], windows: int = 144) -> np.ndarray:
    """Pixels (bands, n) from about so many windows, without those that are declared as no data."""

    def pixels(dataset: Any, header: Header, window: Window) -> np.ndarray:
        values = dataset.read(window=window)
        return values[:, ::2, ::2][:, declared_valid(dataset, header, window, values)[::2, ::2]]

    return np.concatenate(sampled(headers, pixels, windows), axis=1)


def sampled(
    headers: Sequence[Header], read: Callable[[Any, Header, Window], np.ndarray], windows: int = 144
) -> list[np.ndarray]:
    """What `read` gives for about so many windows, spread over the files."""
    across = max(2, round(math.sqrt(windows / len(headers))))
    parts = []
    for header in headers:
        with header.opened() as dataset:
            for top, height in _spans(header.height, across):
                for left, width in _spans(header.width, across):
                    parts.append(read(dataset, header, Window(left, top, width, height)))
    return parts


def stored_values(dataset: Any, header: Header, window: Window) -> np.ndarray:
    """The first band as floats, before any scale, with NaN where the file declares no data."""
    stored = dataset.read([1], window=window)
    valid = declared_valid(dataset, header, window, stored)
    if header.layout.colours[-1] == "alpha":
        valid &= dataset.read(header.layout.count, window=window) > 0
    return np.where(valid, stored[0], np.float32("nan"))


def _spans(length: int, count: int) -> list[tuple[int, int]]:
    if length <= count * _SIDE:
        return [(0, length)]
    return [(int((index + 0.5) * length / count) - _SIDE // 2, _SIDE) for index in range(count)]


def declared_valid(dataset: Any, header: Header, window: Window, values: np.ndarray) -> np.ndarray:
    """Where the file's mask and nodata value leave data. A single band at nodata is just a dark colour."""
    valid = dataset.read_masks(1, window=window) > 0 if header.has_mask else np.ones(values.shape[1:], bool)
    if header.nodata is not None and not math.isnan(header.nodata):
        with np.errstate(over="ignore"):
            valid &= (values[:3] != header.nodata).any(axis=0)
    if values.dtype.kind == "f":
        with np.errstate(over="ignore"):
            valid &= (np.abs(values[:3]) < 1e30).all(axis=0)
    return valid

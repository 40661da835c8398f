"""The black or white that fills a file beyond its imagery, where nothing declares it as no data."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
from rasterio.windows import Window

from .header import Header
from .sample import declared_valid

_SQUARE, _FRINGE, _RIM = 17, 20, 2
"""In pixels. No shadow is pure black over such a square; JPEG smears a collar's edge over such a fringe."""
_NOISE = 10
_STARTS = (0, 0), (0, 1), (1, 0), (1, 1), (0, 0.5), (1, 0.5), (0.5, 0), (0.5, 1)
REACH = _SQUARE + _FRINGE + 3 * _RIM
"""The context that `collar` needs for a result that does not depend on the window."""


def collar(rgb: np.ndarray, fills: tuple[float, ...], halved: bool = False) -> np.ndarray | None:
    """Where all bands hold one of `fills` over a whole square, or None if they do so nowhere."""
    square, fringe, rim = (-(-size // (1 + halved)) for size in (_SQUARE, _FRINGE, _RIM))
    found = None
    for fill in fills:
        if not (rgb[:, ::8, ::8] == fill).all(axis=0).any():  # every square holds one of these pixels
            continue
        from scipy import ndimage  # slow to load, and most imagery has no collar

        cores = ndimage.minimum_filter((rgb == fill).all(axis=0), square, mode="constant", cval=True)
        if cores.any():
            plain = ndimage.maximum_filter(cores, square)
            near = ndimage.maximum_filter(plain, 2 * fringe + 1)
            if rgb.dtype == np.uint8:
                smeared = near & ~plain & (np.abs(rgb.astype(np.int16) - int(fill)) <= _NOISE).all(axis=0)
                plain |= near & ndimage.maximum_filter(smeared, 2 * rim + 1)
            if found is not None:  # resampling leaves a grey seam between two collars
                seam = ndimage.maximum_filter(found, 4 * rim + 1) & ndimage.maximum_filter(plain, 4 * rim + 1)
                plain |= found | seam
            found = plain
    return found


def fills(headers: tuple[Header, ...]) -> tuple[float, ...]:
    """Black always. White only if it fills a corner or lines another collar, since snow can be as bright."""
    if np.dtype(headers[0].layout.dtype).kind != "u":
        return (0,)
    white = np.iinfo(headers[0].layout.dtype).max
    for header in headers:
        with header.opened() as dataset:
            for start in _STARTS:
                seen = _looking_inwards(dataset, header, start, white)
                if re.match(r"b+\.{0,2}ww", seen) or (seen[0] == "w" and 0.5 not in start):
                    return 0, white
    return (0,)


def _looking_inwards(dataset: Any, header: Header, start: tuple[float, ...], white: int) -> str:
    """What lies on the way from a place on the edge to the middle: b is blank, w white, and . anything else.

    It stops soon after the blank does.
    """
    side, seen = min(4, header.width, header.height), ""
    room = np.array([header.width - side, header.height - side])
    steps = int(np.clip(room.max() // 16, 1, 400))
    for step in range(steps):
        left, top = np.rint(room * (start + (0.5 - np.array(start)) * step / steps)).astype(int).tolist()
        window = Window(left, top, side, side)
        values = dataset.read(window=window)
        blank = (values[:3] == 0).all(axis=0) | ~declared_valid(dataset, header, window, values)
        if header.layout.colours[-1] == "alpha":
            blank |= values[-1] == 0
        seen += "w" if (values[:3] == white).all() else "b" if blank.all() else "."
        if seen[0] != "b" or "b" not in seen[-4:]:
            break
    return seen

"""The black or white that fills a file beyond its imagery, where nothing declares it as no data."""

from __future__ import annotations

import numpy as np
from rasterio.windows import Window

from .header import Header

_SQUARE, _FRINGE, _RIM = 17, 20, 2
"""In pixels. No shadow is pure black over such a square; JPEG smears a collar's edge over such a fringe."""
_NOISE = 10
REACH = _SQUARE + _FRINGE + _RIM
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
            found = plain if found is None else found | plain
    return found


def fills(headers: tuple[Header, ...]) -> tuple[float, ...]:
    """Black always. White only if a file's corner is white, since snow can be as bright."""
    if np.dtype(headers[0].layout.dtype).kind != "u":
        return (0,)
    white = np.iinfo(headers[0].layout.dtype).max
    for header in headers:
        side = min(4, header.width, header.height)
        with header.opened() as dataset:
            for top in (0, header.height - side):
                for left in (0, header.width - side):
                    if (dataset.read(window=Window(left, top, side, side))[:3] == white).all():
                        return 0, white
    return (0,)

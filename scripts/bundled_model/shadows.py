"""Rough heights for open alpine stands, from the shadows that the trees cast on the pasture.

Boxes of closed forest and of treeless ground alone teach that all Swiss ground is the one or the other.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

SHADOW_STEP = (-0.9, -0.43)  # down and right: in Ftan and Chuenihorn, shadows fall to the north-north-west
PIXEL = 0.5


def heights_from_shadows(image: np.ndarray, top: float) -> np.ndarray:
    """Heights at 1 m for imagery at 0.5 m: a cone where each shadow begins, at most `top` metres tall."""
    light = ndimage.gaussian_filter(image[:2].mean(0, dtype=np.float32), 0.6)
    dark, ground = np.quantile(light, [0.002, 0.8])
    shadow = light < dark + 0.33 * (ground - dark)
    begins = shadow & ~_along(shadow, -1)
    length, unbroken = np.zeros(shadow.shape), begins.copy()
    for step in range(round(top / PIXEL)):
        unbroken &= _along(shadow, step)
        length += PIXEL * unbroken
    crowded = ndimage.gaussian_filter(shadow * 1.0, 10)  # there, the next crown cuts a shadow short
    heights = np.minimum(length * (1 + 1.5 * crowded) + 1.5, top).round() * (length >= 1)
    surface = np.zeros(shadow.shape, np.float32)
    for height in np.unique(heights)[1:]:
        out = ndimage.distance_transform_edt(heights != height) * PIXEL / (0.9 + 0.15 * height)
        np.maximum(surface, height * (1 - 0.55 * out) * (out < 1), out=surface)
    return surface.reshape(len(surface) // 2, 2, -1, 2).mean((1, 3))


def _along(mask: np.ndarray, steps: int) -> np.ndarray:
    """What lies so many pixels away from the sun."""
    return ndimage.shift(mask, [-round(steps * part) for part in SHADOW_STEP], order=0, mode="nearest")

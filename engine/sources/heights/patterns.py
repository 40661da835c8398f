"""What the pattern of a raster says of its gaps and its ground. Patches are in metres, with NaN for no data."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

_FEW_PIECES = 5
_WIDEST_ROOF = 60
_FINE_PIXEL = 2.5
_AT_GROUND = 1.5
_HIGHEST_CUT = 6
"""Metres. Tools that leave out the ground cut it off at 1 to 5 m."""


def known_values(patches: Sequence[np.ndarray]) -> np.ndarray:
    return np.concatenate([patch[~np.isnan(patch)] for patch in patches])


def gaps_are_ground(
    patches: Sequence[np.ndarray], gaps: Sequence[np.ndarray], pixel_size: float, gap_is_zero: bool
) -> bool:
    """Whether the ground is missing from the values, and the gaps lie between crowns that reach down to them.

    Pixels that the laser missed are single, with neighbours of any height. A clipped outline is one long edge.
    """
    values = known_values(patches)
    if values.size == 0 or np.mean(values <= 0) > 0.001:
        return False
    pieces, rims, wide_rims = 0, [], []
    for patch, gap in zip(patches, gaps):
        wide = ndimage.maximum_filter(ndimage.minimum_filter(gap, 3), 3)
        rims.append(patch[ndimage.binary_dilation(gap) & ~np.isnan(patch)])
        wide_rims.append(patch[ndimage.binary_dilation(wide) & ~np.isnan(patch)])
        pieces += _inner_pieces(gap) + _inner_pieces(~gap)
    rim, wide_rim = np.concatenate(rims), np.concatenate(wide_rims)
    if pieces < _FEW_PIECES or rim.size == 0:
        return False
    if (floor := np.percentile(values, 0.1)) > _HIGHEST_CUT:
        return False
    slopes_down = np.median(rim) - floor < 0.6 * (np.median(values) - floor)
    if np.mean(values < 0.5) > 0.005:  # low vegetation is there, so only bare ground can be missing
        at_ground = wide_rim.size > 0.05 * values.size and np.median(wide_rim) < 0.5
        return bool(gap_is_zero or ((slopes_down or at_ground) and rim.size > 0.03 * values.size))
    # The share of the canopy that lies within a metre of a wide gap.
    in_crowns = (
        wide_rim.size / min(pixel_size, 1) > 0.1 * values.size and np.percentile(wide_rim, 2) < floor + 1.5
    )
    return bool(gap_is_zero or slopes_down or in_crowns)


def _inner_pieces(mask: np.ndarray) -> int:
    """How many pieces do not touch the edge."""
    pieces, count = ndimage.label(mask)
    at_edge = np.unique(np.concatenate([pieces[0], pieces[-1], pieces[:, 0], pieces[:, -1]]))
    return int(count - np.count_nonzero(at_edge))


@dataclasses.dataclass(frozen=True)
class RaisedGround:
    level: float
    """Metres."""
    is_certain: bool


def raised_ground(patches: Sequence[np.ndarray], pixel_size: float, is_cut_off: bool) -> RaisedGround | None:
    """Signs that the ground is not at 0: smooth land that lies higher, or nothing low in half a hectare.

    A closed canopy lacks low values too, but it is rough, and over some distance it has gaps. Of heights
    whose ground `is_cut_off`, the lack says nothing.
    """
    values = known_values(patches)
    if values.size == 0:
        return None
    floor, top = np.percentile(values, [0.1, 99.5])
    if land := _raised_land(patches, pixel_size):
        return land
    if values.size * pixel_size**2 < 5000 or top < floor + 3:
        return None
    if floor > 10:
        return RaisedGround(float(floor), bool(floor > 25))
    heavy_at_the_bottom = floor > _AT_GROUND and top > floor + 8 and np.mean(values < floor + 3) > 0.08
    if (heavy_at_the_bottom and not is_cut_off) or np.mean(values < -_AT_GROUND) > 0.05:
        return RaisedGround(float(floor), False)
    return None


def is_relief(patches: Sequence[np.ndarray], pixel_size: float, top: float) -> bool:
    """Whether values in any unit, up to `top`, are altitudes: never 0, and smooth or changing little."""
    floor = np.percentile(known_values(patches), 0.1)
    if floor > (0.4 if pixel_size <= 5 else 0.1) * top:
        return True
    if floor <= 0 or pixel_size > 5:
        return False
    if (land := _raised_land(patches, pixel_size)) and land.is_certain:
        return True
    side, changes = max(3, round(15 / pixel_size)), []
    for patch in patches:
        highest = ndimage.maximum_filter(np.nan_to_num(patch, nan=0), side)
        lowest = ndimage.minimum_filter(np.nan_to_num(patch, nan=top), side)
        changes.append((highest - lowest)[patch > 0] / patch[patch > 0])
    return bool(np.median(np.concatenate(changes)) < 0.25)


def _raised_land(patches: Sequence[np.ndarray], pixel_size: float) -> RaisedGround | None:
    values = known_values(patches)
    at_zero = np.count_nonzero(abs(values) < _AT_GROUND)
    if pixel_size <= _FINE_PIXEL and at_zero < 0.7 * values.size and (values % 1).any():
        bare, sloping, standing = _bare_land(patches, pixel_size)
        raised = bare[abs(bare) >= _AT_GROUND]
        if raised.size > 0.02 * values.size and raised.size * pixel_size**2 > 100:
            if (
                raised.size > 0.7 * bare.size
                and at_zero < 0.005 * values.size
                and standing > 0.02 * values.size
            ):
                return RaisedGround(float(np.median(raised)), True)
            if sloping > 0.15 * values.size:  # land beside the sea, or without trees
                return RaisedGround(float(np.median(raised)), False)
    return None


def _bare_land(patches: Sequence[np.ndarray], pixel_size: float) -> tuple[np.ndarray, int, int]:
    """The heights of smooth pixels that nothing wide lies below; how many of them are raised and not quite
    level; and how many rough pixels stand 3 m above the land."""
    heights, sloping, standing = [], 0, 0
    for whole in patches:
        step = max(1, round(1 / pixel_size))
        patch = whole[::step, ::step].astype(np.float32)
        side = round(_WIDEST_ROOF / (pixel_size * step)) | 1
        lowest = ndimage.minimum_filter(np.nan_to_num(patch, nan=1e9), side, mode="nearest")
        above = patch - ndimage.maximum_filter(lowest, side, mode="nearest")
        bend = np.nan_to_num(abs(ndimage.laplace(patch, mode="nearest")) / 4, nan=9)
        roughness = ndimage.maximum_filter(bend, 3)
        bare = (roughness < 0.15) & (above < 1)
        heights.append(np.repeat(patch[bare], step**2))
        sloping += step**2 * int(np.sum(bare & (roughness > 0) & (abs(patch) >= _AT_GROUND)))
        standing += step**2 * int(np.sum((above > 3) & (roughness > 0.3) & (roughness < 9)))
    return np.concatenate(heights), sloping, standing

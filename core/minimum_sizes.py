"""The least patch, width and area, applied to whole stands across all tiles."""

from __future__ import annotations

import math
from typing import Callable

import numpy as np

from .classes import CF, NF, NODATA, OF, SF
from .definition import Definition
from .grid import Grid
from .patches import ConnectedPatches, TiledMap, whole_patches
from .progress import SILENT, Progress
from .rules import is_forest

_GAP_RADIUS = 2.5  # gaps between crowns of up to 4 m do not make a stand narrower

_Step = Callable[[TiledMap, Progress], TiledMap]


def has_limits(definition: Definition) -> bool:
    return max(definition.min_patch, definition.min_width, definition.min_area) > 1


def limited(
    types: TiledMap, dense: TiledMap, definition: Definition, progress: Progress = SILENT, pixel: float = 1
) -> TiledMap:
    """Small clearings join their stand, narrow and small stands go, and small patches join a neighbour.

    `dense` is 1 where a clearing would be closed forest. Patches are pixels that share edges, and a stand is
    a patch of forest of any type. `pixel` is in metres.
    """
    patch, width = definition.min_patch / pixel**2, definition.min_width / pixel
    area = max(definition.min_area / pixel**2, patch)
    if patch > 1:
        types = _without_clearings(types, dense, patch, progress.part(0, 0.2))
    if width > 1:
        types = _without_narrow_parts(types, width, _GAP_RADIUS / pixel, progress.part(0.2, 0.4))
    if area > 1:
        types = _without_small_stands(types, area, progress.part(0.4, 0.6))
    # A patch only ever joins one that it touches, so no later turn leaves an earlier type too small.
    for turn, kind in enumerate((CF, OF, SF) if patch > 1 else ()):
        types = _without_small_patches(types, kind, patch, progress.part(0.7 + turn / 10, 0.8 + turn / 10))
    return types


def limited_at_once(
    types: np.ndarray, dense: np.ndarray, definition: Definition, pixel: float = 1
) -> np.ndarray:
    """`limited`, for a map that is one array."""
    grid = Grid("", 0, 0, types.shape[1], types.shape[0])
    maps = TiledMap([grid]), TiledMap([grid])
    maps[0].write(grid, types)
    maps[1].write(grid, dense)
    return limited(*maps, definition, pixel=pixel).read(grid)


def _changed(
    types: TiledMap,
    find: Callable[[Grid], ConnectedPatches],
    change: Callable[[Grid, ConnectedPatches, np.ndarray], None],
    progress: Progress,
) -> TiledMap:
    """`change` alters the flat codes of each tile, knowing its whole patches."""

    def found(tile: Grid) -> ConnectedPatches:
        progress()
        return find(tile)

    result = TiledMap(types.tiles)
    for done, (tile, patches) in enumerate(whole_patches(types.tiles, found)):
        progress(done / len(types.tiles))
        change(tile, patches, codes := types.read(tile).flatten())
        result.write(tile, codes)
    return result


def _touching(types: TiledMap, tile: Grid, wanted: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    there = wanted(types.read(tile.grown(1)))
    return there[:-2, 1:-1] | there[2:, 1:-1] | there[1:-1, :-2] | there[1:-1, 2:]


def _without_clearings(types: TiledMap, dense: TiledMap, least: float, progress: Progress) -> TiledMap:
    """Open ground that runs into no data may go on there, and stays."""

    def find(tile: Grid) -> ConnectedPatches:
        return ConnectedPatches(
            types.read(tile) == NF, [_touching(types, tile, lambda codes: codes == NODATA)]
        )

    def fill(tile: Grid, patches: ConnectedPatches, codes: np.ndarray) -> None:
        small = patches.pixels((patches.totals[0] < least) & (patches.totals[1] == 0))
        codes[small] = np.where(dense.read(tile).ravel()[small], CF, OF)

    return _changed(types, find, fill, progress)


def _without_small_stands(types: TiledMap, least: float, progress: Progress) -> TiledMap:
    def drop(tile: Grid, patches: ConnectedPatches, codes: np.ndarray) -> None:
        codes[patches.pixels(patches.totals[0] < least)] = NF

    return _changed(types, lambda tile: ConnectedPatches(is_forest(types.read(tile))), drop, progress)


def _without_small_patches(types: TiledMap, kind: int, least: float, progress: Progress) -> TiledMap:
    """Each joins the forest type with which it shares the longest border."""
    first, second = (other for other in (CF, OF, SF) if other != kind)

    def find(tile: Grid) -> ConnectedPatches:
        borders = [_touching(types, tile, np.uint8(other).__eq__) for other in (first, second)]
        return ConnectedPatches(types.read(tile) == kind, borders)

    def join(tile: Grid, patches: ConnectedPatches, codes: np.ndarray) -> None:
        size, with_first, with_second = patches.totals
        codes[patches.pixels((size < least) & (with_first > 0))] = first
        codes[patches.pixels((size < least) & (with_second > with_first))] = second

    return _changed(types, find, join, progress)


def _without_narrow_parts(types: TiledMap, width: float, gap: float, progress: Progress) -> TiledMap:
    result = TiledMap(types.tiles)
    for done, tile in enumerate(types.tiles):
        progress(done / len(types.tiles))
        around, codes = tile.grown(math.ceil(width * 1.25) + 8), types.read(tile)
        wide = wide_enough(types.read(around), width, gap)[around.slices(tile)]
        result.write(tile, codes * (wide | (codes == NODATA)))
    return result


def wide_enough(types: np.ndarray, width: float, gap: float = _GAP_RADIUS) -> np.ndarray:
    """The forest in which a disc of that diameter fits, corners included. The disc may reach into no data."""
    forest, unknown = is_forest(types), types == NODATA
    outside = _dilated(~(_dilated(forest, gap) | unknown), gap) & ~unknown
    pixels = math.ceil(width)
    even = pixels % 2 == 0
    if even:  # a disc of even diameter is an odd one swept over 2 × 2 pixels
        outside = _swept(outside)
    radius = (pixels - 1) // 2 + 0.49
    centres = ~_dilated(outside, radius) & ~unknown
    if even:
        centres = _swept(centres[::-1, ::-1])[::-1, ::-1]
    return forest & _dilated(centres, radius * math.sqrt(2))


def _swept(mask: np.ndarray) -> np.ndarray:
    """One pixel further to the south and the east."""
    swept = mask.copy()
    swept[1:] |= mask[:-1]
    swept[:, 1:] |= swept[:, :-1].copy()
    return swept


def _dilated(mask: np.ndarray, radius: float) -> np.ndarray:
    """By a disc, as its chords: from the poles inwards, each is the one before made wider."""
    chord, dilated, half = np.ascontiguousarray(mask), np.zeros(mask.shape, bool), 0
    for rows in range(min(int(radius), len(mask) - 1), -1, -1):
        while half < int(math.sqrt(radius * radius - rows * rows)):
            wider, half = chord.copy(), half + 1
            wider[:, 1:] |= chord[:, :-1]
            wider[:, :-1] |= chord[:, 1:]
            chord = wider
        dilated[rows:] |= chord[: len(mask) - rows]
        dilated[: len(mask) - rows] |= chord[rows:]
    return dilated

"""Each patch of change as a polygon, written a row of tiles at a time."""

from __future__ import annotations

import dataclasses
from pathlib import Path

import numpy as np
import shapely
from rasterio import features
from scipy import ndimage, sparse

from ...core.change_record import CHANGE_KINDS, DOUBTFUL_GAIN, DOUBTFUL_LOSS, LOSS, PATCH_LAYER, patch_style
from ...core.classes import NODATA
from ...core.grid import Grid
from ...core.text import tr
from .. import rasters
from ..geopackage import embed_style, write_layer


@dataclasses.dataclass(frozen=True)
class _Piece:
    code: int
    outline: shapely.Polygon
    sums: np.ndarray
    """Over the pixels that are measured: their count, their heights before, and after."""


class PatchWriter:
    """Give it the tiles row by row from the north-west. It holds only the patches that touch the last row."""

    def __init__(self, path: Path, grid: Grid) -> None:
        self._path, self._grid = path, grid
        self._pieces: list[_Piece] = []
        self.count = 0

    def add(
        self, tile: Grid, codes: np.ndarray, inner: np.ndarray, before: np.ndarray, after: np.ndarray
    ) -> None:
        """Heights are averaged over the `inner` pixels: TH along a patch's rim is that of the trees beside it."""
        weights = np.where(inner, 1, 1e-6)  # The rim counts only where there is nothing else.
        for code in np.setdiff1d(np.flatnonzero(rasters.count(codes)), [0, NODATA]):
            labels, _ = ndimage.label(where := codes == code)
            sums = np.transpose(
                [np.bincount(labels[where], (weights * values)[where]) for values in (1, before, after)]
            )
            for outline, label in features.shapes(labels, where, transform=rasters.transform(tile)):
                self._pieces.append(_Piece(int(code), shapely.geometry.shape(outline), sums[int(label)]))
        if tile.east == self._grid.east:
            self._end_row(tile.south)

    def _end_row(self, south: int) -> None:
        is_last, patches = south == self._grid.south, _joined(self._pieces)
        self._pieces = [patch for patch in patches if patch.outline.bounds[1] == south and not is_last]
        whole = [patch for patch in patches if patch.outline.bounds[1] > south or is_last]
        if whole or not self._path.exists():
            self._write(whole)
        if is_last:
            embed_style(self._path, PATCH_LAYER, patch_style())

    def _write(self, patches: list[_Piece]) -> None:
        codes = np.array([patch.code for patch in patches], np.int32)
        outlines = np.array([patch.outline for patch in patches], object)
        count, before, after = np.reshape([patch.sums for patch in patches], (-1, 3)).T
        columns = {
            "code": codes,
            "change": np.where(np.isin(codes, (LOSS, DOUBTFUL_LOSS)), "lost", "gained").astype(object),
            "doubtful": np.isin(codes, (DOUBTFUL_GAIN, DOUBTFUL_LOSS)),
            "name": np.array([tr(CHANGE_KINDS[code].name) for code in codes], object),
            "area_ha": shapely.area(outlines) / 1e4,
            "height_before_m": (before / count).round(1),
            "height_after_m": (after / count).round(1),
        }
        write_layer(self._path, PATCH_LAYER, outlines, "Polygon", self._grid.crs, columns, follows=self.count)
        self.count += len(patches)


def _joined(pieces: list[_Piece]) -> list[_Piece]:
    """Those of one code that share an edge become one."""
    if not pieces:
        return []
    outlines, codes = (
        np.array([piece.outline for piece in pieces]),
        np.array([piece.code for piece in pieces]),
    )
    first, second = shapely.STRtree(outlines).query(outlines)
    alike = (first < second) & (codes[first] == codes[second])
    first, second = first[alike], second[alike]
    touch = shapely.relate_pattern(outlines[first], outlines[second], "****1****")
    links = sparse.coo_matrix((np.ones(touch.sum()), (first[touch], second[touch])), (len(pieces),) * 2)
    groups: dict[int, list[_Piece]] = {}
    for piece, group in zip(pieces, sparse.csgraph.connected_components(links, directed=False)[1]):
        groups.setdefault(group, []).append(piece)
    return [
        _Piece(
            parts[0].code,
            shapely.union_all([part.outline for part in parts]),
            np.sum([part.sums for part in parts], axis=0),
        )
        for parts in groups.values()
    ]

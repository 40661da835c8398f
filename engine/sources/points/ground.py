"""The ground between ground points.

A plane is fitted around each square of 32 m, then of 16, 8, 4 and 2 m. Each leans on the coarser one as far as
it lacks points of its own, so a slope is carried straight across a gap. It is many times quicker than a
triangulation, and what lies beyond `REACH` has no effect. The sums are whole numbers, and so alike in any window.
"""

from __future__ import annotations

import numpy as np

from .cells import STEPS, CellPoints

COARSEST = 32
REACH = 3 * COARSEST
_TRUST = 0.5
"""The weight of the coarser plane, where a point in the square itself has 4."""


def altitude_under(points: CellPoints, ground: CellPoints) -> np.ndarray:
    """In metres, with NaN where no ground is near. The arrays start and end on multiples of `COARSEST`."""
    sums = [_halved(_sums(ground))]
    while 2 ** len(sums) < COARSEST:
        sums.append([_pooled(part) for part in sums[-1]])
    planes = _doubled(_fitted(sums[-1], 2 ** len(sums), None), 2 ** len(sums))
    for level in range(len(sums) - 1, 0, -1):
        planes = _doubled(_fitted(sums[level - 1], 2**level, planes), 2**level)

    def under(some: CellPoints) -> np.ndarray:
        right, down = ((part + np.float32(0.5)) / STEPS - 0.5 for part in (some.right, some.down))
        return planes[0] + planes[1] * right + planes[2] * down

    # What the planes smooth away, such as the edge of a bank, comes from the nearest points.
    misfit = np.where(ground.known, ground.centimetres / 100 - under(ground), 0).astype(np.float32)
    weight = ground.known.astype(np.float32)
    return under(points) + (_blurred(misfit) + 12 * misfit) / (_blurred(weight) + 12 * weight + 1)


def _sums(ground: CellPoints) -> list[np.ndarray]:
    """1, x, y and z for each cell, with x and y in half steps from the corner of the array."""
    rows, columns = ground.known.shape
    known = ground.known.astype(np.int64)
    x = (2 * (np.arange(columns) * STEPS + ground.right) + 1) * known
    y = (2 * (np.arange(rows)[:, None] * STEPS + ground.down) + 1) * known
    return [known, x, y, ground.centimetres * known]


def _halved(sums: list[np.ndarray]) -> list[np.ndarray]:
    _, x, y, z = sums
    products = ((x, x), (x, y), (y, y), (x, z), (y, z))
    return [*map(_pooled, sums), *(_pooled(one * other) for one, other in products)]


def _pooled(values: np.ndarray) -> np.ndarray:
    rows = values[::2] + values[1::2]
    return rows[:, ::2] + rows[:, 1::2]


def _blurred(values: np.ndarray) -> np.ndarray:
    """The sum over 3 × 3, with weights of 1, 2, 1 each way."""
    padded = np.pad(values, 1)
    pairs = padded[1:] + padded[:-1]
    rows = pairs[1:] + pairs[:-1]
    pairs = rows[:, 1:] + rows[:, :-1]
    return pairs[:, 1:] + pairs[:, :-1]


def _fitted(sums: list[np.ndarray], side: int, coarser: np.ndarray | None) -> np.ndarray:
    """Each square's altitude at its middle, and its slopes to the right and down (3, rows, columns)."""
    n, x, y, z, xx, xy, yy, xz, yz = map(_blurred, sums)
    rows, columns = n.shape
    mid_x, mid_y = (
        (2 * places + 1) * side * STEPS for places in (np.arange(columns), np.arange(rows)[:, None])
    )
    dx, dy = x - n * mid_x, y - n * mid_y
    metre = 2 * STEPS
    xx, yy = (xx - mid_x * (x + dx)) / metre**2, (yy - mid_y * (y + dy)) / metre**2
    xy = (xy - mid_x * y - mid_y * dx) / metre**2
    xz, yz = (xz - mid_x * z) / (100 * metre), (yz - mid_y * z) / (100 * metre)
    x, y, z = dx / metre, dy / metre, z / 100

    prior = np.zeros((3, rows, columns)) if coarser is None else np.nan_to_num(coarser)
    trust = 0 if coarser is None else _TRUST * ~np.isnan(coarser[0])
    stiffness = 1 if coarser is None else _TRUST * side**2
    n, z = np.where(n + trust > 0, n + trust, np.nan), z + trust * prior[0]
    xx, xy, yy = xx + stiffness - x * x / n, xy - x * y / n, yy + stiffness - y * y / n
    xz, yz = xz + stiffness * prior[1] - x * z / n, yz + stiffness * prior[2] - y * z / n
    determinant = xx * yy - xy * xy
    right, down = (xz * yy - yz * xy) / determinant, (yz * xx - xz * xy) / determinant
    return np.stack([(z - right * x - down * y) / n, right, down])


def _doubled(planes: np.ndarray, side: int) -> np.ndarray:
    """The planes of squares half as wide: three parts of their own square's, and one of its neighbour's."""
    for axis, slope in ((1, 2), (2, 1)):
        own = np.moveaxis(planes, axis, 1)
        finer = np.empty((3, 2 * own.shape[1], own.shape[2]))
        padded = np.pad(own, ((0, 0), (1, 1), (0, 0)), constant_values=np.nan)
        for half, sign, beside in ((0, -1, padded[:, :-2]), (1, 1, padded[:, 2:])):
            blend = 0.75 * own + 0.25 * beside
            if (alone := np.isnan(beside[0])).any():
                blend[:, alone] = own[:, alone]
                blend[0, alone] += sign * side / 4 * own[slope][alone]
            finer[:, half::2] = blend
        planes = np.moveaxis(finer, 1, axis)
    return planes

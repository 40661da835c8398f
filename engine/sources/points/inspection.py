"""What a fixed sample of a cloud's points says of its classes, its ground and its trees."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from ....core.grid import Grid
from ....core.progress import Progress
from ....core.text import later
from .. import crs as crss
from .. import units
from ..heights.difference import check_terrain
from ..heights.findings import Findings, NeedsTerrain
from ..heights.spikes import spike_limit
from ..surface import Surface
from . import classes
from .files import CloudHeader

_FILES, _RUNS, _MEASURED = 4, 12, 40_000
_FEW_POINTS = 1
"""Per square metre."""


@dataclasses.dataclass(frozen=True)
class PointSample:
    header: CloudHeader
    places: np.ndarray
    """(n, 2), in the file's CRS."""
    metres: np.ndarray
    classes: np.ndarray

    @classmethod
    def of(cls, header: CloudHeader, runs: int, unit: units.Unit | None) -> PointSample:
        parts = [
            (np.column_stack([points.x, points.y]), np.asarray(points.z), classes.classes_of(points))
            for points in header.sample(runs)
        ]
        places, zs, numbers = map(np.concatenate, zip(*parts))
        return cls(header, places, zs * (unit or header.unit).metres, numbers)


def inspect_points(
    headers: Sequence[CloudHeader], unit: units.Unit | None, terrain: Surface | None, progress: Progress
) -> tuple[Findings, np.ndarray]:
    """With the role of each class. `unit` is what the user has said, if anything."""
    some, samples = headers[:: math.ceil(len(headers) / _FILES)], []
    for header in some:
        progress(None)
        samples.append(PointSample.of(header, _RUNS // len(some), unit))
    name, taken = headers[0].path.name, unit or headers[0].unit
    numbers = np.concatenate([sample.classes for sample in samples])
    reused = classes.reused_classes(np.bincount(numbers, minlength=256))
    roles = classes.roles(reused)
    warnings = [
        later(
            "Class {number} of {name} holds too many points to be wires or pylons, so it was read as vegetation.",
            number=number,
            name=name,
        )
        for number in reused
    ]

    zs = np.concatenate([sample.metres for sample in samples])
    bare, hit = zs[numbers == classes.BARE_EARTH], zs[roles[numbers] >= classes.GROUND]
    if bare.size:
        is_above_ground = np.mean(abs(bare) < 0.3) > 0.98 and abs(np.median(bare)) < 0.03
    else:
        is_above_ground = np.count_nonzero(abs(hit) < 0.3) > max(0.005 * hit.size, 10 * np.sum(hit < -1))
    if is_above_ground and (bare.size or not terrain):
        ground, heights = None, hit
        if not bare.size:
            warnings.append(
                later(
                    "{name} has no ground class and its lowest points lie at 0, so it was read as heights "
                    "above the ground; give a terrain model if it holds altitudes.",
                    name=name,
                )
            )
    elif terrain:
        ground, heights = "terrain", np.concatenate([_above_terrain(one, roles, terrain) for one in samples])
        warnings += check_terrain(heights, name, terrain)
    elif bare.size or _has_ground(some, progress):
        ground, heights = "points", np.concatenate([_above_points(one, roles) for one in samples])
    else:
        raise no_ground(name)

    trees = heights[(heights > 0) & (heights < units.TALLEST_TREE)]
    top = float(np.percentile(trees, 99)) if trees.size else 0
    tallest = float(trees[trees <= spike_limit(top)].max()) if trees.size else None
    if not unit and (top > units.RARE_TREE or (taken.name != "m" and not headers[0].declared_unit)):
        warnings.append(
            later(
                "The heights in {name} were read as {taken}, which makes the tallest trees {tallest:.0f} "
                "m; set the height unit if that is wrong.",
                name=name,
                taken=taken.name,
                tallest=tallest or 0,
            )
        )
    if (density := max(map(_density, some))) < _FEW_POINTS:
        warnings.append(
            later(
                "The cloud has only {density:.1g} points per m², so treetops are missed and the canopy "
                "reads too open.",
                density=density,
            )
        )
    findings = Findings(
        taken, tallest, spike_limit(top), ground=ground, points_per_m2=density, warnings=tuple(warnings)
    )
    return findings, roles


def no_ground(name: str) -> NeedsTerrain:
    return NeedsTerrain(
        later(
            "{name} has no points classified as ground, so heights cannot be told from it alone; give a "
            "terrain model (DEM) with it.",
            name=name,
        )
    )


def _has_ground(headers: Sequence[CloudHeader], progress: Progress) -> bool:
    """A sample can miss the ground of a file that is sorted by class."""
    for header in headers:
        for points in header.chunks():
            progress(None)
            if (classes.classes_of(points) == classes.BARE_EARTH).any():
                return True
    return False


def _measured(sample: PointSample, roles: np.ndarray) -> np.ndarray:
    hits = np.flatnonzero(roles[sample.classes] >= classes.GROUND)
    return hits[:: hits.size // _MEASURED + 1]


def _in_metres(sample: PointSample) -> tuple[str, np.ndarray]:
    own = sample.header.crs
    crs = crss.metric(own, *crss.centre(sample.header.bounds))
    return crs, sample.places if crs == own else np.column_stack(
        crss.transformer(own, crs).transform(*sample.places.T)
    )


def _above_points(sample: PointSample, roles: np.ndarray) -> np.ndarray:
    """Above the nearest ground point, where there is one within 2 m."""
    from scipy.spatial import KDTree  # slow to load

    places, some = _in_metres(sample)[1], _measured(sample, roles)
    ground = np.flatnonzero(roles[sample.classes] == classes.GROUND)
    distance, nearest = KDTree(places[ground], balanced_tree=False).query(
        places[some], distance_upper_bound=2
    )
    found = np.isfinite(distance)
    return sample.metres[some[found]] - sample.metres[ground[nearest[found]]]


def _above_terrain(sample: PointSample, roles: np.ndarray, terrain: Surface) -> np.ndarray:
    """Of the points within 250 m of one in the middle."""
    (crs, places), some = _in_metres(sample), _measured(sample, roles)
    if not some.size:
        return np.empty(0)
    middle = places[some[some.size // 2]]
    some = some[(abs(places[some] - middle) < 250).all(axis=1)]
    grid, size = (
        Grid.covering(crs, *places[some].min(0), *places[some].max(0)).grown(1),
        terrain.mosaic.pixel_size,
    )
    rows, columns = (grid.north - places[some, 1]) // size, (places[some, 0] - grid.west) // size
    heights = sample.metres[some] - terrain.read(grid)[rows.astype(int), columns.astype(int)]
    return heights[~np.isnan(heights)]


def _density(header: CloudHeader) -> float:
    crs = crss.metric(header.crs, *crss.centre(header.bounds))
    west, south, east, north = crss.moved(header.bounds, header.crs, crs) or header.bounds
    return header.count / max((east - west) * (north - south), 1)

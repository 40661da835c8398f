"""A surface model less a terrain model."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
from rasterio.enums import Resampling
from rasterio.transform import Affine
from rasterio.windows import Window

from ....core.errors import ForestLensError
from ....core.grid import Grid
from ....core.progress import SILENT, Progress
from ....core.text import later
from .. import crs as crss
from .. import resample, units
from ..header import Header, Paths, read_headers
from ..mosaic import Mosaic
from ..resample import Pixels
from ..sample import by_layout, sampled
from ..surface import TERRAIN, Surface, ValueLayout, refuse_picture
from . import spikes
from .findings import Findings
from .inspection import robust_top
from .raster import DEEPEST

_COARSE_TERRAIN = 5


def open_terrain(paths: Paths, unit: units.Unit, crs: str | None, progress: Progress) -> Surface:
    """For subtracting. It is in `unit`, that of what stands on it, unless it declares its own."""
    first = read_headers(paths, crs, progress)[0]
    name = None if units.declared(first) else unit.name
    return Surface.open(paths, TERRAIN, 0.5 if first.pixel_size < 0.75 else 1, unit=name, crs=crs)


def check_terrain(heights: np.ndarray, name: str, terrain: Surface) -> list[str]:
    """Refuse a terrain model that a sample of `heights` above it shows not to fit, and warn of a poor one."""
    size, path = terrain.mosaic.coarsest
    warnings = []
    if heights.size:
        floor, middle, top = np.percentile(heights, [0.5, 50, 90])
        if middle < -2 or floor > 25 or (top < 0.5 and floor < -3):
            raise ForestLensError(
                "{name} lies {middle:+.0f} m from the terrain {path}, so they do not fit; check which "
                "is which, and that both hold altitude in the same unit and height system.",
                name=name,
                middle=middle,
                path=path.name,
            )
        if floor > 2 and np.mean(heights < floor + 0.5) > 0.1:
            warnings.append(
                later(
                    "Open ground in {name} seems to lie {floor:.0f} m above the terrain {path}; check "
                    "that both are in the same height system.",
                    name=name,
                    floor=floor,
                    path=path.name,
                )
            )
        if not heights.any():
            raise ForestLensError(
                "{name} is the same as the terrain {path}; choose two different files.",
                name=name,
                path=path.name,
            )
    if size > 1.02 * _COARSE_TERRAIN:
        warnings.append(
            later(
                "The terrain has pixels of {size:.0f} m, so ridges and banks may be read as trees; 2 m or "
                "finer is better.",
                size=size,
            )
        )
    return warnings


@dataclasses.dataclass(frozen=True)
class _AboveTerrain:
    """Subtracts at the surface's own pixels: on a slope, a square metre's highest pixel is above its middle."""

    altitude: ValueLayout
    terrain: Surface
    spikes_above: float = units.TALLEST_TREE
    count = 1
    dtype = np.float32

    def __call__(self, dataset: Any, header: Header, window: Window) -> Pixels:
        wide, core = header.widened(window, spikes.REACH)
        height = self.difference(dataset, header, wide)
        valid = (height >= DEEPEST) & ~spikes.find_spikes(height, header.pixel_size, self.spikes_above)
        return np.where(valid, np.maximum(height, 0), np.float32(0))[core][None], valid[core]

    def difference(self, dataset: Any, header: Header, window: Window) -> np.ndarray:
        top, valid = self.altitude(dataset, header, window)
        left, upper, width, height = window.flatten()
        placed = header.transform * Affine.translation(left, upper)
        bounds = dataclasses.replace(header, transform=placed, width=width, height=height).bounds
        crs = crss.metric(header.crs, *crss.centre(header.bounds))
        grid = Grid.covering(crs, *(crss.moved(bounds, header.crs, crs) or bounds)).grown(2)
        size, before = self.terrain.mosaic.pixel_size, left % resample.STRIP
        bottom, known = resample.warped(
            self.terrain.mosaic.read(grid),
            (crs, Affine(size, 0, grid.west, 0, -size, grid.north)),
            (header.crs, placed * Affine.translation(-before, 0)),
            (height, -(-(before + width) // resample.STRIP) * resample.STRIP),
            Resampling.bilinear,
        )
        columns = slice(before, before + width)
        # In millimetres, or the rounding of large altitudes would decide at a threshold.
        return np.where(
            valid & known[:, columns], (top[0] - bottom[0, :, columns]).round(3), np.float32("nan")
        )


@dataclasses.dataclass(frozen=True)
class SurfaceLessTerrain:
    mosaic: Mosaic
    terrain: Surface
    findings: Findings

    @classmethod
    def open(
        cls, surface: Paths, dem: Paths, unit: str | None, crs: str | None, progress: Progress = SILENT
    ) -> SurfaceLessTerrain:
        headers = read_headers(surface, crs, progress)
        first, layouts = headers[0], by_layout(headers)
        said = units.named(unit) if unit else units.declared(first)
        taken = said or units.declared(read_headers(dem, crs)[0])
        taken = taken or units.named("ft" if crss.in_feet(first.crs) else "m")
        terrain = open_terrain(dem, taken, crs, progress)
        decoders, patches = {}, []
        for layout, some in layouts.items():
            refuse_picture(some[0], later("a surface model"))
            own = taken if unit else units.declared(some[0]) or taken
            decoders[layout] = decoder = _AboveTerrain(ValueLayout(TERRAIN, own), terrain)
            progress(None)
            patches += sampled(some, decoder.difference, 36)
        findings = _inspect(patches, first, taken, terrain, is_said=bool(unit))
        decoders = {
            layout: dataclasses.replace(decoder, spikes_above=findings.spikes_above)
            for layout, decoder in decoders.items()
        }
        return cls(Mosaic(headers, decoders, 1, Resampling.max, progress), terrain, findings)

    @property
    def coverages(self) -> list[Mosaic]:
        return [self.mosaic, self.terrain.mosaic]

    @property
    def warnings(self) -> list[str]:
        return list(self.findings.warnings)

    def read(self, grid: Grid, progress: Progress = SILENT) -> np.ndarray:
        values, valid = self.mosaic.read(grid, progress)
        return np.where(valid, values[0], np.float32("nan"))


def _inspect(
    patches: Sequence[np.ndarray], first: Header, unit: units.Unit, terrain: Surface, *, is_said: bool
) -> Findings:
    heights = np.concatenate([patch[~np.isnan(patch)] for patch in patches])
    warnings = check_terrain(heights, first.path.name, terrain)
    top = robust_top(patches, first.pixel_size)
    limit = spikes.spike_limit(top)
    trees = np.concatenate(
        [patch[~np.isnan(patch) & ~spikes.find_spikes(patch, first.pixel_size, limit)] for patch in patches]
    )
    tallest = max(float(trees.max()), 0) if trees.size else None
    if not is_said:
        warnings.append(units.doubt_of_vegetation(first, unit, top / unit.metres, tallest or 0))
    warnings.append(
        later("A surface model includes buildings, which count as trees; leave villages out of the area.")
    )
    has_spikes = trees.size < heights.size
    return Findings(
        unit, tallest, limit, has_spikes, ground="terrain", warnings=tuple(filter(None, warnings))
    )

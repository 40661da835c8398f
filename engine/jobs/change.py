"""The forest lost and gained between two years, as far as it exceeds the noise of their sources."""

from __future__ import annotations

import dataclasses
from pathlib import Path
from typing import cast

import numpy as np
from scipy import ndimage

from ...core import change_record
from ...core.change_record import ChangeRecord, ComparedRun
from ...core.classes import NODATA
from ...core.definition import KEYS
from ...core.errors import ForestLensError
from ...core.files import write_json
from ...core.grid import Grid
from ...core.jobs.change import ChangeJob, ChangeResult
from ...core.progress import Progress
from ...core.run import Run
from ...core.text import later
from .. import rasters
from ..change.agreement import measure_agreement
from ..change.detection import REACH, ChangeDetector
from ..change.patches import PatchWriter
from ..change.years import Year, shared_ground
from ..performing import performs
from ..staging import staged
from ..writer import RasterStyle, file_tiles, writing

_STYLE = RasterStyle(change_record.CHANGE_KINDS, opacity=0.8)
_TOO_NOISY = 0.85
"""A `least_drop` that not even the felling of trees of 17 m exceeds."""


@performs(ChangeJob)
def run(job: ChangeJob, progress: Progress) -> ChangeResult:
    before, after = Year.open(str(job.before)), Year.open(str(job.after))
    if (grid := shared_ground(before.run, after.run)) is None:
        raise _no_shared_ground()
    with staged(job.out) as folder:
        tree_height = after.run.definition.tree_height
        agreement = measure_agreement(before, after, grid, progress.part(0, 0.15))
        before = dataclasses.replace(before, shift=(agreement.shift_east_m, agreement.shift_north_m))
        detector = ChangeDetector(agreement, tree_height, (before.from_imagery, after.from_imagery))
        pixels, patches = _write_layers(folder, grid, before, after, detector, progress.part(0.15, 1))
        if not (compared := int(pixels[:NODATA].sum()) / 1e4):
            raise _no_shared_ground()
        lost, gained, doubtful_lost, doubtful_gained = (
            int(pixels[code]) / 1e4 for code in change_record.LEGEND_ORDER
        )
        record = ChangeRecord(
            before=_described(before.run),
            after=_described(after.run),
            lost_ha=lost,
            gained_ha=gained,
            doubtful_lost_ha=doubtful_lost,
            doubtful_gained_ha=doubtful_gained,
            compared_ha=compared,
            patches=patches,
            tree_height_m=tree_height,
            smallest_area_m2=detector.smallest_area,
            smallest_width_m=detector.smallest_width,
            agreement=agreement,
            warnings=[*_differences(before.run, after.run, compared), *_doubts(detector)],
        )
        write_json(folder / change_record.RECORD_FILE, record.to_dict())
    return cast(ChangeResult, {"folder": str(job.out), **record.to_dict()})


def _write_layers(
    folder: Path, grid: Grid, before: Year, after: Year, detector: ChangeDetector, progress: Progress
) -> tuple[np.ndarray, int]:
    """Returns the pixels of each code, and the number of patches."""
    pixels, tiles = np.zeros(256, np.int64), file_tiles(grid)
    patches = PatchWriter(folder / change_record.PATCH_FILE, grid)
    with writing(grid, progress) as writer:
        for done, tile in enumerate(tiles):
            progress(done / len(tiles), "Comparing the maps")
            around = tile.grown(REACH).overlap(grid.grown(16)) or tile
            early, late, core = before.canopy(around), after.canopy(around), around.slices(tile)
            codes = detector.codes(early, late)
            inner = ndimage.minimum_filter(codes, 3) > 0
            pixels += rasters.count(codes[core])
            writer.write(folder / change_record.RASTER_FILE, tile, codes[core], _STYLE)
            patches.add(tile, codes[core], inner[core], early.height[core], late.height[core])
    return pixels, patches.count


def _no_shared_ground() -> ForestLensError:
    return ForestLensError("The two maps share no ground; choose maps of the same area in two years.")


def _described(run: Run) -> ComparedRun:
    about = run.about
    model = str(about.model.get("name", "")) if about.source == "image" else ""
    return ComparedRun(str(run.folder), about.source, model, run.definition.name, about.credits)


def _differences(before: Run, after: Run, compared_ha: float) -> list[str]:
    """In what the runs are unlike, and what is assumed therefore."""
    found = []
    if before.family == after.family:
        found.append(
            later(
                "Both maps were made from the same data, so they show one year. To see what a definition "
                "changes, compare the two maps instead."
            )
        )
    elif not before.definition.agrees_with(after.definition, tuple(KEYS)):
        found.append(
            later(
                "The maps follow different definitions, which alone is no change. A loss counts in the earlier "
                "map's forest and a gain in the later's, with trees from {height:g} m.",
                height=after.definition.tree_height,
            )
        )
    images = [run.about.model.get("sha256") for run in (before, after) if run.about.source == "image"]
    if len(images) == 1:
        found.append(
            later(
                "One map has heights estimated from imagery and the other measured ones. Trees that the "
                "imagery's map misses can look like change; check the patches against the imagery."
            )
        )
    elif len(set(images)) == 2:
        found.append(
            later("The maps come from different models. Map both years with one for a surer result.")
        )
    if compared_ha < 0.9 * max(sum(run.areas.values()) for run in (before, after)):
        found.append(later("The maps differ in extent; only the ground that both maps cover was compared."))
    return found


def _doubts(detector: ChangeDetector) -> list[str]:
    if detector.agreement.noise is None:
        return [
            later("Too few trees stand in both maps to measure their noise, so all change is doubtful.")
            if any(detector.from_imagery)
            else later(
                "Too few trees stand in both maps to measure their noise; the heights are taken as right."
            )
        ]
    if detector.least_drop > _TOO_NOISY:
        return [
            later(
                "The two maps disagree so much that even a felling may show only as doubtful. Use imagery of the "
                "same season, or height models."
            )
        ]
    return []

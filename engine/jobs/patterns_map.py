"""Map natural (or protected) and human-made patterns in a Sentinel-2 scene, and their change since an earlier one."""

from __future__ import annotations

import collections
import dataclasses
from pathlib import Path
from typing import cast

import numpy as np

from ...core import patterns
from ...core.classes import NODATA
from ...core.errors import ForestLensError
from ...core.grid import Grid
from ...core.jobs.patterns import PatternsMapJob, PatternsMapResult
from ...core.patterns import MASKED, PIXEL_SIZE
from ...core.progress import Progress
from ...core.text import later
from ...models.devices import choose_device
from ...models.patterns.model import PatternModel
from ...models.patterns.network import MARGIN, STRIDE
from .. import rasters
from ..companions.record import write_model_record
from ..companions.tiled import Layers, Tiling, map_tiles
from ..mapping.area import MappedArea
from ..patterns.picture import draw_space
from ..patterns.scene import SatelliteScene, SceneOptions
from ..performing import performs
from ..sources.header import Paths, listed
from ..staging import staged
from ..writer import RasterStyle

_TILE = 3 * rasters.BLOCK
_MUCH_MASKED = 0.3


@performs(PatternsMapJob)
def run(job: PatternsMapJob, progress: Progress) -> PatternsMapResult:
    chosen = choose_device(job.device)
    loaded = PatternModel.load(job.model, chosen.name)
    scene = SatelliteScene.open(
        job.image, [loaded.bands], SceneOptions(job.bands, job.offset, job.crs), progress
    )
    area = MappedArea.choose(scene.mosaics[0].extents(), job.bounds, job.bounds_crs, job.polygons)
    warnings = [*filter(None, [chosen.warning]), *scene.warnings, *_misfit(scene, loaded)]
    earlier = None
    if listed(job.before):
        earlier = SatelliteScene.open(
            job.before, [loaded.bands], SceneOptions(job.bands, job.before_offset, job.crs), progress
        )
        _check_comparable(scene, earlier, area)
        warnings += earlier.warnings
    table = loaded.network.space.table(job.method, job.least_density).cpu().numpy()
    counts: dict[str, np.ndarray] = collections.defaultdict(lambda: np.zeros(256, int))

    def attribution(source: SatelliteScene, window: Grid) -> tuple[np.ndarray, np.ndarray]:
        values, valid = source.read(window, progress)
        found = table[loaded.cubes(values, valid)] if valid.any() else np.zeros(valid.shape, np.float32)
        return np.where(valid, found, np.float32("nan")), valid

    def predict(window: Grid) -> Layers:
        now, valid = attribution(scene, window)
        layers = {"patterns": _graded(now, valid), "attribution": now}
        if earlier:
            then, was_valid = attribution(earlier, window)
            layers["patterns_before"] = _graded(then, was_valid)
            layers |= {"change": _graded((now - then) / 2, valid & was_valid), "difference": now - then}
        return layers

    def count(layers: Layers) -> None:
        for name in layers.keys() & {"patterns", "change"}:
            counts[name] += rasters.count(layers[name])

    legends = patterns.LEGENDS[loaded.green]
    tiling = Tiling(PIXEL_SIZE, MARGIN * PIXEL_SIZE, STRIDE * PIXEL_SIZE, job.tile or _TILE)
    with staged(job.out) as folder:
        map_tiles(folder, area, tiling, predict, _styles(legends), progress.part(0, 0.97), count)
        if not (mapped := counts["patterns"][:NODATA].sum()):
            raise ForestLensError("The imagery has no data in this area; choose an area that it covers.")
        progress(0.97, "Drawing how the model sorts the land")
        draw_space(folder / patterns.PICTURE, table, loaded.network.space.density.cpu().numpy(), legends.ramp)
        record = write_model_record(
            folder,
            loaded.card,
            job.model,
            green=loaded.green,
            method=job.method,
            least_density=job.least_density,
            bands=list(loaded.bands),
            image=dataclasses.asdict(_Used.of(job.image, scene)),
            before=earlier and dataclasses.asdict(_Used.of(job.before, earlier)),
            areas_ha={
                name: (found[: MASKED + 1] * PIXEL_SIZE**2 / 1e4).tolist() for name, found in counts.items()
            },
        )
    if (masked := counts["patterns"][MASKED] / mapped) > _MUCH_MASKED:
        warnings.append(
            later(
                "{masked:.0%} of the scene is unlike the training data and was not judged; train on "
                "imagery of this region and season.",
                masked=masked,
            )
        )
    return cast(
        PatternsMapResult, {"folder": Path(job.out), **record, "warnings": list(dict.fromkeys(warnings))}
    )


@dataclasses.dataclass(frozen=True)
class _Used:
    files: list[str]
    kind: str
    offset: float

    @classmethod
    def of(cls, paths: Paths, scene: SatelliteScene) -> _Used:
        return cls(list(map(str, listed(paths))), scene.kind, scene.offset)


def _styles(legends: patterns.PatternLegends) -> dict[str, RasterStyle]:
    steps = RasterStyle(legends.patterns, opacity=0.8)
    return {
        "patterns": steps,
        "attribution": RasterStyle(ramp=legends.ramp, opacity=0.8),
        "patterns_before": steps,
        "change": RasterStyle(legends.changes, opacity=0.8),
        "difference": RasterStyle(ramp=legends.change_ramp, opacity=0.8),
    }


def _graded(values: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """The codes of the legend for attributions, which are NaN where they are masked."""
    codes = np.where(np.isnan(values), MASKED, np.digitize(values, patterns.STEPS))
    return np.where(valid, codes, NODATA).astype(np.uint8)


def _misfit(scene: SatelliteScene, model: PatternModel) -> list[str]:
    if scene.kind == model.kind or (model.kind == patterns.ANY_LEVEL and scene.kind != "picture"):
        return []
    if model.kind == patterns.ANY_LEVEL:
        return [
            later(
                "The scene is an 8-bit picture, whose colours may have been changed; its original bands "
                "give a safer map."
            )
        ]
    if scene.kind == "picture":
        raise ForestLensError(
            "The model learned from reflectances, and this scene is an 8-bit picture; choose its original bands."
        )
    if model.kind == "picture":
        return [
            later(
                "The model learned from 8-bit pictures, whose colours may differ from this scene's; the "
                "map may be quite wrong."
            )
        ]
    return [
        later(
            "Of the scene and the training data, one is level 1C and one level 2A, so the haze differs; "
            "the map may be quite wrong."
        )
    ]


def _check_comparable(scene: SatelliteScene, earlier: SatelliteScene, area: MappedArea) -> None:
    if not earlier.mosaics[0].touches(area.grid):
        raise ForestLensError(
            "The earlier scene does not cover this area; choose two scenes of the same place."
        )
    if earlier.kind != scene.kind:
        raise ForestLensError(
            "The two scenes are different kinds of product, which would show as change; "
            "choose two of one kind, such as level 2A."
        )

"""Open data for an area: swisstopo's imagery and terrain, and the forest inventory's vegetation height."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

from ...core.errors import ForestLensError
from ...core.grid import Grid
from ...core.jobs.downloads import FetchJob, FetchResult
from ...core.progress import Progress
from ...core.text import later
from ..mapping import costs
from ..mapping.area import checked
from ..performing import performs
from ..sources import crs as crss
from ..swisstopo import catalogue, heights, tiles
from ..swisstopo.catalogue import COUNTRY, LV95, Asset
from ..swisstopo.web import Web

API_VARIABLE = "FORESTLENS_STAC_URL"
LARGEST_KM2 = 15_000
_PRODUCTS = {"image": catalogue.IMAGE, "dem": catalogue.TERRAIN, "height": catalogue.STEREO_HEIGHT}


@performs(FetchJob)
def run(job: FetchJob, progress: Progress) -> FetchResult:
    """Writes image.vrt, dem.vrt and height.tif in `out`. The tiles go to `cache`, or else to `out`/tiles.

    A `dry_run` only asks the catalogue, and tells what a fetch would download.
    """
    out = Path(job.out)
    cache = Path(job.cache) if job.cache else out / "tiles"
    area, web = _area(job.bounds, job.bounds_crs), Web()

    progress(0, "Asking swisstopo's catalogue")
    listed = {role: _listed(web, role, area, job.year, progress) for role in job.roles}
    needed = {role: _megabytes(role, found, area, cache) for role, found in listed.items()}
    result: FetchResult = {
        "out": str(out),
        "km2": area.km2,
        "bytes": round(sum(needed.values()) * 1e6),
        "free_bytes": costs.free_bytes(cache),
        "layers": {},
        "warnings": [],
    }
    if job.dry_run:
        return result
    costs.check_space(cache, result["bytes"])

    weights = {role: megabytes + 1 for role, megabytes in needed.items()}
    start, result["bytes"] = 0.0, 0
    for role, found in listed.items():
        end = start + weights[role] / sum(weights.values())
        step, start, title = progress.part(start, end), end, _PRODUCTS[role].title
        if role == "height":
            path, credit = out / "height.tif", heights.CREDIT
            years = heights.fetch(web, found[0], area, path, step)
        else:
            path, credit = out / f"{role}.vrt", tiles.CREDIT
            fetched = tiles.fetch(web, cache, found, step)
            tiles.write_vrt(path, [cache / asset.name for asset in fetched.assets])
            years = sorted({asset.year for asset in fetched.assets})
            result["bytes"] += fetched.downloaded
            result["warnings"] += fetched.warnings
            if absent := len(list(area.tiles(catalogue.TILE))) - len(found):
                result["warnings"].append(
                    later(
                        "{title} lacks {absent} of the area's tiles, as at the border.",
                        title=title,
                        absent=absent,
                    )
                )
        if job.year and years != [job.year]:
            taken = ", ".join(map(str, years))
            result["warnings"].append(
                later(
                    "{title} is not all from {year}; the nearest years were taken: {taken}.",
                    title=title,
                    year=job.year,
                    taken=taken,
                )
            )
        result["layers"][role] = {"path": str(path), "title": title, "years": years, "credit": credit}
    return result


def _area(bounds: Sequence[float], bounds_crs: str | None) -> Grid:
    crs = crss.named(bounds_crs) if bounds_crs else crss.WGS84 if max(map(abs, bounds)) <= 360 else LV95
    box = checked(bounds, crs)
    near = crss.moved(box, crs, crss.WGS84)
    # Far from Switzerland its projection gives numbers that mean nothing, so look in degrees first.
    swiss = crss.moved(box, crs, LV95) if near and crss.overlap(near, (5, 45, 11, 48.5)) else None
    area = Grid.covering(LV95, *swiss).overlap(COUNTRY) if swiss else None
    if area is None:
        raise ForestLensError(
            "The area lies outside Switzerland and Liechtenstein; choose one there, in LV95 or in degrees."
        )
    if area.km2 > LARGEST_KM2:
        raise ForestLensError(
            "The area is over {largest_km2:,} km², too much to fetch; choose a smaller one.",
            largest_km2=LARGEST_KM2,
        )
    return area


def _listed(web: Web, role: str, area: Grid, year: int | None, progress: Progress) -> list[list[Asset]]:
    """The editions of each tile, the wanted one first. The heights count as one tile."""
    api = os.environ.get(API_VARIABLE) or catalogue.API
    found = tiles.editions(catalogue.assets(web, api, _PRODUCTS[role], area, progress), year)
    if role == "height":  # the stereo model, as in the paper, and lidar for its gaps
        lidar = tiles.editions(catalogue.assets(web, api, catalogue.LIDAR_HEIGHT, area, progress), year)
        found = [[asset for some in found + lidar for asset in some]] if found or lidar else []
    if not found:
        raise ForestLensError(
            "There is no {title} for this area; choose one in Switzerland.", title=_PRODUCTS[role].title
        )
    return found


def _megabytes(role: str, found: list[list[Asset]], area: Grid, cache: Path) -> float:
    km2 = area.km2 if role == "height" else sum(not (cache / wanted.name).is_file() for wanted, *_ in found)
    return km2 * _PRODUCTS[role].megabytes

"""A folder of tiles as one layer."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from osgeo import gdal

from ...core.errors import ForestLensError
from ...core.files import replacing
from ...core.progress import Progress
from ...core.run import MANIFEST
from ...core.text import later
from .source import ENGINE_READS

_TILES = (ENGINE_READS - {".vrt", ".xyz"}) | {".ecw", ".sid"}
_TO_GRID = {"points": (".las", ".laz", ".las.zip", ".laz.zip"), "height": (".xyz",)}


def join(folder: Path, out: Path, progress: Progress) -> dict[str, Any]:
    """Write a virtual raster of the tiles in `folder` and below it.

    If it holds only lidar or text grids, nothing is written, and the result has their `form` and `bytes`.
    """
    files, to_grid = [], dict.fromkeys(_TO_GRID, 0)
    for path in folder.rglob("*"):
        progress(None)
        hidden = any(part.startswith(".") for part in path.relative_to(folder).parts)
        in_a_run = (path.parent / MANIFEST).exists() or path.parent.name == "kept"
        if hidden or in_a_run:
            continue
        if path.suffix.lower() in _TILES:
            files.append(str(path))
        for form, suffixes in _TO_GRID.items():
            to_grid[form] += path.stat().st_size if path.name.lower().endswith(suffixes) else 0
    if not files:
        for form in filter(to_grid.get, to_grid):
            return {"form": form, "bytes": to_grid[form]}
        raise ForestLensError(
            "{folder} holds no raster files; choose the folder that the tiles are in.", folder=folder
        )
    with replacing(out) as scratch:
        try:
            joined = gdal.BuildVRT(str(scratch), sorted(files), resolution="highest")
        except RuntimeError:
            joined = None
        if joined is None:
            raise ForestLensError(
                "The files in {folder} are not georeferenced rasters; choose another folder.", folder=folder
            )
        taken = {Path(name).name for name in joined.GetFileList()}
        del joined  # writes it
        progress(None)
    left_out = [name for name in files if Path(name).name not in taken]
    warning = (
        later(
            "{count} of the files, such as {left_out}, are damaged or differ from the first in CRS or "
            "bands, and were left out; add them as a layer of their own.",
            count=len(left_out),
            left_out=Path(left_out[0]).name,
        )
        if left_out
        else None
    )
    return {"out": str(out), "warnings": [warning] if warning else []}

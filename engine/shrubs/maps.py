"""A finished shrub map: a result's folder, or any raster with its codes."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from rasterio.windows import Window

from ...core.classes import NODATA
from ...core.errors import ForestLensError
from ...core.files import check_version
from ...core.json_text import parse_json
from ...core.run import MANIFEST
from ...core.shrubs.classes import METHOD, TREE
from ...core.text import later
from ..companions.record import RECORD_VERSION
from ..sources.header import Header, read_headers
from ..sources.resample import Pixels
from ..sources.sample import declared_valid


def open_map(given: str | Path, crs: str | None = None) -> Header:
    path = Path(given).expanduser().absolute()
    if path.is_dir():
        if not (path / f"{METHOD}.tif").is_file():
            raise ForestLensError(
                "{path} holds no shrubs.tif; choose a folder that `shrubs map` made.", path=path
            )
        path /= f"{METHOD}.tif"
    header = read_headers(path, crs)[0]
    if header.layout.count != 1 or (path.name != f"{METHOD}.tif" and path.with_name(MANIFEST).exists()):
        raise _no_shrub_map(path)
    try:
        version = parse_json(path.with_suffix(".json").read_bytes())["format_version"]
    except (OSError, ValueError, KeyError, TypeError):  # the raster is enough
        return header
    check_version(version, RECORD_VERSION, later("The shrub map {parent}", parent=path.parent.name))
    return header


def read_codes(dataset: Any, header: Header, window: Window) -> Pixels:
    stored = dataset.read([1], window=window)
    valid = declared_valid(dataset, header, window, stored) & (stored[0] != NODATA)
    if not np.isin(stored[0][valid], range(TREE + 1)).all():
        raise _no_shrub_map(header.path)
    return np.where(valid, stored, NODATA).astype(np.uint8), valid


def _no_shrub_map(path: Path) -> ForestLensError:
    return ForestLensError(
        "{path} is not a shrub map; choose a raster whose only values are 0 (other), 1 (shrub) and 2 (tree).",
        path=path.name,
    )

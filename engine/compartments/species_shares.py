"""A species map, read on a forest map's grid."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ...core.errors import ForestLensError
from ...core.files import check_version
from ...core.grid import Grid
from ...core.json_text import parse_json
from ...core.species import METHOD
from ..companions.record import RECORD_VERSION
from ..sources.codes import read_codes
from ..sources.header import read_headers


class SpeciesClasses:
    def __init__(self, path: Path) -> None:
        """`path` is the map's folder, or a file in it."""
        folder = path if path.is_dir() else path.parent
        try:
            record = parse_json((folder / f"{METHOD}.json").read_bytes())
            check_version(record["format_version"], RECORD_VERSION, folder.name)
            self.names = {int(entry["code"]): str(entry["name"]) for entry in record["classes"]}
            self.model = str(record["model"]["name"])
        except (OSError, ValueError, KeyError, TypeError):
            raise ForestLensError(
                "{path} is no species map of ForestLens; choose a species.tif that has its species.json "
                "beside it.",
                path=path.name,
            ) from None
        (self._header,) = read_headers(folder / f"{METHOD}.tif")

    def read(self, tile: Grid) -> np.ndarray:
        return read_codes(self._header, tile).astype(np.uint8)

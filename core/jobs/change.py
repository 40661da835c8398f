"""Change between the maps of two years."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypedDict

from ..change_record import PATCH_FILE, RASTER_FILE, ChangeRecord
from ..text import later, tr
from .declaration import Job, JobOutput, option
from .groups import new_folder_option
from .kinds import FilePath, InputRun


class ChangeResult(TypedDict):
    """The folder, and the record that lies in it."""

    folder: str
    format_version: int
    forestlens: str
    before: dict[str, Any]
    after: dict[str, Any]
    lost_ha: float
    gained_ha: float
    doubtful_lost_ha: float
    doubtful_gained_ha: float
    compared_ha: float
    patches: int
    tree_height_m: float
    smallest_area_m2: int
    smallest_width_m: int
    agreement: dict[str, Any]
    warnings: list[str]
    warning_templates: list[dict[str, Any]]


@dataclass(frozen=True)
class ChangeJob(Job[ChangeResult]):
    NAME, TITLE = "change", later("Change between years")
    HELP = later(
        "Finds where the forest's trees went and where new forest grew between the maps of two years. It counts "
        "only what exceeds the noise of the two sources, and shows the rest as doubtful."
    )
    OUTPUTS = (
        JobOutput("PATCHES", TITLE, "vector", lambda result: Path(result["folder"], PATCH_FILE)),
        JobOutput(
            "RASTER",
            later("Change, as a raster"),
            "raster",
            lambda result: Path(result["folder"], RASTER_FILE),
        ),
        JobOutput("LOST_HA", later("Forest lost"), "hectares", lambda result: result["lost_ha"]),
        JobOutput("GAINED_HA", later("Forest gained"), "hectares", lambda result: result["gained_ha"]),
        JobOutput(
            "DOUBTFUL_LOST_HA", later("Doubtful loss"), "hectares", lambda result: result["doubtful_lost_ha"]
        ),
        JobOutput(
            "DOUBTFUL_GAINED_HA",
            later("Doubtful gain"),
            "hectares",
            lambda result: result["doubtful_gained_ha"],
        ),
    )

    before: FilePath = option("Before", "The map of the earlier year", InputRun(), required=True, flag="RUN1")
    after: FilePath = option("After", "The map of the later year", InputRun(), required=True, flag="RUN2")
    out: FilePath = new_folder_option()

    @staticmethod
    def in_words(result: ChangeResult) -> list[str]:
        record = ChangeRecord.from_dict(result)
        return [
            *(f"{tr(entry.name)}: {area:.2f} ha" for entry, area in record.areas()),
            *record.assumptions(),
        ]

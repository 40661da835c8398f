"""The jobs that look at heights, and that make a height model of them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, TypedDict

from ..height_reading import reading_in_words
from ..text import later, tr
from .declaration import Job, Offered, option
from .groups import AreaOptions, HeightInputs
from .kinds import FilePath, OutputRaster


class InspectHeightsResult(TypedDict):
    reading: dict[str, Any]
    """As in a run's `inputs`. It is empty if the files cannot be used without a terrain model."""
    needs_terrain: bool
    warnings: list[str]


@dataclass(frozen=True)
class InspectHeightsJob(HeightInputs, Job[InspectHeightsResult]):
    NAME, TITLE, OFFERED = "inspect_heights", later("Inspect heights"), Offered.COMMAND
    HELP = later("Tells how heights would be read: their unit, tallest trees and gaps. It writes nothing.")

    @staticmethod
    def in_words(result: InspectHeightsResult) -> list[str]:
        return [reading_in_words(result["reading"])] if result["reading"] else []


class HeightModelResult(TypedDict):
    out: FilePath
    reading: dict[str, Any]
    area_ha: float
    no_data_ha: float
    warnings: list[str]


@dataclass(frozen=True)
class HeightModelJob(HeightInputs, AreaOptions, Job[HeightModelResult]):
    NAME, TITLE = "height_model", later("Make a canopy height model")
    OFFERED = Offered.OUTSIDE_DOCK
    HELP = later(
        "Writes the height of the vegetation in metres on a 1 m grid, as a map would read it: from lidar points, "
        "from a surface and a terrain model, or from a height model with codes, spikes or another unit."
    )

    out: FilePath = option("New height model", "The file to write", OutputRaster(), required=True)

    @staticmethod
    def in_words(result: HeightModelResult) -> list[str]:
        areas = tr("{area_ha:.2f} ha have heights, and {no_data_ha:.2f} ha have no data.").format(**result)
        return [reading_in_words(result["reading"]), areas]

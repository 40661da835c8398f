"""The jobs that read a finished run."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, TypedDict

from ..text import later
from .declaration import Job, JobOutput, Offered, option
from .groups import run_option
from .kinds import FilePath, InputRun, Number, OutputRaster, OutputVectors

_AnyPlace = TypedDict("_AnyPlace", {"x": float, "y": float, "text": str, "forest_type": int, "class": Any})


class ExplainResult(_AnyPlace, total=False):
    """A place without data has none of these, and a black box gives only the probabilities."""

    probabilities: dict[str, float]
    th: float
    th_error: float | None
    tcd: float
    rule: int
    rule_class: str
    rule_name: str
    nearest_threshold: dict[str, Any] | None
    correction: list[float]
    correction_words: str
    correction_changed_class: bool
    settled_by_shrub_map: bool
    between_trees: bool
    too_small: bool
    joined_surroundings: bool
    land_use: dict[str, Any]
    """Her layer or drawing here: its `number`, `kind`, `label` and `changed_class`."""


@dataclass(frozen=True)
class ExplainJob(Job[ExplainResult]):
    NAME, TITLE, OFFERED = "explain", later("Why here?"), Offered.COMMAND
    HELP = later("Says why one place on a finished map has its class.")

    run: FilePath = run_option()
    x: float = option("Easting", "In the map's coordinate system", Number(), required=True, flag="X")
    y: float = option("Northing", "In the map's coordinate system", Number(), required=True, flag="Y")


class CompareResult(TypedDict):
    out: str
    areas_ha: dict[str, float]


@dataclass(frozen=True)
class CompareJob(Job[CompareResult]):
    NAME, TITLE = "compare", later("Compare two maps")
    HELP = later(
        "Maps the forest that was gained, lost or changed in type from one finished map to another, wherever "
        "both have data."
    )
    OUTPUTS = (
        JobOutput(
            "GAINED_HA", later("Forest gained"), "hectares", lambda result: result["areas_ha"]["gained"]
        ),
        JobOutput("LOST_HA", later("Forest lost"), "hectares", lambda result: result["areas_ha"]["lost"]),
        JobOutput(
            "CHANGED_HA",
            later("Forest type changed"),
            "hectares",
            lambda result: result["areas_ha"]["changed"],
        ),
    )

    before: FilePath = option("Before", "The folder of an earlier map", InputRun(), required=True, flag="RUN")
    after: FilePath = option(
        "After", "The folder of a finished map, which holds run.json", InputRun(), required=True, flag="RUN2"
    )
    out: FilePath = option("Differences", "The file to write", OutputRaster(), required=True)


class PolygonsResult(TypedDict):
    out: str
    layer: str
    stands: int
    area_ha: float


@dataclass(frozen=True)
class PolygonsJob(Job[PolygonsResult]):
    NAME, TITLE = "polygons", later("Stands as polygons")
    HELP = later(
        "Traces each connected patch of one forest type in a finished map, and gives it its area, mean tree "
        "height and mean canopy density. The result is a styled GeoPackage."
    )
    OUTPUTS = (JobOutput("COUNT", later("Number of stands"), "number", lambda result: result["stands"]),)

    run: FilePath = run_option()
    out: FilePath = option("Stands", "A GeoPackage", OutputVectors(), required=True)

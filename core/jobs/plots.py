"""The jobs that lay inventory plots over a run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypedDict

from ..plots.caveats import caveats
from ..plots.choices import LARGEST, SHAPES, SMALLEST, Footprint
from ..plots.schemes import SCHEMES
from ..text import later
from .declaration import Job, JobOutput, Offered, advanced, internal, option
from .groups import run_option
from .kinds import (
    Assignments,
    Column,
    CrsName,
    FilePath,
    FilePaths,
    InputFile,
    InputRasters,
    InputVectors,
    Number,
    OneOf,
    OutputFile,
    OutputVectors,
    Phrases,
    Switch,
    Text,
)

_COLUMN = Column("file")


@dataclass(frozen=True)
class PlotFile:
    run: FilePath = run_option()
    file: FilePath = option(
        "Plots",
        "Points, or a table with coordinates",
        InputVectors(geometry="any", layer_option="layer"),
        required=True,
        flag="FILE",
        parameter="PLOTS",
    )


@dataclass(frozen=True)
class PlotColumns:
    """Fields of `Choices`. Each is guessed if left out, and a column given as "" is not used."""

    x_field: str | None = advanced("Column of X", "Eastings or longitudes", _COLUMN)
    y_field: str | None = advanced("Column of Y", "Northings or latitudes", _COLUMN)
    id_field: str | None = advanced("Column of the name", "The column that names each plot", _COLUMN)
    height_field: str | None = advanced("Column of the top height", "Height on the plot (m)", _COLUMN)
    year_field: str | None = advanced(
        "Column of the year", "Only the latest visit to a spot is compared", _COLUMN
    )
    crs: str | None = option(
        "CRS of the coordinates", "For a table that does not name it", CrsName(of_rasters=False)
    )
    layer: str | None = option(
        "Layer", "The part of the file that holds the plots", Text(), offered=Offered.COMMAND
    )
    encoding: str | None = advanced("Encoding", "That of a text file, such as cp1250", Text())


@dataclass(frozen=True)
class PlotReading(PlotColumns):
    """All the fields of `Choices`."""

    class_field: str | None = option("Column of the class", "The class that was found in the field", _COLUMN)
    cover_field: str | None = advanced("Column of the cover", "Cover on the plot (%)", _COLUMN)
    scheme: str | None = advanced(
        "Class codes", "A ready-made reading of the class column", OneOf(list(SCHEMES))
    )
    codes: Mapping[str, str] | Sequence[str] | None = advanced(
        "Meaning of the class codes", "Such as 1=CF; 3=OF; 7=NF", Assignments("[,;]"), flag="--code"
    )


class _Fit(TypedDict, total=False):
    fit: dict[str, Any]


class PlotsResult(_Fit):
    run: str
    name: str
    choices: dict[str, Any]
    footprint: dict[str, Any]
    total: int
    compared: int
    outside: int
    no_data: int
    unknown_class: int
    bad_position: int
    earlier_visit: int
    agreement: dict[str, int]
    confusion: list[list[int]]
    accuracy: dict[str, Any]
    th: dict[str, float] | None
    tcd: dict[str, float] | None
    areas: dict[str, Any]
    height_fit: dict[str, Any] | None
    land_use: dict[str, int] | None
    plots: list[dict[str, Any]]
    written: dict[str, str]
    warnings: list[str]


@dataclass(frozen=True)
class PlotFootprint:
    footprint: str = advanced(
        "Footprint",
        "The ground that a point stands for. A polygon is its own footprint.",
        OneOf(SHAPES),
        Footprint.shape,
    )
    size: float = advanced(
        "Size",
        "The square’s side, or the circle’s diameter",
        Number(SMALLEST, LARGEST, unit="m"),
        Footprint.size,
    )


@dataclass(frozen=True)
class _PlotComparing:
    majority: bool = advanced(
        "By majority", "Take the footprint’s majority, not the class at its centre", Switch()
    )
    method: str = internal(Footprint.method)
    probability_sample: bool = advanced(
        "The plots are a probability sample",
        "They lie at random or on a regular grid over the whole map, as area estimates require",
        Switch(),
    )
    fit: bool = option(
        "Fit thresholds",
        "Propose thresholds, with their cross-validated gain",
        Switch(),
        offered=Offered.COMMAND,
    )
    verdict: Sequence[Sequence[str]] | None = advanced(
        "Verdict",
        "A plot’s name, then map-wrong, plot-outdated, definitions-differ or none, then any note",
        Phrases(),
    )
    verdicts: FilePath | None = advanced(
        "File of verdicts", "An earlier result, whose verdicts are read too", InputFile(suffix=".gpkg")
    )
    image: FilePaths = advanced("Imagery", "For the report, if the map has none of its own", InputRasters())
    confidential: bool = advanced(
        "Leave out coordinates and pictures",
        "Keeps the plots’ positions out of all but the GeoPackage",
        Switch(),
    )


@dataclass(frozen=True)
class PlotsJob(PlotFile, PlotReading, PlotFootprint, _PlotComparing, Job[PlotsResult]):
    NAME, TITLE = "plots", later("Compare with inventory plots")
    HELP = later(
        "Compares a finished map with inventory plots, from a point layer or a table with coordinates. It gives "
        "a styled layer of the plots that shows where the two disagree, and a report with the confusion matrix "
        "and the accuracies.\nColumns and class codes are guessed where you leave them out."
    )
    OUTPUTS = (
        JobOutput("COMPARED", later("Plots compared"), "number", lambda result: result["compared"]),
        JobOutput("OUTSIDE", later("Plots outside the map"), "number", lambda result: result["outside"]),
    )

    name: str | None = internal()
    """The plots', for the report."""
    out: FilePath | None = option(
        "Compared plots", "The footprints with their results and your verdicts", OutputVectors()
    )
    report: FilePath | None = option(
        "Report", "One page that any browser opens", OutputFile(".html", unasked=True)
    )
    csv: FilePath | None = option("Table", "A table with a row for each plot", OutputFile(".csv"))
    fit_out: FilePath | None = advanced(
        "Thresholds fitted to the plots", "A definition file that proposes them", OutputFile(".json")
    )

    @staticmethod
    def in_words(result: PlotsResult) -> list[str]:
        return caveats(result)


class _OnTheMap(TypedDict, total=False):
    on_map: int


class PlotsPreviewResult(_OnTheMap):
    layers: Sequence[str]
    has_geometry: bool
    columns: dict[str, list[str]]
    codes: list[dict[str, Any]]
    guessed_scheme: str
    total: int
    choices: dict[str, Any]
    problem: str | None
    """What other choices could mend."""
    notes: list[str]


@dataclass(frozen=True)
class PlotsPreviewJob(PlotFile, PlotReading, Job[PlotsPreviewResult]):
    NAME, OFFERED = "plots_preview", Offered.NOWHERE


class PlotsCardResult(TypedDict):
    pictures: Any
    bounds: Sequence[float]
    top_height: float | None
    explanation: str


@dataclass(frozen=True)
class PlotsCardJob(Job[PlotsCardResult]):
    """`plot` and `footprint` are as the `plots` job returned them."""

    NAME, OFFERED = "plots_card", Offered.NOWHERE

    run: FilePath = run_option()
    plot: Mapping[str, Any] = internal()
    footprint: Mapping[str, Any] = internal()

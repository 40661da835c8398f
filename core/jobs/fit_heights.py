"""The jobs that set a run's heights from top heights that are known."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, TypedDict

from ..plots.height_words import proposal_lines
from ..text import later
from .declaration import Job, JobOutput, Offered, advanced, option
from .groups import new_folder_option
from .kinds import Column, FilePath, InputFile, Switch
from .mapping import RegenerateJob, RunResult
from .plots import PlotColumns, PlotFile, PlotFootprint, PlotReading


@dataclass(frozen=True)
class KnownHeights(PlotFile, PlotFootprint):
    verdicts: FilePath | None = advanced(
        "File of verdicts", "Plots that it calls outdated are left out", InputFile(suffix=".gpkg")
    )
    confidential: bool = advanced(
        "Leave out the single plots",
        "Keeps them out of what is printed. The map never holds their positions.",
        Switch(),
    )


class FittedPlot(TypedDict):
    """Top heights. `after` is by the fit to the other plots."""

    plot: str
    known: float
    before: float
    after: float


class _Judgement(TypedDict):
    helps: bool
    height_field: str
    unused: dict[str, int]
    plots: list[FittedPlot]


class HeightProposal(_Judgement):
    height_fit: dict[str, Any]
    warnings: list[str]


class FitHeightsResult(RunResult, _Judgement):
    out: str


def _error(key: str, label: str) -> JobOutput:
    return JobOutput(key.upper(), label, "number", lambda result: result["height_fit"][key])


@dataclass(frozen=True)
class FitHeightsJob(KnownHeights, PlotColumns, Job[FitHeightsResult]):
    NAME, TITLE = "fit_heights", later("Set the heights from known ones")
    HELP = later(
        "Makes a new map whose heights are fitted to five or more top heights that you know: those of plots, "
        "or of stands as polygons or points. It needs no training and no height model, and tells the error "
        "before and after.\nThe fit stays through later changes of the definition, and a second fit replaces it."
    )
    OUTPUTS = (
        *RegenerateJob.OUTPUTS,
        _error("error_before", later("Error as mapped")),
        _error("error_after", later("Error with the fit")),
    )

    height_field: str | None = option(
        "Column of the top height", "In metres. It is guessed if left out.", Column("file")
    )
    out: FilePath = new_folder_option()

    @staticmethod
    def in_words(result: FitHeightsResult) -> list[str]:
        return proposal_lines(result)


@dataclass(frozen=True)
class FitHeightsPreviewJob(KnownHeights, PlotReading, Job[HeightProposal]):
    NAME, OFFERED = "fit_heights_preview", Offered.NOWHERE

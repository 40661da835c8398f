"""ForestLens's public Python interface. Every other module is internal, and may change."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from typing import Any, ParamSpec, TypeVar, cast

from .core.definition import Definition, presets
from .core.errors import ForestLensError
from .core.jobs import downloads, mapping, naming, patterns, runs, shrubs, species, training
from .core.jobs.change import ChangeJob
from .core.jobs.declaration import Job, Offered, options_of
from .core.jobs.fit_heights import FitHeightsJob
from .core.jobs.kinds import FilePath, FilePaths
from .core.jobs.plots import PlotsJob
from .core.jobs.stands import StandsJob
from .core.jobs.table import TableJob
from .core.progress import SILENT
from .core.run import Run
from .engine.commands.describing import in_full
from .engine.dispatch import run_job

__all__ = [
    "Definition", "ForestLensError", "Run", "adapt", "change", "compare", "delete", "estimate", "evaluate", "explain",
    "fetch", "fit_heights", "map_forest", "patterns_map", "patterns_train", "plots", "polygons", "presets",
    "regenerate", "rename", "shrubs_map", "shrubs_train", "species_map", "species_train", "stands", "table",
    "train",
]  # fmt: skip

_Options = ParamSpec("_Options")
_Result = TypeVar("_Result")


def map_forest(
    out: FilePath,
    *,
    image: FilePaths = (),
    dem: FilePaths = (),
    height: FilePaths = (),
    th: FilePaths = (),
    tcd: FilePaths = (),
    model: FilePath | None = None,
    definition: Definition | FilePath | None = None,
    bounds: Sequence[float] | None = None,
    device: str = "auto",
    **options: Any,
) -> Run:
    """Make a run in the new folder `out`. `options` are the further ones of `forestlens map`."""
    options |= {"image": image, "dem": dem, "height": height, "th": th, "tcd": tcd}
    options |= {"model": model, "definition": definition, "bounds": bounds, "device": device}
    return Run.open(run_job("map", {"out": out, **options}, SILENT)["run"])


def regenerate(
    run: Run | FilePath, out: FilePath, definition: Definition | FilePath | None = None, **options: Any
) -> Run:
    """Make a run from what `run` has kept. `options` are the further ones of `forestlens regenerate`."""
    return Run.open(
        run_job("regenerate", {"run": run, "out": out, "definition": definition, **options}, SILENT)["run"]
    )


def explain(run: Run | FilePath, x: float, y: float) -> runs.ExplainResult:
    """Why the place at `x`, `y` in the run's CRS has its class: what `forestlens explain --json` prints."""
    return cast(runs.ExplainResult, run_job("explain", {"run": run, "x": x, "y": y}, SILENT))


def _function(declaration: Callable[_Options, Job[_Result]]) -> Callable[_Options, _Result]:
    """It takes the job's options by name, and returns what its command prints with --json."""
    job = cast(type[Job[_Result]], declaration)
    offered, fields = options_of(job, Offered.COMMAND), inspect.signature(job).parameters
    parameters = [
        fields[name].replace(
            kind=inspect.Parameter.KEYWORD_ONLY,
            default=inspect.Parameter.empty if option.required else option.default,
        )
        for name, option in offered.items()
    ]
    signature = inspect.Signature(parameters, return_annotation=job.result_type())

    def function(*args: _Options.args, **options: _Options.kwargs) -> _Result:
        return cast(_Result, run_job(job.NAME, signature.bind(*args, **options).arguments, SILENT))

    function.__name__ = function.__qualname__ = job.NAME
    function.__doc__ = "\n".join(
        [job.HELP, "", *(f"{name}: {in_full(each)}" for name, each in offered.items())]
    )
    vars(function)["__signature__"] = signature
    return function


estimate = _function(mapping.EstimateJob)
rename = _function(naming.RenameJob)
delete = _function(naming.DeleteJob)
compare = _function(runs.CompareJob)
change = _function(ChangeJob)
polygons = _function(runs.PolygonsJob)
table = _function(TableJob)
plots = _function(PlotsJob)
fit_heights = _function(FitHeightsJob)
stands = _function(StandsJob)
fetch = _function(downloads.FetchJob)
adapt = _function(training.AdaptJob)
train = _function(training.TrainJob)
evaluate = _function(training.EvaluateJob)
shrubs_train = _function(shrubs.ShrubsTrainJob)
shrubs_map = _function(shrubs.ShrubsMapJob)
species_train = _function(species.SpeciesTrainJob)
species_map = _function(species.SpeciesMapJob)
patterns_train = _function(patterns.PatternsTrainJob)
patterns_map = _function(patterns.PatternsMapJob)

"""Compare a run with inventory plots, and write the report, the CSV and the GeoPackage that are asked for."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, cast

import numpy as np

from ...core.definition import Definition
from ...core.errors import ForestLensError, first_few
from ...core.files import replacing
from ...core.jobs.kinds import FilePaths
from ...core.jobs.plots import PlotReading, PlotsJob, PlotsResult
from ...core.plots.choices import Choices, Footprint
from ...core.plots.thresholds import FITTED_SOURCE
from ...core.plots.verdicts import VERDICTS, Verdict, VerdictFile
from ...core.progress import Progress
from ...core.run import Run
from ...core.tables.cells import squeezed
from ...core.text import later
from ..performing import performs
from ..plots import comparison, exports
from ..plots.confidential import without_positions
from ..plots.fitting import fit_thresholds
from ..plots.loading import Plots, load_plots
from ..sources.header import listed

_SUFFIXES = {"out": (".gpkg",), "report": (".html", ".htm"), "csv": (".csv",), "fit_out": (".json",)}


@performs(PlotsJob)
def run(job: PlotsJob, progress: Progress) -> PlotsResult:
    """Verdicts come from the GeoPackage `verdicts`, from an earlier `out`, and from `verdict`, whose
    entries are a plot's name, a verdict and perhaps a note. Only `out` is written to.
    `image` is imagery for the report, should the run have none of its own.
    """
    opened, shape = (
        Run.open(job.run),
        Footprint(job.footprint, job.size, "majority" if job.majority else job.method),
    )
    targets = _targets(
        {"out": job.out, "report": job.report, "csv": job.csv, "fit_out": job.fit_out},
    )
    if job.verdict and not job.out:
        raise ForestLensError(
            "A verdict needs a place to be kept; name a GeoPackage for the plots.", flag="--out"
        )
    kept = exports.required_verdicts(job.verdicts)
    stores = [Path(path) for path in (job.verdicts, job.out) if path]
    given = _mapping(job.codes)
    remembered = {code: cls for path in stores for code, cls in VerdictFile(path).codes().items()}

    progress(0, "Comparing the plots with the map")
    choices = Choices(**{**job.values_of(PlotReading), "codes": {**remembered, **given}})
    settled_on_heights = job.class_field is not None and bool(job.height_field)
    plots = load_plots(job.file, choices, opened.grid, needs_class=not settled_on_heights)
    judged = [*(exports.verdicts_in(Path(job.out)) if job.out else ()), *kept]
    judged += [new for words in job.verdict or () for new in _typed_verdicts(plots, words)]
    compared = comparison.compare(opened, plots, shape, progress.part(0, 0.5))
    result: dict[str, Any] = {
        "run": str(opened.folder),
        "name": job.name or Path(job.file).name,
        "choices": plots.choices.to_dict(),
        "footprint": dataclasses.asdict(shape),
        **comparison.figures(compared, job.probability_sample),
        "warnings": [
            *plots.only_heights,
            *plots.notes,
            *comparison.cautions(compared),
            *_fitted_before(opened),
        ],
        "plots": comparison.rows(compared, judged),
        "written": {kind: str(path) for kind, path in targets.items()},
    }
    if used := [f"{code}={cls}" for code, cls in remembered.items() if code not in given]:
        result["warnings"].append(
            later("Class codes were remembered from an earlier comparison: {used}.", used=first_few(used))
        )
    if job.fit or job.fit_out:
        progress(0.5, "Fitting the thresholds")
        outdated = np.array([plot["verdict"] == "plot_outdated" for plot in result["plots"]])
        result["fit"] = fit_thresholds(compared, outdated, progress.part(0.5, 0.7))
    whole = result
    if job.confidential:
        result = without_positions(result, plots, keeps_geopackage=bool(job.out))
    with ExitStack() as all_or_none:
        scratch = {kind: all_or_none.enter_context(replacing(path)) for kind, path in targets.items()}
        if job.report:
            page = _report(opened, result, job.confidential, job.image, progress.part(0.7, 1))
            scratch["report"].write_text(page, encoding="utf-8")
        if job.csv:
            exports.write_csv(scratch["csv"], result, job.confidential)
        if job.out:
            exports.write_geopackage(scratch["out"], targets["out"], opened.grid.crs, whole, judged)
        if job.fit_out:
            Definition.from_dict(result["fit"]["definition"]).save(scratch["fit_out"])
        progress()
    return cast(PlotsResult, result)


def _targets(wanted: Mapping[str, str | Path | None]) -> dict[str, Path]:
    targets = {kind: Path(path).absolute() for kind, path in wanted.items() if path}
    for kind, path in targets.items():
        if path.suffix.lower() not in _SUFFIXES[kind]:
            raise ForestLensError(
                "{path} has the wrong ending; give a name that ends in {suffixes}.",
                path=path.name,
                suffixes=_SUFFIXES[kind][0],
            )
    return targets


def _mapping(codes: Mapping[str, str] | Sequence[str] | None) -> dict[str, str]:
    if isinstance(codes, Mapping):
        return dict(codes)
    for entry in codes or ():
        if "=" not in entry:
            raise ForestLensError(
                "“{entry}” gives no class to a code; write it as VALUE=CLASS, such as 7=OF.", entry=entry
            )
    return {code.strip(): cls.strip() for code, cls in (entry.rsplit("=", 1) for entry in codes or ())}


def _typed_verdicts(plots: Plots, words: Sequence[str]) -> list[Verdict]:
    known = {"none": "", **{squeezed(key): key for key in VERDICTS}}
    if len(words) < 2 or squeezed(words[1]) not in known:
        raise ForestLensError(
            "A verdict is a plot’s name, then map-wrong, plot-outdated, "
            "definitions-differ or none, then any note."
        )
    placed = [
        i for i, name in enumerate(plots.names) if name == words[0] and np.isfinite(plots.longitudes[i])
    ]
    if not placed:
        raise ForestLensError("No plot with a position is named “{words}”; check the name.", words=words[0])
    verdict, note = known[squeezed(words[1])], " ".join(words[2:])
    return [Verdict(words[0], plots.longitudes[i], plots.latitudes[i], verdict, note) for i in placed]


def _fitted_before(run: Run) -> list[str]:
    if run.definition.source != FITTED_SOURCE:
        return []
    return [later("The thresholds were fitted to plots. If it was to these, the figures flatter the map.")]


def _report(
    run: Run, result: Mapping[str, Any], confidential: bool, image: FilePaths, progress: Progress
) -> str:
    from ..plots.pictures import open_imagery
    from ..plots.report import report_page

    try:
        imagery = None if confidential else open_imagery(run, list(map(str, listed(image))))
    except ForestLensError as error:
        imagery = None
        result["warnings"].append(later("The report has no imagery. {error}", error=error))
    return report_page(run, result, confidential, imagery, progress)

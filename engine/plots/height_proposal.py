"""From a file of known top heights to a fit of a run's heights, with what speaks for and against it."""

from __future__ import annotations

import dataclasses
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...core.errors import ForestLensError, first_few
from ...core.jobs.fit_heights import HeightProposal, KnownHeights
from ...core.plots.choices import Choices, Footprint
from ...core.plots.height_words import UNUSED, unused_in_words
from ...core.plots.top_heights import FEWEST, LOWEST, SMOOTHNESS, JudgedFit, fit_top_heights
from ...core.plots.verdicts import match
from ...core.progress import Progress
from ...core.run import Run
from ...core.text import later
from .comparison import sampler_for
from .confidential import is_harmless
from .exports import required_verdicts
from .height_marks import marks_of
from .loading import Plots, load_plots
from .placing import distance

_LEAST_OUTLIER = 10.0
"""Metres."""
_ODD_RATIO = 2.5


def propose_heights(job: KnownHeights, choices: Choices, progress: Progress) -> HeightProposal:
    """It starts from the heights as mapped, whatever fit the run has now."""
    run = Run.open(job.run)
    if run.about.black_box:
        raise ForestLensError(
            "A black-box map has no heights to set; map the area with an explainable model."
        )
    progress(0, "Fitting the heights")
    plots = load_plots(job.file, choices, run.grid, needs_class=False)
    if not plots.choices.height_field:
        raise ForestLensError(
            "No column of top heights in metres was found; choose it among the plots’ columns.",
            flag="--height-field",
        )
    on_run = distance(run.grid, plots.positions.x, plots.positions.y) == 0
    found = sampler_for(run, plots, on_run, Footprint(job.footprint, job.size), progress).tallest_points()
    tallest = np.full((len(on_run), found.shape[1]), np.nan)
    tallest[on_run] = run.about.height_fit.undone(found) if run.about.height_fit else found
    reasons = _why_unused(plots, on_run, tallest.mean(axis=1), _outdated(plots, job.verdicts))
    unused = {key: count for key in UNUSED if (count := Counter(reasons)[key])}
    used = np.flatnonzero(reasons == "")
    if len(used) < FEWEST:
        raise ForestLensError(
            "Setting the heights needs {fewest} known top heights in the map’s forest, and there are {count}; "
            "add more. {unused}",
            fewest=FEWEST,
            count=len(used),
            unused=unused_in_words(unused),
        )
    known, marks = plots.height[used], marks_of(plots)
    judged = fit_top_heights(tallest[used], known, SMOOTHNESS if run.about.source == "image" else 0.0)
    fit = dataclasses.replace(judged.fit, marks=tuple(sorted(marks[index] for index in used)))
    names = [plots.names[index] for index in used]
    notes = [note for note in plots.notes if note not in plots.class_notes]
    if job.confidential:
        names = [name if is_harmless(name) else f"#{plots.lines[index]}" for name, index in zip(names, used)]
        notes = [note for note in notes if note in plots.notes_without_quotes]
    rows = zip(names, *(heights.round(1).tolist() for heights in (known, judged.before, judged.left_out)))
    return {
        "height_fit": fit.to_dict(),
        "helps": fit.helps,
        "height_field": plots.choices.height_field,
        "unused": unused,
        "plots": []
        if job.confidential
        else [{"plot": name, "known": own, "before": old, "after": new} for name, own, old, new in rows],
        "warnings": [*notes, *_doubts(judged, known, names)],
    }


def _outdated(plots: Plots, verdicts: str | Path | None) -> np.ndarray:
    outdated = np.zeros(len(plots.names), bool)
    judged = match(required_verdicts(verdicts), plots.names, plots.longitudes, plots.latitudes)
    outdated[[index for index, own in judged.items() if own.verdict == "plot_outdated"]] = True
    return outdated


def _why_unused(plots: Plots, on_run: np.ndarray, mapped: np.ndarray, outdated: np.ndarray) -> np.ndarray:
    """A key of `UNUSED` for each plot, or ""."""
    obstacles = {
        "bad_position": plots.positions.faults != "",
        "outside": ~on_run,
        "earlier_visit": plots.superseded,
        "outdated": outdated,
        "no_height": ~(plots.height >= LOWEST),
        "no_data": np.isnan(mapped),
        "no_trees": mapped < LOWEST,
    }
    return np.select(list(obstacles.values()), list(obstacles), "")


def _doubts(judged: JudgedFit, known: np.ndarray, names: list[str]) -> Iterator[str]:
    misses = judged.left_out - known
    misses = np.abs(misses - np.median(misses))
    if len(odd := np.flatnonzero(misses > max(_LEAST_OUTLIER, 5 * np.median(misses)))):
        yield later(
            "These plots are far off the others, and pull the fit: {names}. Look for a felling, a slip of "
            "the pen or a wrong position.",
            names=first_few([names[index] for index in odd], 5),
        )
    if not 1 / _ODD_RATIO < (ratio := known.mean() / judged.before.mean()) < _ODD_RATIO:
        yield later(
            "The known heights are {ratio:.1f} times the map’s; check that they are top heights in metres.",
            ratio=ratio,
        )

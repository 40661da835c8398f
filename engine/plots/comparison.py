"""Each plot beside what the map says there, and the figures that follow."""

from __future__ import annotations

import dataclasses
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import shapely

from ...core.classes import ABBREVIATIONS, NODATA
from ...core.plots import accuracy
from ...core.plots.areas import estimate_areas
from ...core.plots.choices import Footprint
from ...core.plots.outcomes import AGREEMENTS, CLASS_KEYS, NOT_COMPARED, UNKNOWN, agreement
from ...core.plots.records import MARK_FIELDS
from ...core.plots.verdicts import Verdict, match
from ...core.progress import Progress
from ...core.rules import break_ties
from ...core.run import Run
from ...core.tables.cells import is_missing
from ...core.text import later
from .height_marks import used_for
from .loading import Plots
from .placing import distance, title
from .sampling import PlotSampler


@dataclasses.dataclass(frozen=True)
class PlotComparison:
    """Arrays have an entry for every plot: NaN or 255 where the map has nothing to say."""

    run: Run
    plots: Plots
    footprint: Footprint
    outcomes: np.ndarray
    mapped: np.ndarray
    by_rules: np.ndarray
    under_centre: np.ndarray
    """The class of the very pixel, without smoothing."""
    th: np.ndarray
    tcd: np.ndarray
    top_height: np.ndarray
    """Read only where the plots have a height to set against it."""
    used_for_heights: np.ndarray
    own_land_use: np.ndarray
    """Whether the user's word on land use holds at the centre."""

    @property
    def compared(self) -> np.ndarray:
        return np.isin(self.outcomes, list(AGREEMENTS))


def sampler_for(
    run: Run, plots: Plots, which: np.ndarray, footprint: Footprint, progress: Progress
) -> PlotSampler:
    at = plots.positions
    return PlotSampler(run, at.x[which], at.y[which], at.outlines[which], footprint, progress)


def compare(run: Run, plots: Plots, footprint: Footprint, progress: Progress) -> PlotComparison:
    on_run = distance(run.grid, plots.positions.x, plots.positions.y) == 0
    found = {name: np.full(len(on_run), NODATA, np.uint8) for name in ("mapped", "under_centre", "by_rules")}
    found |= {name: np.full(len(on_run), np.nan) for name in ("th", "tcd", "top_height")}
    sampler = sampler_for(run, plots, on_run, footprint, progress)
    for name, values in _map_values(sampler, with_top_height=bool(np.isfinite(plots.height).any())).items():
        found[name][on_run] = values

    obstacles = {
        "bad_position": plots.positions.faults != "",
        "outside": ~on_run,
        "earlier_visit": plots.superseded,
        "no_data": found["mapped"] == NODATA,
        "unknown_class": plots.classes == UNKNOWN,
    }
    outcomes = agreement(plots.classes, found["mapped"])
    for outcome, applies in reversed(obstacles.items()):
        outcomes[applies] = outcome
    found["used_for_heights"] = used_for(run.about.height_fit, plots)
    found["own_land_use"] = np.zeros(len(on_run), bool)
    if run.has("land_use"):
        found["own_land_use"][on_run] = ~np.isin(sampler.at_centres("land_use"), (0, NODATA))
    return PlotComparison(run, plots, footprint, outcomes, **found)


def _map_values(sampler: PlotSampler, with_top_height: bool) -> dict[str, np.ndarray]:
    """Each raster has a thread, since most of the time goes into decompressing, outside Python's lock."""
    if sampler.run.about.black_box:
        return dict(zip(("mapped", "under_centre"), sampler.classes("forest_type")))
    with ThreadPoolExecutor(4) as threads:
        th = threads.submit(sampler.heights) if with_top_height else threads.submit(sampler.at_centres, "th")
        tcd = threads.submit(sampler.at_centres, "tcd")
        final = threads.submit(sampler.classes, "forest_type")
        rules = threads.submit(sampler.classes, "rules", break_ties)
    heights = dict(zip(("top_height", "th"), th.result())) if with_top_height else {"th": th.result()}
    mapped, under_centre = final.result()
    return {
        "mapped": mapped,
        "under_centre": under_centre,
        "by_rules": rules.result()[0],
        "tcd": tcd.result(),
        **heights,
    }


def figures(comparison: PlotComparison, probability_sample: bool) -> dict[str, Any]:
    """The counts, matrices, accuracies and areas."""
    run, plots, used = comparison.run, comparison.plots, comparison.compared
    reference, counts = plots.classes[used], Counter(comparison.outcomes.tolist())
    final = accuracy.assess(reference, comparison.mapped[used])
    by_rules = None if run.about.black_box else accuracy.assess(reference, comparison.by_rules[used])
    hectares = [run.areas[key] for key in ABBREVIATIONS]
    return {
        "total": len(used),
        "compared": int(used.sum()),
        **{outcome: counts[outcome] for outcome in NOT_COMPARED},
        "agreement": {outcome: counts[outcome] for outcome in AGREEMENTS},
        "confusion": final["four_classes"]["matrix"],
        "accuracy": {"map": final, "rules": by_rules},
        "th": accuracy.errors(plots.height[used], comparison.top_height[used]),
        "tcd": accuracy.errors(plots.cover[used], comparison.tcd[used]),
        # The mapped areas are those of unsmoothed pixels, so these must be the strata too.
        "areas": estimate_areas(reference, comparison.under_centre[used], hectares, probability_sample),
        "height_fit": _height_fit(comparison),
        "land_use": {"compared": int(comparison.own_land_use[used].sum())} if run.has("land_use") else None,
    }


def _height_fit(comparison: PlotComparison) -> dict[str, Any] | None:
    """How many plots set the heights, and the figures of the others, which are independent of that."""
    if (fit := comparison.run.about.height_fit) is None:
        return None
    plots, marked = comparison.plots, comparison.used_for_heights
    others = comparison.compared & ~marked
    return {
        "plots": len(fit.marks),
        "recognised": int(marked.sum()),
        "compared": int(marked[comparison.compared].sum()),
        **{key: getattr(fit, key) for key in ("allowance", "error_before", "error_after")},
        "others": {
            "accuracy": accuracy.assess(plots.classes[others], comparison.mapped[others]),
            "th": accuracy.errors(plots.height[others], comparison.top_height[others]),
        },
    }


def cautions(comparison: PlotComparison) -> list[str]:
    """What a glance at the counts would miss."""
    at, used = comparison.plots.positions, comparison.compared
    found = []
    nearest = np.nanmin(distance(comparison.run.grid, at.x, at.y), initial=np.inf)
    if 0 < nearest < np.inf:
        found.append(
            later(
                "No plot lies on the map: read in {crs}, the nearest is {nearest:,.1f} km away.",
                crs=title(at.crs),
                nearest=nearest / 1000,
            )
        )
    spots = np.unique(at.x[used] + 1j * at.y[used], return_counts=True)[1]
    if shared := int(spots[spots > 1].sum()):
        found.append(
            later(
                "{shared:,} plots share their position with another, and each of them is counted.",
                shared=shared,
            )
        )
    return found


def rows(comparison: PlotComparison, verdicts: list[Verdict]) -> list[dict[str, Any]]:
    """A record for each plot. Its keys are those of the CSV, and `outline` for a polygon."""
    plots, at = comparison.plots, comparison.plots.positions
    judged = match(verdicts, plots.names, plots.longitudes, plots.latitudes)
    nothing = Verdict("", 0, 0)
    columns = {
        "plot": plots.names,
        "row": plots.lines,
        "outcome": comparison.outcomes.tolist(),
        "plot_code": plots.codes,
        "plot_class": _keys(plots.classes),
        "map_class": _keys(comparison.mapped),
        "rules_class": _keys(comparison.by_rules),
        "plot_height": _numbers(plots.height),
        "map_top_height": _numbers(comparison.top_height),
        "map_th": _numbers(comparison.th),
        "plot_cover": _numbers(plots.cover),
        "map_tcd": _numbers(comparison.tcd),
        "verdict": [judged.get(index, nothing).verdict for index in range(len(at.x))],
        "note": [judged.get(index, nothing).note for index in range(len(at.x))],
        "reason": _reasons(comparison),
        "x": _numbers(at.x),
        "y": _numbers(at.y),
        "longitude": _numbers(plots.longitudes, 7),
        "latitude": _numbers(plots.latitudes, 7),
        **{field: getattr(comparison, field).astype(int).tolist() for field in MARK_FIELDS},
        "outline": shapely.to_wkt(at.outlines, rounding_precision=2).tolist(),
    }
    return [dict(zip(columns, values)) for values in zip(*columns.values())]


def _keys(classes: np.ndarray) -> list[str | None]:
    return [None if code == UNKNOWN else CLASS_KEYS[code] for code in classes.tolist()]


def _numbers(values: np.ndarray, digits: int = 2) -> list[float | None]:
    return [None if value != value else value for value in values.round(digits).tolist()]


def _reasons(comparison: PlotComparison) -> list[str]:
    """More on why a plot was not compared. None of these gives a position away."""
    plots, reasons = comparison.plots, comparison.plots.positions.faults.copy()
    for index in np.flatnonzero(comparison.outcomes == "unknown_class"):
        code = plots.codes[index]
        reasons[index] = (
            later("The class is empty.")
            if is_missing(code)
            else later("“{code}” stands for no known class.", code=code)
        )
    if comparison.footprint.method == "majority":
        reasons[comparison.outcomes == "no_data"] = later("Less than half of the footprint is mapped.")
    return list(reasons)

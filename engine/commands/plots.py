"""The comparison with inventory plots, in words."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ...core.classes import ABBREVIATIONS
from ...core.errors import first_few
from ...core.jobs.plots import PlotsResult
from ...core.plots.accuracy import Estimate
from ...core.plots.caveats import caveats
from ...core.plots.outcomes import AGREEMENTS, CLASS_LABELS, NOT_COMPARED
from ...core.plots.sections import TASK_TITLES, fit_advice

_COLUMNS = ("x", "y", "id", "class", "cover", "height", "year")


def summary(result: PlotsResult) -> str:
    parts = [_counts(result)]
    if result["compared"]:
        parts += [_accuracy(result), iter(caveats(result)), _areas(result)]
    if "fit" in result:
        parts.append(_fit(result["fit"]))
    parts.append(f"Wrote {path}" for path in result["written"].values())
    return "\n\n".join(filter(None, map("\n".join, parts)))


def _counts(result: PlotsResult) -> Iterator[str]:
    choices = result["choices"]
    used = (f"{role} “{name}”" for role in _COLUMNS if (name := choices[f"{role}_field"]))
    yield f"Read {', '.join(used)} in {choices['crs'][:60]}."
    yield f"Compared {result['compared']} of {result['total']} plots."
    for outcome, label in AGREEMENTS.items():
        yield f"  {label:<24}{result['agreement'][outcome]:>6}"
    for outcome, label in NOT_COMPARED.items():
        if plots := [plot for plot in result["plots"] if plot["outcome"] == outcome]:
            yield f"  {label:<24}{len(plots):>6}  {first_few((plot['plot'] for plot in plots), 5)}"
            reasons = list(dict.fromkeys(plot["reason"] for plot in plots if plot["reason"]))
            yield from (f"    {reason}" for reason in reasons[:5])


def _percent(estimate: Estimate) -> str:
    return "{value:.0%} ({low:.0%} to {high:.0%})".format(**estimate) if estimate else "-"


def _accuracy(result: PlotsResult) -> Iterator[str]:
    yield "Plot \\ map" + "".join(f"{key:>7}" for key in ABBREVIATIONS)
    for key, counts in zip(ABBREVIATIONS, result["confusion"]):
        yield f"{key:<10}" + "".join(f"{count:>7}" for count in counts)
    if untyped := result["compared"] - sum(map(sum, result["confusion"])):
        yield f"Not in this matrix, as they state no forest type: {untyped} plots."
    maps = {"Final map": result["accuracy"]["map"], "Rules alone": result["accuracy"]["rules"]}
    maps = {name: figures for name, figures in maps.items() if figures}
    yield f"\n{'Overall accuracy (95 % interval)':<36}" + "".join(f"{name:<22}" for name in maps).rstrip()
    for task, title in TASK_TITLES.items():
        cells = (f"{_percent(figures[task]['overall']):<22}" for figures in maps.values())
        yield f"{title:<36}{''.join(cells)}".rstrip()
    fit = result["height_fit"]
    others = ("TH, without those that set it,", fit["others"]["th"] if fit and fit["compared"] else None, "m")
    for name, errors, unit in (("TH", result["th"], "m"), others, ("TCD", result["tcd"], "%")):
        if errors:
            yield (
                f"{name} at {errors['plots']} plots: map minus plot {errors['bias']:+.1f} "
                f"{unit}, RMSE {errors['rmse']:.1f} {unit}"
            )


def _areas(result: PlotsResult) -> Iterator[str]:
    yield f"{'Hectares':<18}{'Mapped':>9}  Estimated (95 % interval)"
    for key, area in result["areas"]["classes"].items():
        estimated = (
            "{value:.1f} ({low:.1f} to {high:.1f})".format(**area["estimated"]) if area["estimated"] else "-"
        )
        yield f"{CLASS_LABELS[key]:<18}{area['mapped']:>9.1f}  {estimated}"
    yield from result["areas"]["cautions"]


def _fit(fit: dict[str, Any]) -> Iterator[str]:
    for key, values in fit["thresholds"].items():
        yield f"{key}: now {values['current']:g}, proposed {values['proposed']:g}"
    yield (
        "Same class by the rules alone: now {current:.1%}, cross-validated {cross_validated:.1%}, "
        "gain {gain:+.1%} ({low:+.1%} to {high:+.1%})."
    ).format(**fit["same_class"])
    yield fit_advice(fit)

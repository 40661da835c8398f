"""The figures of a comparison as HTML that both a browser and Qt can show.

Each function takes the result of the `plots` job.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from ..definition import KEYS
from ..markup import Markup, join, table, tag
from ..text import later, tr
from .accuracy import TASKS, Estimate
from .caveats import caveats, height_caveats
from .height_words import allowance, errors_in_words
from .outcomes import CLASS_LABELS

Result = Mapping[str, Any]

TASK_TITLES = {
    "presence": later("Forest or not"),
    "type": later("Forest type"),
    "four_classes": later("Four classes"),
}
_NONE = "–"


def percent(estimate: Estimate) -> Markup:
    return _interval(estimate, lambda share: f"{100 * share:.0f}", "\u00a0%")


def hectares(estimate: Estimate) -> Markup:
    return _interval(estimate, lambda area: f"{area:.1f}", "")


def class_label(key: str | None) -> str:
    return tr(CLASS_LABELS[key]) if key else _NONE


def caution(text: str) -> Markup:
    return tag("p", text, class_="caution")


def accuracy_section(result: Result) -> Markup:
    """The three matrices with their accuracies, for the final map and for the rules alone."""
    maps = {"map": tr("Final map"), "rules": tr("Rules alone")}
    final = tr(
        "The final map is that of the rules with the land between trees, the correction and the minimum sizes."
    )
    parts = [
        tag(
            "p",
            f"{final} " if result["accuracy"]["rules"] else "",
            tr(
                "Rows are the plots’ classes and columns the map’s. User’s "
                "accuracy is how often the map is right "
                "where it shows a class; producer’s accuracy is how much of a "
                "class it finds. Every plot counts "
                "once, and 95 % intervals are in brackets."
            ),
        ),
        *map(caution, caveats(result)),
    ]
    both = tag("p", tr("Only plots that are forest on the ground and on the map count here."))
    for task, title in TASK_TITLES.items():
        blocks = [
            _scores(name, figures[task]) for key, name in maps.items() if (figures := result["accuracy"][key])
        ]
        if others := _of_other_plots(result, "accuracy"):
            blocks.append(_overall(tr("Without the plots that set the heights"), others[task]["overall"]))
        parts.append(tag("section", tag("h3", tr(title)), both if task == "type" else "", *blocks))
    return join(parts)


def area_section(result: Result) -> Markup:
    areas = result["areas"]
    rows = [
        (_class_name(key), f"{figures['mapped']:.1f}", hectares(figures["estimated"]))
        for key in ("F", *TASKS["four_classes"][1:], "NF")
        for figures in [areas["classes"][key]]
    ]
    final = tr(
        "The final map is that of the rules with the land between trees, the correction and the minimum sizes."
    )
    parts = [
        tag(
            "p",
            f"{final} " if result["accuracy"]["rules"] else "",
            tr("The plots correct the mapped areas for the map’s errors, after Olofsson et al. (2014)."),
        ),
        table(("", tr("Mapped (ha)"), tr("Estimated (ha), with 95 % interval")), rows),
        *map(caution, [*areas["cautions"], *caveats(result)]),
    ]
    for task, figures in areas["weighted_accuracy"].items():
        if figures:
            title = tr("{task}, weighted by area").format(task=tr(TASK_TITLES[task]))
            each = [
                (_class_name(key), percent(own["users"]), percent(own["producers"]))
                for key, own in figures["classes"].items()
            ]
            header = ("", tr("User’s"), tr("Producer’s"))
            parts.append(tag("section", _overall(title, figures["overall"]), table(header, each)))
    return join(parts)


def measure_section(result: Result, chart: Callable[[str], Markup]) -> Markup:
    """TH and TCD against the plots' values. `chart` gives the picture for "th" or "tcd"."""
    names = {"th": (tr("Tree height (TH)"), "m"), "tcd": (tr("Canopy density (TCD)"), "%")}
    measured = [key for key in names if result[key]]
    if not measured:
        return tag("p", tr("No plot has a height or a cover that the map also has."))
    rows = [_error_row(*names[key], result[key]) for key in measured]
    if others := _of_other_plots(result, "th"):
        rows.insert(1, _error_row(tr("Without the plots that set the heights"), "m", others))
    header = ("", tr("Plots"), tr("Map minus plot"), tr("Mean absolute error"), tr("RMSE"), tr("Correlation"))
    method = tr(
        "Canopy density is read at the plot’s centre. Top height is the mean of the greatest TH in each "
        "10 m square of the footprint, which stands for the 100 tallest trees on a hectare."
    )
    parts = [table(header, rows), *map(caution, height_caveats(result)), tag("p", *map(chart, measured))]
    if fit := result["height_fit"]:
        rings = tr("Rings are the plots that set the heights.") if fit["compared"] else ""
        errors = errors_in_words(fit["plots"], fit["error_before"], fit["error_after"])
        parts.append(tag("p", errors, " ", rings, " ", allowance(fit["allowance"])))
    return join([*parts, tag("p", method)])


def _error_row(name: str, unit: str, errors: Mapping[str, Any]) -> tuple[object, ...]:
    return (
        name,
        errors["plots"],
        f"{errors['bias']:+.1f} {unit}",
        *(f"{errors[key]:.1f} {unit}" for key in ("mae", "rmse")),
        _NONE if errors["correlation"] is None else f"{errors['correlation']:.2f}",
    )


def _of_other_plots(result: Result, figure: str) -> Any:
    """None unless some of the compared plots set the heights, and some did not."""
    fit = result["height_fit"]
    return fit["others"][figure] if fit and 0 < fit["compared"] < result["compared"] else None


def fit_section(result: Result) -> Markup:
    fit = result["fit"]
    thresholds = [
        (tr(KEYS[key].label), *(f"{values[which]:g} {KEYS[key].unit}" for which in ("current", "proposed")))
        for key, values in fit["thresholds"].items()
    ]
    gains = [
        (
            name,
            *(f"{100 * fit[key][which]:.1f} %" for which in ("current", "cross_validated")),
            tr("{gain:+.1f} ({low:+.1f} to {high:+.1f})").format(
                **{end: 100 * fit[key][end] for end in ("gain", "low", "high")}
            ),
        )
        for key, name in (("same_class", tr("Same class")), ("presence", tr("Forest or not")))
    ]
    method = tr(
        "Each of the {plots} plots was judged by thresholds fitted without it. The gain is that of the rules "
        "alone; the correction and a minimum stand size may change it."
    )
    outdated = (
        tr("Plots left out as outdated: {count}.").format(count=fit["outdated"]) if fit["outdated"] else ""
    )
    return join(
        [
            tag("p", tag("b", fit_advice(fit))),
            *map(caution, height_caveats(result)),
            table((tr("Threshold"), tr("Now"), tr("Proposed")), thresholds),
            tag("p"),
            table((tr("Agreement"), tr("Now"), tr("Cross-validated"), tr("Gain in points")), gains),
            tag("p", f"{method.format(plots=fit['plots'])} {outdated}"),
        ]
    )


def fit_advice(fit: Mapping[str, Any]) -> str:
    if not fit["changed"]:
        return tr("No other thresholds fit these plots better than yours.")
    if fit["worthwhile"]:
        return tr(
            "The proposed thresholds agree with more plots, also with plots that they were not fitted to."
        )
    if fit["same_class"]["gain"] <= 0:
        return tr(
            "Fitting gains nothing on plots that it has not seen, so it is better to keep your thresholds."
        )
    return tr("The gain is small enough to be chance, so it is safer to keep your thresholds.")


def _class_name(key: str) -> str:
    return tr("Forest") if key == "F" else class_label(key)


def _interval(estimate: Estimate, shown: Callable[[float], str], unit: str) -> Markup:
    if estimate is None:
        return Markup(_NONE)
    span = f"({shown(estimate['low'])}–\u2060{shown(estimate['high'])})"
    return join([shown(estimate["value"]), unit, "\u00a0", tag("small", span)])


def _overall(title: str, overall: Estimate) -> Markup:
    return tag("p", tag("b", title), " · ", tr("Overall accuracy"), " ", percent(overall), class_="lead")


def _scores(title: str, figures: Mapping[str, Any]) -> Markup:
    keys = list(figures["classes"])
    rows = [
        (
            _class_name(key) + ("" if key == "F" or len(keys) == 2 else f" ({key})"),
            *(tag("b", count) if other == key else count for other, count in zip(keys, counts)),
            *(percent(figures["classes"][key][name]) for name in ("users", "producers", "f1", "iou")),
        )
        for key, counts in zip(keys, figures["matrix"])
    ]
    columns = map(_class_name, keys) if len(keys) == 2 else keys
    header = (tr("Plot \\ map"), *columns, tr("User’s"), tr("Producer’s"), "F1", "IoU")
    return join([_overall(title, figures["overall"]), table(header, rows)])

"""A fit of the heights in words, as lines and as HTML. Most functions take a `HeightProposal`."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import Any

from ..height_fit import GROUND, HeightFit
from ..markup import Markup, join, table, tag
from ..text import later, tr
from .outcomes import NOT_COMPARED

UNUSED = {
    **{key: NOT_COMPARED[key] for key in ("bad_position", "outside", "earlier_visit", "no_data")},
    "outdated": later("Plot outdated"),
    "no_height": later("No top height, or under 2 m"),
    "no_trees": later("No trees on the map"),
}
_EXAMPLES = (2, 5, 10, 20, 30)
_MOST_ROWS = 200


def unused_in_words(unused: Mapping[str, int]) -> str:
    counts = [later("{reason} ({count})", reason=UNUSED[key], count=count) for key, count in unused.items()]
    if not counts:
        return ""
    listed = functools.reduce(lambda most, last: later("{most}; {last}", most=most, last=last), counts)
    return later("Not used: {listed}.", listed=listed)


def errors_in_words(count: int, before: float, after: float) -> str:
    return tr(
        "Heights set from {count} known ones. Error of the top height, leaving one out: {before} m before, "
        "{after} m after."
    ).format(count=count, before=f"{before:.1f}", after=f"{after:.1f}")


def fit_in_words(fit: HeightFit) -> str:
    return f"{errors_in_words(len(fit.marks), fit.error_before, fit.error_after)} {advice(fit)}"


def advice(fit: HeightFit) -> str:
    if fit.helps:
        return tr("The fit brings the map closer, also to plots that it was not fitted to.")
    return tr(
        "The fit does not help on plots that it has not seen, so the heights as mapped are the better choice."
    )


def method(fit: HeightFit) -> str:
    errors = tr("The error is the RMSE, and after the fit each plot is judged by a fit made without it.")
    return f"{errors} {allowance(fit.allowance)}".strip()


def allowance(share: float) -> str:
    sentence = tr(
        "A map from imagery levels the treetops, so its top heights are about {share} % low when its mean "
        "height is right. The fit and its errors allow for that."
    )
    return sentence.format(share=f"{100 * share:.0f}") if share else ""


def proposal_lines(proposal: Mapping[str, Any]) -> list[str]:
    fit = HeightFit.from_dict(proposal["height_fit"])
    changes = ", ".join(f"{height} → {fit.applied(height):.1f}" for height in _EXAMPLES)
    return [
        fit_in_words(fit),
        tr("Heights in metres change like this: {changes}.").format(changes=changes),
        _reading(proposal),
        method(fit),
    ]


def proposal_section(proposal: Mapping[str, Any]) -> Markup:
    fit, plots = HeightFit.from_dict(proposal["height_fit"]), proposal["plots"]
    errors = table(
        (tr("Known top heights"), tr("Error as mapped"), tr("Error with the fit")),
        [(len(fit.marks), f"{fit.error_before:.1f} m", tag("b", f"{fit.error_after:.1f} m"))],
    )
    heights = (GROUND, *_EXAMPLES)
    curve = table(
        (tr("Height as mapped"), *(f"{height:g} m" for height in heights)),
        [(tr("Becomes"), *(f"{height:.1f} m" for height in fit.applied(heights)))],
    )
    worst = sorted(plots, key=lambda plot: -abs(plot["after"] - plot["known"]))[:_MOST_ROWS]
    each = table(
        (tr("Plot"), tr("Known (m)"), tr("As mapped (m)"), tr("Fitted without it (m)")),
        [(plot["plot"], *(f"{plot[key]:.1f}" for key in ("known", "before", "after"))) for plot in worst],
    )
    return join(
        [
            tag("p", tag("b", advice(fit))),
            *(tag("p", tr(warning), class_="caution") for warning in proposal["warnings"]),
            *(errors, tag("p"), curve),
            tag("p", _reading(proposal), " ", method(fit)),
            tag("h3", tr("The plots, the greatest misses first")),
            each,
        ]
    )


def _reading(proposal: Mapping[str, Any]) -> str:
    column = tr("The top heights are from the column “{name}”.").format(name=proposal["height_field"])
    return f"{column} {tr(unused_in_words(proposal['unused']))}".strip()

"""One page that any browser opens: how the model scored, and every stand's card."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from typing import Any

from ..markup import Markup, table, tag
from ..text import language, later, tr
from .cards import card_html
from .features import FEATURES
from .model import LEARNERS, NaturalnessModel, Values

_STYLE = (
    "body{font:15px/1.4 system-ui,sans-serif;margin:2em auto;max-width:62em;padding:0 1em;color:#222}"
    ".cards{display:grid;grid-template-columns:repeat(auto-fill,minmax(24em,1fr));gap:1em}"
    "section{border:1px solid #ccc;border-radius:6px;padding:0 1em;break-inside:avoid}small{color:#555}"
    ".figures table{border-collapse:collapse}.figures td,.figures th{padding:.2em .8em;border-bottom:1px solid #ddd}"
    ".warning{border-left:4px solid #e69f00;padding-left:.7em}"
)
_METRICS = {
    "accuracy": later("Accuracy"),
    "balanced_accuracy": later("Balanced accuracy"),
    "precision": later("Precision"),
    "recall": later("Recall"),
    "f1": "F1",
}
_SETS = {"training": later("Training"), "validation": later("Validation"), "test": later("Test")}


def page(
    stands: Iterable[tuple[str, Values]],
    model: NaturalnessModel | None,
    learned: bool,
    warnings: Sequence[str],
) -> str:
    """`stands` are names and rows. The study is shown if the model was `learned` from them."""
    title = tr("Stand structure and naturalness")
    cards = (tag("section", Markup(card_html(stand, model, name))) for name, stand in stands)
    whole = tag(
        "html",
        tag("meta", charset="utf-8"),
        tag("title", title),
        tag("style", Markup(_STYLE)),
        tag("h1", title),
        *(tag("p", tr(warning), class_="warning") for warning in warnings),
        *(_study(model) if model and learned else ()),
        tag("h2", tr("Stands")),
        tag("div", *cards, class_="cards"),
        lang=language(),
    )
    return f"<!doctype html>\n{whole}\n"


def verdict(study: Values) -> str:
    """The test score in a sentence."""
    low, high = study["test"]["accuracy_interval"]
    return tr(
        "The model is right for {accuracy} of {count} test stands (95 % interval {low} to {high})."
    ).format(
        accuracy=_share(study["test"]["accuracy"]),
        count=sum(study["stands"]["test"].values()),
        low=_share(low),
        high=_share(high),
    )


def _study(model: NaturalnessModel) -> list[Markup]:
    study, learners, stands = model.study, [tr(title) for title in LEARNERS.values()], tr("Test stands")
    return [
        tag("h2", f"{tr(LEARNERS[model.learner])}: {_titles(model.means)}"),
        tag("p", verdict(study)),
        _table("", list(map(tr, _METRICS.values())), [[_share(study["test"][key]) for key in _METRICS]]),
        _table(
            tr("Stands in each set"),
            ["", tr("high"), tr("low")],
            ([tr(_SETS[name]), count["high"], count["low"]] for name, count in study["stands"].items()),
        ),
        _table(
            tr("Accuracy of each feature alone"),
            ["", tr("High naturalness"), tr("Training"), tr("Validation")],
            (_threshold_row(key, found) for key, found in study["thresholds"].items()),
        ),
        _table(
            tr("Accuracy by features: validation / test. Choose by the first."),
            ["", *learners],
            (
                [
                    _titles(row["features"]),
                    *(f"{_share(row['validation'][key])} / {_share(row['test'][key])}" for key in LEARNERS),
                ]
                for row in study["subsets"]
            ),
        ),
        _table(
            tr("Test accuracy by area"),
            ["", stands, *learners],
            (
                [f"≥ {row['least_ha']:.2f} ha", row["stands"], *map(_share, row["test"].values())]
                for row in study["by_area"]
            ),
        ),
        _table(
            tr("Test accuracy by confidence"),
            ["", stands, tr("Accuracy")],
            (
                [f"{row['from']}–{row['to']}", row["stands"], _share(row["accuracy"])]
                for row in study["by_confidence"]
            ),
        ),
    ]


def _threshold_row(key: str, found: Values) -> list[str]:
    cut = f"{'≥' if found['high_above'] else '<'} {FEATURES[key].text(found['threshold'])}"
    return [FEATURES[key].title, cut, _share(found["training"]), _share(found["validation"])]


def _titles(keys: Collection[str]) -> str:
    return tr("All eight") if len(keys) == len(FEATURES) else ", ".join(FEATURES[key].title for key in keys)


def _share(value: float | None) -> str:
    return "–" if value is None else f"{100 * value:.0f} %"


def _table(title: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> Markup:
    return tag(
        "div", tag("h3", title) if title else "", table(header, rows, words=len(header)), class_="figures"
    )

"""A model's card, and a table of scores."""

from __future__ import annotations

import html
from collections.abc import Mapping

from ...core.card import FIGURES, ModelCard
from ...core.text import later, tr
from .library import Shelved

_BANDS = {"red": later("red"), "green": later("green"), "blue": later("blue"), "nir": later("near infrared")}
_GROUNDS = {
    "test": later("Test"),
    "validation": later("Validation"),
    "before": later("Before"),
    "held_out": later("After"),
}


def scores_html(scores: Mapping[str, Mapping[str, float]]) -> str:
    titles = _GROUNDS
    if "tall_forest" in scores:  # two test grounds, which say more than the validation ground
        titles = {"tall_forest": later("Tall forest"), "test": later("Scrub and fields")}
    columns = {tr(title): scores[key] for key, title in titles.items() if key in scores}
    rows = [["", *(f"<b>{_two_lines(html.escape(title))}</b>" for title in columns)]]
    for key, figure in FIGURES.items():
        if any(key in column for column in columns.values()):
            values = (figure.text(column[key]) if key in column else "" for column in columns.values())
            rows.append([html.escape(tr(figure.label)), *values])
    lines = (
        f"<tr><td>{label}</td>"
        + "".join(f"<td align='right' nowrap>&nbsp;&nbsp;{cell}</td>" for cell in cells)
        + "</tr>"
        for label, *cells in rows
    )
    return f"<table width='100%'>{''.join(lines)}</table>" if columns else ""


def card_html(model: Shelved) -> str:
    if (card := model.card) is None:
        return html.escape(tr(model.fault))
    bands = ", ".join(tr(_BANDS[band]) for band in card.bands)
    reads = tr("{bands} at {size:g} m, and terrain") if card.terrain else tr("{bands} at {size:g} m")
    limits = "<br>".join(f"– {html.escape(tr(limit))}" for limit in card.limits)
    parts = [
        _part(tr("Reads"), html.escape(reads.format(bands=bands, size=card.pixel_size))),
        _part(tr("Trained on"), html.escape(tr(card.data))),
        scores_html(card.scores) or _part(tr("Scores"), html.escape(tr("None were measured."))),
        _part(tr("Limits"), f"<br>{limits}" if limits else ""),
        _part(tr("Licence"), html.escape(tr(card.licence))),
    ]
    return "".join(parts)


def kind(card: ModelCard) -> str:
    if card.black_box:
        return tr("The paper's black box: slow without a graphics card, and its maps cannot be edited.")
    if card.network == "paper":
        return tr("The paper's explainable network: slow without a graphics card.")
    return tr("A compact network: quick on any laptop.")


def _two_lines(title: str) -> str:
    """Cells do not wrap, and the dock is narrow."""
    return "<br>&nbsp;&nbsp;".join(title.split(" ", 1))


def _part(title: str, body: str) -> str:
    return f"<p style='margin: 4px 0'><b>{html.escape(title)}:</b> {body}</p>" if body else ""

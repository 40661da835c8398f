"""A stand's card, as HTML that both a browser and Qt's labels can show."""

from __future__ import annotations

import html
from collections.abc import Sequence
from typing import NamedTuple

from ..text import later, tr
from .features import FEATURES, FLAGS, HIGH, LOW
from .model import LEARNERS, NaturalnessModel, Values, is_number, is_stocked

COLOURS = {HIGH: "#009e73", LOW: "#e69f00", None: "#909090"}
NO_VERDICT = later(
    "These are measures, not a verdict. Naturalness is judged only from stands that you label."
)
_WITHOUT_STOCKING = ("TD", "THM", "TTD")
"""The other features mean nothing for a handful of trees."""
_NEGLIGIBLE = 0.05


class Line(NamedTuple):
    feature: str
    value: str
    words: str
    bar: float | None = None
    """From -1, for low naturalness, to 1. None where nothing is judged."""


class Card(NamedTuple):
    headline: str
    remarks: list[str]
    lines: list[Line]
    footnote: str


def card(stand: Values, model: NaturalnessModel | None) -> Card:
    """`stand` is a row of the result."""
    flags, covered = str(stand["flags"] or "").split(), int(100 * (stand["covered"] or 0))
    remarks = [tr(FLAGS[flag]).format(percent=covered) for flag in flags if flag in FLAGS]
    if model is None or not model.can_judge(stand):
        keys = [
            key for key in (FEATURES if is_stocked(stand) else _WITHOUT_STOCKING) if is_number(stand[key])
        ]
        lines = [Line(key, FEATURES[key].text(stand[key]), tr(FEATURES[key].meaning)) for key in keys]
        if model:
            return Card(tr("Its naturalness is not judged."), remarks, lines, "")
        return Card("", remarks, lines, tr(NO_VERDICT))
    added, probability = model.contributions(stand), model.probability(stand)
    largest = max(map(abs, added.values())) or 1
    order = sorted(added, key=lambda key: -abs(added[key]))
    lines = [_contribution(key, stand[key], model.means[key], added[key] / largest) for key in order]
    headline = (
        tr("High naturalness, with a probability of {percent} %.")
        if probability > 0.5
        else tr("Low naturalness: the probability of high naturalness is {percent} %.")
    )
    footnote = tr(
        "{learner} “{name}”. It starts from {percent} %, and the bars show how far each feature moves it. "
        "It holds for forest and heights like those it learned from."
    ).format(
        learner=tr(LEARNERS[model.learner]),
        name=model.name,
        percent=_percent(model.as_probability(model.baseline)),
    )
    return Card(headline.format(percent=_percent(probability)), remarks, lines, footnote)


def card_html(stand: Values, model: NaturalnessModel | None, name: str) -> str:
    made = card(stand, model)
    title = tr("{name}: {area:.2f} ha, {count} treetops").format(
        name=name, area=stand["area_ha"] or 0, count=stand["treetops"] or 0
    )
    parts = [f"<p><b>{html.escape(title)}</b></p>"]
    parts += [
        f"<p>{html.escape(text)}</p>" for text in (" ".join([made.headline, *made.remarks]).strip(),) if text
    ]
    if made.lines:
        parts += [_table(made.lines), f"<p><small>{html.escape(made.footnote)}</small></p>"]
    return "".join(parts)


def _percent(probability: float) -> str:
    percent = round(100 * probability)
    return "< 1" if percent < 1 else "> 99" if percent > 99 else str(percent)


def _contribution(key: str, value: float, mean: float, bar: float) -> Line:
    if abs(bar) < _NEGLIGIBLE:
        words = tr("hardly counts here (training mean {mean})")
    elif bar > 0:
        words = tr("speaks for high naturalness (training mean {mean})")
    else:
        words = tr("speaks for low naturalness (training mean {mean})")
    return Line(key, FEATURES[key].text(value), words.format(mean=FEATURES[key].text(mean)), bar)


def _table(lines: Sequence[Line]) -> str:
    low, high = html.escape(tr("low")), html.escape(tr("high"))
    rows = []
    if lines[0].bar is not None:
        rows += [f'<tr><td width="72%"></td><td width="14%"><small>← {low}</small></td>']
        rows += [f'<td width="14%" align="right"><small>{high} →</small></td></tr>']
    for line in lines:
        name, value = (
            html.escape(FEATURES[line.feature].title),
            html.escape(line.value).replace(" ", "&nbsp;"),
        )
        if line.bar is None:
            cells = f'<td>{name}</td><td colspan="2" align="right"><b>{value}</b></td>'
        else:
            cells = f'<td>{name} <b>{value}</b></td><td colspan="2" valign="middle">{_bar(line.bar)}</td>'
        rows.append(
            f"<tr>{cells}</tr>"
            f'<tr><td colspan="3" style="padding-bottom:6px"><small>{html.escape(line.words)}</small></td></tr>'
        )
    return (
        f'<table width="100%" cellspacing="0" cellpadding="0" style="margin-top:6px">{"".join(rows)}</table>'
    )


def _bar(length: float) -> str:
    """Cells of a table, as Qt knows no better way. The grey one is the middle."""
    left, right = (round(48 * max(0.0, side)) for side in (-length, length))
    widths = (49 - left, left, 2, right, 49 - right)
    paints = ("", COLOURS[LOW], COLOURS[None], COLOURS[HIGH], "")
    cells = (
        f'<td width="{width}%" style="font-size:7px;{paint and "background:" + paint}">{paint and "&#8203;"}</td>'
        for width, paint in zip(widths, paints)
        if width
    )
    return f'<table width="100%" cellspacing="0" cellpadding="0"><tr>{"".join(cells)}</tr></table>'

"""The map's values against the plots', as an SVG chart for the report and the dock alike."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ..markup import Markup, tag
from ..text import later, tr
from .outcomes import AGREEMENTS

WIDTH, HEIGHT = 290, 270
_LEFT, _TOP, _SIDE = 52, 10, 220
_MOST_DOTS = 3000
_DOTS: tuple[Mapping[str, object], ...] = ({"r": 2.5}, {"r": 3, "fill": "none", "stroke": "#d9730d"})
"""A plot that set the map's heights is a ring."""
_MEASURES = {
    "th": (
        "plot_height",
        "map_top_height",
        later("Height on the plot (m)"),
        later("Top height on the map (m)"),
    ),
    "tcd": ("plot_cover", "map_tcd", later("Cover on the plot (%)"), later("Canopy density on the map (%)")),
}


def scatter(measure: str, plots: Sequence[Mapping[str, Any]], ink: str = "#222222") -> Markup:
    """`measure` is "th" or "tcd". On the diagonal, map and plot agree."""
    across, up, across_title, up_title = _MEASURES[measure]
    shown = [plot for plot in plots if plot["outcome"] in AGREEMENTS and None not in (plot[across], plot[up])]
    pairs = [(plot[across], plot[up]) for plot in shown]
    top = 100 if measure == "tcd" else 10 * max(1, math.ceil(max(map(max, pairs), default=0) / 10))
    scale, bottom = _SIDE / top, _TOP + _SIDE
    dots = (
        tag(
            "circle",
            cx=f"{_LEFT + x * scale:.1f}",
            cy=f"{bottom - y * scale:.1f}",
            **_DOTS[plot["used_for_heights"]],
        )
        for plot, (x, y) in list(zip(shown, pairs))[:: len(pairs) // _MOST_DOTS + 1]
    )
    return tag(
        "svg",
        tag(
            "path",
            d=f"M{_LEFT} {_TOP}V{bottom}h{_SIDE}M{_LEFT} {bottom}l{_SIDE} -{_SIDE}",
            fill="none",
            stroke=ink,
            stroke_opacity=0.5,
        ),
        tag("g", *dots, fill="#1f86c9", fill_opacity=0.6),
        tag(
            "g",
            *_labels(top, tr(across_title), tr(up_title)),
            fill=ink,
            font_size=11,
            font_family="sans-serif",
        ),
        xmlns="http://www.w3.org/2000/svg",
        viewBox=f"0 0 {WIDTH} {HEIGHT}",
        width=WIDTH,
        height=HEIGHT,
    )


def _labels(top: int, across: str, up: str) -> Iterator[Markup]:
    bottom = _TOP + _SIDE
    for step in range(6):
        value, along = f"{top * step / 5:g}", _SIDE * step / 5
        yield tag("text", value, x=_LEFT + along, y=bottom + 15, text_anchor="middle")
        yield tag("text", value, x=_LEFT - 6, y=bottom - along + 4, text_anchor="end")
    yield tag("text", across, x=_LEFT + _SIDE / 2, y=bottom + 33, text_anchor="middle")
    yield tag("text", up, transform=f"translate(16 {_TOP + _SIDE / 2}) rotate(-90)", text_anchor="middle")

"""One plot's record from the `plots` job, in words and as a shape."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ..markup import Markup, join, swatch, table, tag
from ..text import tr
from .choices import Footprint
from .class_names import is_class_name
from .outcomes import OUTCOMES
from .sections import class_label
from .verdicts import VERDICTS

Record = Mapping[str, Any]

NUMBER_FIELDS = ("plot_height", "map_top_height", "map_th", "plot_cover", "map_tcd")
POSITION_FIELDS = ("x", "y", "longitude", "latitude")
FIELDS = (
    *("plot", "row", "outcome", "plot_code", "plot_class", "map_class", "rules_class"),
    *NUMBER_FIELDS,
    *("verdict", "note", "reason"),
)
"""The columns of the CSV and the GeoPackage, before the position."""
MARK_FIELDS = ("used_for_heights", "own_land_use")
"""1 or 0: whether the plot set the map's heights, and whether her land use decides the class at its centre."""


def on_map(record: Record) -> bool:
    return record["outcome"] not in ("outside", "bad_position")


def marks(record: Record) -> list[str]:
    words = (tr("set the heights"), tr("your land use"))
    return [word for field, word in zip(MARK_FIELDS, words) if record[field]]


def marked_name(record: Record) -> str:
    return f"{record['plot']} ({', '.join(words)})" if (words := marks(record)) else str(record["plot"])


def outcome_label(record: Record) -> str:
    return tr(OUTCOMES[record["outcome"]])


def verdict_label(record: Record) -> str:
    return tr(VERDICTS.get(record["verdict"]) or record["verdict"])


def reason(record: Record) -> str:
    return tr(record["reason"])


def outline(record: Record, footprint: Footprint) -> str | None:
    """The footprint as well-known text in the run's CRS; None for a plot without a position."""
    if record["outline"] or record["x"] is None:
        return record["outline"] or None
    half = footprint.size / 2
    if footprint.shape == "square":
        corners = [(-half, -half), (half, -half), (half, half), (-half, half)]
    else:
        corners = [
            (half * math.cos(step * math.pi / 16), half * math.sin(step * math.pi / 16)) for step in range(32)
        ]
    ring = ", ".join(
        f"{record['x'] + east:.2f} {record['y'] + north:.2f}" for east, north in [*corners, corners[0]]
    )
    return f"POLYGON (({ring}))"


def values_table(record: Record, top_height: float | None) -> Markup:
    """The plot's values beside the map's."""
    plot_class = class_label(record["plot_class"])
    if not is_class_name(record["plot_code"]):
        plot_class += f" ({record['plot_code'][:20]})" if record["plot_code"] else ""
    rows = [(tr("Class"), plot_class, class_label(record["map_class"]))]
    if record["rules_class"]:
        rows += [
            (tr("Rules alone"), "", class_label(record["rules_class"])),
            (tr("Top height"), _amount(record["plot_height"], "{:.1f} m"), _amount(top_height, "{:.1f} m")),
            (tr("TH at centre"), "", _amount(record["map_th"], "{:.1f} m")),
            (
                tr("Density"),
                _amount(record["plot_cover"], "{:.0f} %"),
                _amount(record["map_tcd"], "{:.0f} %"),
            ),
        ]
    return table(("", tr("Plot"), tr("Map")), rows, words=3)


def legend(entries: Iterable[Sequence[str]]) -> Markup:
    """A picture's colours with their names."""
    return join(
        tag("span", swatch(colour), "\u00a0", name.replace(" ", "\u00a0"), " ")
        for colour, name, *_ in entries
    )


def _amount(value: float | None, pattern: str) -> str:
    return "–" if value is None else pattern.format(value)

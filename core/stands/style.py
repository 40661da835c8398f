"""How the stands and the treetops appear."""

from __future__ import annotations

import math
from collections.abc import Iterable

from ..classes import Entry
from ..markup import Markup, tag
from ..text import later
from ..vector_styles import document, polygon_renderer, symbol, symbol_layer
from .cards import COLOURS
from .features import FEATURES, LEAST_STOCKING, Feature
from .model import Values, is_number, is_stocked

PROBABILITY = "p_high"
PLAIN_MEASURE = "THM"
_UNSTOCKED = Entry(8, later("Unstocked, or under 4 m"), "#f3e9c6")
_UNKNOWN = Entry(9, later("No data"), COLOURS[None])
_BLUES = ("#deebf7", "#b0d2e8", "#73b2d8", "#3e8ec4", "#1563aa", "#08306b")
"""From little to much. Green and red would read as good and bad."""
_FIFTHS = (
    Entry(0, later("Low naturalness: 0 to 20 %"), "#a6611a"),
    Entry(1, "20–40 %", "#dfc27d"),
    Entry(2, "40–60 %", "#f5f5f5"),
    Entry(3, "60–80 %", "#80cdc1"),
    Entry(4, later("High naturalness: 80 to 100 %"), "#018571"),
)
_DOT = symbol("marker", 0, symbol_layer("SimpleMarker", color="204,51,153,255", outline_style="no", size=0.9))
TREETOPS = document(
    tag("renderer-v2", tag("symbols", _DOT), type="singleSymbol"),
    holds="Symbology|Rendering",
    hasScaleBasedVisibilityFlag=1,
    minScale=5000,
    maxScale=0,
)


def stand_style(column: str, stands: Iterable[Values]) -> str:
    """By PROBABILITY, or by a feature in even steps over its range in the stocked `stands`."""
    return document(_renderer(column, stands))


def first_style(judged: bool, stands: Iterable[Values]) -> str:
    """The colours, and words for the columns. The sides of the Swedish thresholds are kept out of sight."""
    aliases = (tag("alias", field=key, name=_heading(feature)) for key, feature in FEATURES.items())
    hidden = [] if judged else [f"s_sweden_{key}" for key in FEATURES]
    fields = (tag("field", tag("editWidget", type="Hidden"), name=name) for name in hidden)
    columns = (tag("column", type="field", name=name, hidden=1, width=-1) for name in hidden)
    return document(
        _renderer(PROBABILITY if judged else PLAIN_MEASURE, stands),
        tag("aliases", *aliases),
        tag("fieldConfiguration", *fields),
        tag("attributetableconfig", tag("columns", *columns)),
        holds="Symbology|Fields|Forms|AttributeTable",
    )


def _heading(feature: Feature) -> str:
    return feature.title + {"m": " (m)", "%": " (0–1)", "": ""}[feature.unit]


def _renderer(column: str, stands: Iterable[Values]) -> Markup:
    if column == PROBABILITY:
        code, entries = f'min(4, floor("{column}" * 5))', list(_FIFTHS)
    else:
        values = [stand[column] for stand in stands if is_stocked(stand) and is_number(stand[column])]
        code, entries = _steps(column, values or [0])
    cases = (
        f'WHEN "TD" < {LEAST_STOCKING} THEN {_UNSTOCKED.code} WHEN "{column}" IS NULL THEN {_UNKNOWN.code}'
    )
    # Opaque, as her own outlines lie beneath and would tint every step.
    return polygon_renderer(f"CASE {cases} ELSE {code} END", [*entries, _UNSTOCKED, _UNKNOWN], opacity=1)


def _steps(column: str, values: list[float]) -> tuple[str, list[Entry]]:
    """The expression that gives a stand's step, and the legend. The steps are the finest round ones that fit."""
    feature = FEATURES[column]
    least = (1 if feature.unit == "m" else 10**-feature.decimals) / feature.scale
    sizes = (least * factor * 10**power for power in range(12) for factor in (1, 2, 5))
    size = next(size for size in sizes if max(values) // size - min(values) // size < len(_BLUES))
    first, last = (math.floor(value / size) for value in (min(values), max(values)))
    entries = []
    for step in range(count := min(last - first + 1, len(_BLUES))):
        low, high = (round((first + edge) * size * feature.scale, 6) for edge in (step, step + 1))
        colour = _BLUES[round(step * (len(_BLUES) - 1) / (count - 1)) if count > 1 else 2]
        span = f"{low:g}–{high:g} {feature.unit}".strip()
        entries.append(Entry(step, f"{span}: {feature.title}", colour))
    return f'clamp(0, floor("{column}" / {size}) - {first}, {count - 1})', entries

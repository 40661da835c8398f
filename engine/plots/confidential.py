"""A comparison without anything from which a plot's position could be read.

It is built from what is known to be safe, so a field that is added to the records stays empty until it is
listed here. Text from the user's file may hold a position anywhere, and passes only if it has no room for one.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from ...core.plots.records import Record
from ...core.plots.verdicts import VERDICTS
from ...core.text import later
from .loading import Plots

_OUR_OWN = (
    *("row", "outcome", "plot_class", "map_class", "rules_class", "map_top_height", "map_th", "map_tcd"),
    "used_for_heights",
)
_MEASURED = ("plot_height", "plot_cover")
_FIGURES = (
    *("run", "written", "footprint", "total", "compared", "agreement", "confusion", "accuracy", "th", "tcd"),
    *("areas", "fit", "outside", "no_data", "unknown_class", "bad_position", "earlier_visit"),
    *("height_fit", "land_use"),
)
_MOST_DIGITS = 4
_YEAR = re.compile(r"(?<![\d.,'’])(?:19|20)\d\d(?![.,'’ ]?\d)")
_DECIMALS_OR_CODE = re.compile(r"\d[.,]\d|°|://|\w\+\w|\d[^\W\d]+\d|\d[^\W\d]{3}|///")
"""Degrees, links, and the letters and digits of a plus code or a geohash."""
_HIDDEN = "…"


def without_positions(
    result: Mapping[str, Any], plots: Plots, keeps_geopackage: bool = False
) -> dict[str, Any]:
    """`result` is that of the `plots` job. It keeps its keys."""
    records = [_record(plot) for plot in result["plots"]]
    warnings = [
        note for note in result["warnings"] if note in plots.notes_without_quotes or is_harmless(note)
    ]
    if withheld := len(result["warnings"]) - len(warnings):
        warnings.append(
            later(
                "Warnings that could give a position away are left out ({withheld}); compare without "
                "confidentiality to read them.",
                withheld=withheld,
            )
        )
    pairs = list(zip(result["plots"], records))
    if changed := sum(any(plot[key] != safe[key] for key in ("plot", "note")) for plot, safe in pairs):
        warnings.append(
            later(
                "The name or note of {changed:,} plots could hold a position and is left out; their row "
                "numbers tell which they are.",
                changed=changed,
            )
        )
    if keeps_geopackage:
        warnings.append(
            later("The GeoPackage holds the plots’ positions, as it always does; keep it to yourself.")
        )
    choices: dict[str, Any] = {
        key: _text(value) if key.endswith("_field") and value and not _is_word(value) else value
        for key, value in result["choices"].items()
    }
    choices["codes"] = {code: cls for code, cls in choices["codes"].items() if is_harmless(code)}
    choices["layer"] = _text(choices["layer"] or "")
    safe = {key: result[key] if key in _FIGURES else None for key in result}
    return {**safe, "name": _text(result["name"]), "choices": choices, "warnings": warnings, "plots": records}


def _record(plot: Record) -> dict[str, Any]:
    safe = {key: plot[key] if key in _OUR_OWN else None for key in plot}
    # A longitude or a latitude that slipped into one of these would pass for a measurement.
    safe |= {key: plot[key] and round(plot[key], 1) for key in _MEASURED}
    code = _text(plot["plot_code"])
    return safe | {
        "plot": plot["plot"] if is_harmless(plot["plot"]) else f"#{plot['row']}",
        "plot_code": code,
        "outline": plot["outline"] and "POLYGON EMPTY",
        "verdict": plot["verdict"] if plot["verdict"] in VERDICTS else _text(plot["verdict"]),
        "note": plot["note"] if is_harmless(_YEAR.sub("", plot["note"], count=1)) else _HIDDEN,
        "reason": _reason(plot, code),
    }


def _reason(plot: Record, code: str) -> str:
    """Reasons quote nothing but the class, or the name of a column."""
    reason = str(plot["reason"])
    if code != plot["plot_code"]:
        reason = reason.replace(plot["plot_code"], code)
    return re.sub("“(.*)”", lambda quote: quote[0] if _is_word(quote[1]) else f"“{_text(quote[1])}”", reason)


def _is_word(name: str) -> bool:
    """A column's name such as DGRAD25KL20. In a file without a header it may be a cell of the first row."""
    return not re.search(r"\d{3}|\d\W+\d", name)


def _text(text: str) -> str:
    return text if is_harmless(text) else _HIDDEN


def is_harmless(text: str) -> bool:
    return sum(map(str.isdigit, text)) <= _MOST_DIGITS and not _DECIMALS_OR_CODE.search(text)

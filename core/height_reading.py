"""What heights were taken to be, in one line."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .text import later, tr

UNITS = {
    "m": later("Metres"),
    "dm": later("Decimetres"),
    "cm": later("Centimetres"),
    "mm": later("Millimetres"),
    "ft": later("Feet"),
}
_GAPS = {"ground": later("gaps read as ground"), "no-data": later("gaps read as no data")}
_GROUND = {"terrain": later("terrain subtracted"), "points": later("ground from the points")}


def reading_in_words(reading: Mapping[str, Any]) -> str:
    """Such as "Metres, tallest trees 34 m, gaps read as ground", from the keys that a run's `inputs` have."""
    parts = [tr(UNITS[reading["height_unit"]])]
    if (tallest := reading.get("tallest_m")) is not None:
        parts.append(tr("tallest trees {height} m").format(height=round(tallest)))
    for key, words in (("ground_from", _GROUND), ("height_gaps", _GAPS)):
        if reading.get(key):
            parts.append(tr(words[reading[key]]))
    if codes := reading.get("height_codes"):
        parts.append(tr("code {codes} left out").format(codes="/".join(f"{code:g}" for code in codes)))
    if reading.get("height_spikes"):
        parts.append(tr("spikes left out"))
    if reading.get("may_be_surface"):
        parts.append(tr("but perhaps a surface model"))
    return ", ".join(parts)

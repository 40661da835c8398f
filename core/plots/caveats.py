"""Where a comparison is not independent, since the map holds what the user told it. Takes the `plots` result."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..text import tr


def caveats(result: Mapping[str, Any]) -> list[str]:
    """They go with every accuracy."""
    return [*height_caveats(result), *_land_use(result["land_use"])]


def height_caveats(result: Mapping[str, Any]) -> list[str]:
    if not (fit := result["height_fit"]):
        return []
    found = []
    if fit["compared"]:
        sentence = tr("Plots here that set the map’s heights: {count}. They flatter the figures.")
        found.append(sentence.format(count=fit["compared"]))
    if fit["recognised"] < fit["plots"]:
        sentence = tr(
            "Plots that set the map’s heights and are not found here by name and height: {count}. If they "
            "are among these, they flatter the figures."
        )
        found.append(sentence.format(count=fit["plots"] - fit["recognised"]))
    return found


def _land_use(land_use: Mapping[str, int] | None) -> list[str]:
    if not land_use:
        return []
    sentence = tr("The final map includes your own land use, which decides {count} of these plots.")
    return [sentence.format(count=land_use["compared"])]

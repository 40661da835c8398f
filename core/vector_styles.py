"""QML for vector layers, from a few parts. `styles` has that for rasters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from .classes import Entry
from .markup import Markup, tag
from .styles import OPACITY, rgba
from .text import tr


def document(*parts: Markup, holds: str = "Symbology", **attributes: object) -> str:
    """A whole style. QGIS takes from it only the categories that it `holds`."""
    return str(tag("qgis", *parts, version="3.22.0", styleCategories=holds, **attributes))


def categorised(field: str, labels: Mapping[Any, str], symbols: Sequence[Markup]) -> Markup:
    """A renderer. `labels` are by the value of `field`; `symbols` are in their order, and named 0, 1 and so on."""
    categories = (
        tag("category", value=value, symbol=number, label=label, render="true")
        for number, (value, label) in enumerate(labels.items())
    )
    return tag(
        "renderer-v2",
        tag("categories", *categories),
        tag("symbols", *symbols),
        type="categorizedSymbol",
        attr=field,
    )


def symbol(kind: str, name: object, *layers: Markup, **attributes: object) -> Markup:
    """`kind` is fill or marker."""
    return tag("symbol", *layers, type=kind, name=name, **attributes)


def symbol_layer(kind: str, *children: Markup, **settings: object) -> Markup:
    return tag("layer", options(settings), *children, class_=kind)


def options(settings: Mapping[str, object]) -> Markup:
    entries = (tag("Option", type="QString", name=name, value=value) for name, value in settings.items())
    return tag("Option", *entries, type="Map")


def channels(colour: str | None) -> str:
    """A colour as QML spells it, such as "0,158,115,255"."""
    return ",".join(map(str, rgba(colour)))


def polygon_style(field: str, entries: Sequence[Entry]) -> str:
    return document(polygon_renderer(field, entries))


def polygon_renderer(field: str, entries: Sequence[Entry], opacity: float = OPACITY) -> Markup:
    """Polygons coloured by the code in `field`."""
    shown = [entry for entry in entries if entry.colour]
    fills = [symbol_layer("SimpleFill", color=channels(entry.colour), outline_width=0.15) for entry in shown]
    symbols = [symbol("fill", number, fill, alpha=opacity) for number, fill in enumerate(fills)]
    return categorised(field, {entry.code: tr(entry.name) for entry in shown}, symbols)

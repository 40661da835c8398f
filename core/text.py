"""The user's language. QGIS and the engine share one catalogue per language, keyed by the English text."""

from __future__ import annotations

import functools
import json
import os
import re
from collections.abc import Container

from .files import RESOURCES

LANGUAGE_VARIABLE = "FORESTLENS_LANGUAGE"
TRANSLATIONS = RESOURCES / "translations"
EDITED = "{0} (edited)"
PARTS = (
    "trees",
    "shrubs",
    "with",
    "without",
    "near-infrared",
    "a canopy height model",
    "a tree height raster",
    "a canopy density raster",
    "a terrain model",
    "a surface model",
    "The definition",
    "The run {0}",
    "The shrub map {0}",
    "The project's set of plots",
    "{0} and {1} more",
    "a field has a value that no card has",
    "it gave no numbers",
    "it computes wrongly",
    "it does not send parts of a file",
    "the connection broke",
    "the answer is not a catalogue page",
    "the checksum of {0} is wrong",
    "this model knows cover from {0} to {1} m only",
    "this model estimates density directly, for a cover height of 1 m and a radius of 28 m",
    "this run was made from a ready density raster, whose cover height and radius are fixed",
)
"""Our own words that messages take as values. Any other value is the user's, unless it is a sentence."""
_PLACEHOLDER = re.compile(r"\{(\d+)\}")
_Patterns = list[tuple[re.Pattern[str], str]]
_language = os.environ.get(LANGUAGE_VARIABLE, "en")


def language() -> str:
    return _language


def set_language(locale: str) -> None:
    """Take a locale such as "de_CH". One without a catalogue gives English."""
    global _language
    _language = locale[:2].lower()


def tr(text: str) -> str:
    """`text` in the user's language. Fill its {placeholders} afterwards, with `format`."""
    return _catalogue(_language).get(text, text)


def later(text: str) -> str:
    """Marks the text of a constant for the catalogue. Pass it to `tr` where it is shown."""
    return text


def tr_message(message: str) -> str:
    """A finished error, warning or progress text in the user's language.

    These are written as f-strings; the catalogue holds them with {0}, {1} in place of their values.
    """
    return _translated(message, _catalogue(_language), _templates(_language))


def _value(value: str) -> str:
    """A layer or a column that is called "Class" keeps its name."""
    if value.endswith((".", "?")):
        return tr_message(value)
    return _translated(value, PARTS, _patterns(PARTS))


def _translated(message: str, known: Container[str], templates: _Patterns) -> str:
    if message in known:
        return tr(message)
    for pattern, template in templates:
        if match := pattern.fullmatch(message):
            return tr(template).format(*map(tr_message if template == EDITED else _value, match.groups()))
    return message


@functools.cache
def _catalogue(code: str) -> dict[str, str]:
    path = TRANSLATIONS / f"{code}.json"
    return json.loads(path.read_text(encoding="utf-8"))["texts"] if code.isalpha() and path.is_file() else {}


@functools.cache
def _templates(code: str) -> _Patterns:
    return _patterns(tuple(text for text in _catalogue(code) if text not in PARTS))


@functools.cache
def _patterns(texts: tuple[str, ...]) -> _Patterns:
    """The wordiest first, so that the closest template wins."""
    templates = [text for text in texts if _PLACEHOLDER.search(text)]
    templates.sort(key=lambda text: -len(_PLACEHOLDER.sub("", text)))
    return [
        (re.compile("(.*?)".join(map(re.escape, _PLACEHOLDER.split(text)[::2])), re.DOTALL), text)
        for text in templates
    ]

"""The user's language. QGIS and the engine share one gettext catalogue for each."""

from __future__ import annotations

import functools
import gettext
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

LANGUAGE_VARIABLE = "FORESTLENS_LANGUAGE"
TRANSLATIONS = Path(__file__).resolve().parent.parent / "resources" / "translations"
_PLACEHOLDER = re.compile(r"\{(\w+)(?::([^{}]*))?\}")
_language = os.environ.get(LANGUAGE_VARIABLE, "en")


class Message(str):
    """English text that remembers its template and its values, so that `tr` can put it in another language."""

    template: str
    values: dict[str, str]

    def __str__(self) -> str:
        return self

    def to_dict(self) -> dict[str, Any]:
        values = {
            name: one.to_dict() if isinstance(one, Message) else one for name, one in self.values.items()
        }
        return {"template": self.template, "values": values}

    @staticmethod
    def from_dict(content: Mapping[str, Any]) -> str:
        values = content["values"].items()
        return later(
            content["template"],
            **{name: one if isinstance(one, str) else Message.from_dict(one) for name, one in values},
        )


def later(template: str, /, *, flag: str = "", **values: object) -> str:
    """A text to be translated where it is shown. So are those of its `values` that are messages themselves.

    `flag` is the remedy on the command line. Only the English text names it, so QGIS never does.
    """
    words = {
        name: format(values[name], style) if style else str(values[name])
        for name, style in _PLACEHOLDER.findall(template)
        if name in values
    }
    template = catalogue_key(template) if values else template
    english = _filled(template, words)
    made = Message(f"{english.removesuffix('.')} ({flag})." if flag else english)
    made.template, made.values = template, words
    return made


def tr(text: str) -> str:
    """`text` in the user's language. Fill the {placeholders} of a plain text afterwards, with `format`."""
    if not isinstance(text, Message):
        return text and _catalogue(_language).gettext(text)
    words = {name: tr(one) if isinstance(one, Message) else one for name, one in text.values.items()}
    return _filled(tr(text.template), words)


def catalogue_key(template: str) -> str:
    """Without the formats of its numbers, which are no translator's business."""
    return _PLACEHOLDER.sub(r"{\1}", template)


def language() -> str:
    return _language


def set_language(locale: str) -> None:
    """Take a locale such as "de_CH". One without a catalogue gives English."""
    global _language
    _language = locale[:2].lower()


def _filled(template: str, words: Mapping[str, str]) -> str:
    return _PLACEHOLDER.sub(lambda match: words.get(match[1], match[0]), template)


@functools.cache
def _catalogue(code: str) -> gettext.NullTranslations:
    path = TRANSLATIONS / f"{code}.mo"
    if not (code.isalpha() and path.is_file()):
        return gettext.NullTranslations()
    with path.open("rb") as file:
        return gettext.GNUTranslations(file)

"""Text from bytes, in whatever encoding a user's program saved it."""

from __future__ import annotations

import codecs
import contextlib
import functools
import itertools
import re
import sys
from collections import Counter
from typing import NamedTuple

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = (
    "äöüßàâçéèêëîïôùûœìòó",  # German, French and Italian meet in one Swiss file
    "áéíóúñüçïòàèãõâêô",
    "åäöæøéü",
    "áðéíóúýþæö",
)
_CENTRAL = ("ąćęłńóśźż", "áčďéěíňóřšťúůýžäĺľôŕ", "áéíóöőúüű", "čćđšž", "ăâîşţ")
_CYRILLIC = ("абвгдеёжзийклмнопрстуфхцчшщъыьэюяєіїґ",)
_GREEK = ("αβγδεζηθικλμνξοπρσςτυφχψωάέήίόύώϊϋ",)
_SIGNS = frozenset("°º’‘“”„«»–—…²³±×€§µ´\u00a0")
_SELDOM_WITHIN_WORDS = "àâîïìòùû"
_NOT_UTF8 = re.compile("[\udc80-\udcff]+")
_SAMPLE = 20_000


class CodePage(NamedTuple):
    codec: str
    title: str
    alphabets: tuple[str, ...]
    """The letters beyond ASCII of each language that is written in it."""


CODE_PAGES = (
    CodePage("cp1252", "Windows-1252", _WESTERN),
    CodePage("mac_roman", "Mac Roman", _WESTERN),
    CodePage("cp850", "DOS 850", _WESTERN),
    CodePage("cp1250", "Windows-1250", _CENTRAL),
    CodePage("cp1251", "Windows-1251", _CYRILLIC),
    CodePage("cp1257", "Windows-1257", ("āčēģīķļņšūž", "ąčęėįšųūž", "äöõüšž")),
    CodePage("cp1254", "Windows-1254", ("çğıİöşü",)),
    CodePage("cp1253", "Windows-1253", _GREEK),
    CodePage("mac_latin2", "Mac Central European", _CENTRAL),
    CodePage("cp852", "DOS 852", _CENTRAL),
    CodePage("mac_cyrillic", "Mac Cyrillic", _CYRILLIC),
)
"""Of those that fit equally well, the computer's own is taken, and then the first."""


def decode(data: bytes) -> str:
    return decode_and_tell(data)[0]


def decode_and_tell(data: bytes) -> tuple[str, CodePage | None]:
    """The text, and the code page if one had to be guessed. UTF-8, UTF-16 and UTF-32 need no guess."""
    if encoding := wide_encoding(data):
        return data.decode(encoding, "replace").lstrip("\ufeff"), None
    text = data.decode("utf-8", "surrogateescape").lstrip("\ufeff")
    if not _NOT_UTF8.search(text):
        return text, None
    sample = " ".join(word for word in text.split() if not word.isascii())[:_SAMPLE]
    pages = sorted(CODE_PAGES, key=lambda page: page.codec != _own_codec())
    # Files get pasted together from UTF-8 and a code page, but two letters may also be UTF-8 by chance.
    page, recode = max(
        itertools.product(pages, (_recoded_in_part, _recoded)),
        key=lambda way: plausibility(way[1](sample, way[0].codec), way[0].alphabets),
    )
    guessed = recode(sample, page.codec)
    if plausibility(guessed, page.alphabets) < 0.75 * sum(not letter.isascii() for letter in guessed):
        with contextlib.suppress(
            UnicodeError, LookupError
        ):  # The computer's own may be one that we cannot judge.
            if _own_codec() not in (known.codec for known in CODE_PAGES):
                return data.decode(_own_codec()), CodePage(_own_codec(), f"Windows-{_own_codec()[2:]}", ())
    return recode(text, page.codec), page


def wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, told by its mark or by its zeros."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 4 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def plausibility(text: str, alphabets: tuple[str, ...]) -> float:
    """How many characters beyond ASCII stand as one language would write them, less those that do not."""
    contexts = Counter(re.findall(r"(?s)(?=(.[^\x00-\x7f]..))", f" {text}  "))
    return max(
        sum(count * _fit(context, alphabet) for context, count in contexts.items()) for alphabet in alphabets
    )


def _fit(context: str, alphabet: str) -> float:
    before, character, after, beyond = list(context)
    if character in _SIGNS:
        in_word = before.isalpha() and after.isalpha()
        return 1 if before.isdigit() or character == "’" else -1 if in_word else 0.5
    if character not in alphabet and character.lower() not in alphabet:
        return -1
    if character.isupper() and (before.islower() or (before.isupper() and after.islower())):
        return -1
    if character.islower() and character != "ß" and after.isupper():
        return 0
    if alphabet in (*_CYRILLIC, *_GREEK):
        letters = [letter for letter in (before, after) if letter.isalpha()]
        return 1 if letters and not any(letter.isascii() for letter in letters) else -1
    if all(letter.isalpha() and not letter.isascii() for letter in (after, beyond)):
        return -1  # Latin words seldom have three accents in a row.
    if after.isalpha() and character in _SELDOM_WITHIN_WORDS:
        return 0.8
    return 1 if before.isalpha() or after.isalpha() else 0.5


def _recoded(text: str, codec: str) -> str:
    return text.encode("utf-8", "surrogateescape").decode(codec, "replace")


def _recoded_in_part(text: str, codec: str) -> str:
    return _NOT_UTF8.sub(lambda odd: _recoded(odd[0], codec), text)


@functools.cache
def _own_codec() -> str:
    if sys.platform != "win32":
        return ""
    import ctypes

    return f"cp{ctypes.windll.kernel32.GetACP()}"

"""Parsing JSON within limits, so that no file can exhaust the stack or overflow a number."""

from __future__ import annotations

import json
import re
from typing import Any

from .decoding import decode

DEEPEST = 64
MOST_DIGITS = 100

_TOKENS = re.compile(
    rf'"[^"\\]*(?:\\.[^"\\]*)*"?|([\[{{])|([\]}}])|(?<!\d)(\d{{{MOST_DIGITS + 1}}})', re.DOTALL
)


def parse_json(content: str | bytes, **options: Any) -> Any:
    """Like `json.loads`. What is beyond the limits is a `JSONDecodeError` too, which states the limit."""
    text, depth = content if isinstance(content, str) else decode(content), 0
    for token in _TOKENS.finditer(text):
        opening, closing, digits = token.groups()
        depth += bool(opening) - bool(closing)
        if depth > DEEPEST:
            raise json.JSONDecodeError(f"brackets are nested more than {DEEPEST} deep", text, token.start())
        if digits:
            raise json.JSONDecodeError(f"a number has more than {MOST_DIGITS} digits", text, token.start())
    return json.loads(text, **options)

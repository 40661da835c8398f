"""Read CSV and other delimited text in whatever encoding and dialect it was saved."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from itertools import islice

from ..decoding import decode_and_tell, wide_encoding
from ..errors import ForestLensError
from ..text import later
from .columns import coordinate_pairs
from .table import HEADER_WITHIN, NumberedRow, Table, table_from_rows

_DELIMITERS = "\t;,| "


def read_delimited(data: bytes, encoding: str | None = None) -> Table:
    text, notes = table_text(data, encoding)
    if declared := re.match(r'"?sep=(.)"?[ \t]*(?=[\r\n])', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = max(_DELIMITERS, key=lambda candidate: _fitness(text[:200_000], candidate))
    table = table_from_rows(_rows(text, delimiter), notes)
    if len(table.overlong) > len(table) / 2:
        raise ForestLensError(
            "Line {overlong} and most others have more cells than the header, as happens when commas "
            "separate both columns and decimals; save the file with semicolons or as XLSX.",
            overlong=min(table.overlong),
        )
    return table


def table_text(data: bytes, encoding: str | None = None) -> tuple[str, list[str]]:
    """The text, and a note if its encoding had to be guessed."""
    if encoding := encoding or wide_encoding(data):
        try:
            return data.decode(encoding).lstrip("\ufeff"), []
        except (LookupError, UnicodeError) as error:
            raise ForestLensError(
                "The plot file cannot be read as {encoding} text; save it again as “CSV UTF-8”.",
                encoding=encoding,
            ) from error
    if re.search(rb"[\x01-\x08]", data[:2000]):
        raise ForestLensError(
            "The plot file is not text; save the plots as CSV, XLSX, GeoPackage or Shapefile."
        )
    text, page = decode_and_tell(data.replace(b"\0", b""))
    if page is None:
        return text, []
    return text, [
        later(
            "The text was read as {title}. If accents look wrong, save the file as “CSV UTF-8”.",
            title=page.title,
        )
    ]


def _fitness(text: str, delimiter: str) -> tuple[bool, float]:
    """Whether the delimiter yields a header with coordinates, and how evenly it splits the rows."""
    try:
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
        rows = list(islice(filter(any, reader), 200))
    except csv.Error:
        return False, 0.0
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not widths:
        return False, 0.0
    width, count = widths.most_common(1)[0]
    named = any(len(row) >= width / 2 and coordinate_pairs(row) for row in rows[:HEADER_WITHIN])
    if delimiter == " ":  # Titles and remarks are full of spaces, so this is the last resort.
        return False, count / len(rows) / 10
    return named, count / len(rows)


def _rows(text: str, delimiter: str) -> list[NumberedRow]:
    # A last line of our own shows whether an unclosed quotation mark has swallowed the rest.
    reader = csv.reader(io.StringIO(text + "\nend", newline=""), delimiter=delimiter, skipinitialspace=True)
    rows: list[NumberedRow] = []
    line = 1
    try:
        for cells in reader:
            rows.append((line, cells))
            line = reader.line_num + 1
    except csv.Error:
        rows.append((line, []))
    line, last = rows.pop()
    if last != ["end"]:
        raise ForestLensError(
            "A quotation mark on line {line} of the plot file is never closed; close or remove it.", line=line
        )
    return rows

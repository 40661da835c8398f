"""Read positions as GPS units, field apps and people spell them, in two cells or in one."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .cells import is_missing, numbers

_SIXTIETHS = r"\d{1,2}(?:[.,]\d+)?"
_HEMISPHERE = re.compile(r"([NSEWO]?)[\s:=]*(.*?)\s*([NSEWO]?)")
_ANGLE = re.compile(
    rf"([+-]?)\s*(\d{{1,3}}(?:[.,]\d+)?)(?:\s*(?:°|D|DEG|\*)|(?=[\s:_-]|$))[\s:_-]*"
    rf"(?:({_SIXTIETHS})(?:\s*(?:'|M|MIN)|(?=[\s:_-]|$))[\s:_-]*"
    rf"(?:({_SIXTIETHS})\s*(?:\"|''|'|S|SEC)?)?)?"
)
_SAME_MARKS = str.maketrans("º˚’′´`‘″”“−–\u00a0", "°°'''''\"\"\"-- ")
_UTM_ZONE = re.compile(r"(?:UTM\s*)?(\d{1,2})\s?([C-HJ-NP-X])\s+(?=(?:E\s*)?\d{6}\b)")
_IN_LINK = re.compile(r"(?:^GEO:|[@=])(-?\d+\.\d+)(?:,|%2C)\s*(-?\d+\.\d+)")
_LABEL = re.compile(r"\b(?:(LAT)[A-Z]*|(LON|LNG)[A-Z]*|[XY])\s*[:=]?\s*")
_LONGEST = 300


def coordinates(cells: Sequence[str]) -> np.ndarray:
    """Like `numbers`, and also reads angles such as 46°02'13.5"N, 46 02 13.5 and N46:02.225."""
    values = numbers(cells)
    for index, cell in enumerate(cells):
        if " " in cell or "\u00a0" in cell or values[index] != values[index]:
            angle = _spelt_out(cell)
            values[index] = values[index] if angle is None else angle
    return values


def _spelt_out(cell: str) -> float | None:
    """None for what is no more than a number. Groups of three digits are thousands, and shorter ones minutes."""
    text = re.sub(r"(?<=\d)s$", '"', cell) if re.search(r"\d\s*m", cell) else cell  # 13.5s is not south.
    parts = _HEMISPHERE.fullmatch(text[:_LONGEST].translate(_SAME_MARKS).upper())
    if not parts:
        return None
    letter, body = parts[1] or parts[3], parts[2]
    sign = -1 if letter in ("S", "W") else 1
    if angle := _ANGLE.fullmatch(body):
        degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in angle.groups()[1:])
        fraction_too_early = (angle[3] and degrees % 1) or (angle[4] and minutes % 1)
        if max(minutes, seconds) > 60 or fraction_too_early:
            return math.nan
        return (-1 if angle[1] == "-" else sign) * (degrees + minutes / 60 + seconds / 3600)
    if not letter:
        return None
    return sign * float(numbers([body.removesuffix("M").strip()])[0])  # Such as 2'585'050 E.


class SplitPositions(NamedTuple):
    east: list[str]
    north: list[str]
    crs: str | None
    """That of a UTM zone which the cells name."""


def split_positions(cells: Sequence[str], name: str = "") -> SplitPositions:
    """Both coordinates from one cell each. A cell that holds no pair is handed on whole, to be refused.

    Letters tell which is which. Without any, degrees have the latitude first unless the column's `name` says
    otherwise, and metres the easting.
    """
    texts = [cell[:_LONGEST].translate(_SAME_MARKS).upper().strip("()[]{} ") for cell in cells]
    zones = [_UTM_ZONE.match(text) for text in texts]
    # S is the band from 32° north, or else the southern hemisphere: the map's own zone must tell.
    codes = [zone and (32600 if zone[2] >= "N" else 32700) + int(zone[1]) for zone in zones]
    code = next((code for code, _ in Counter(filter(None, codes)).most_common(1)), None)
    longitude_first = bool(re.search(r"(lon|lng|länge).*(lat|breite)", name.lower()))
    pairs = []
    for cell, text, zone, own in zip(cells, texts, zones, codes):
        pair = _halves(text[zone.end() :] if zone and own == code else text)
        unread = cell if is_missing(cell) else f"({cell})"
        pairs.append(_east_first(*pair, longitude_first) if pair else (unread, unread))
    certain = code and not any(zone and zone[2] == "S" for zone in zones)
    return SplitPositions(
        [pair[0] for pair in pairs], [pair[1] for pair in pairs], f"EPSG:{code}" if certain else None
    )


def _halves(text: str) -> tuple[str, str] | None:
    """The first way of parting the text that leaves two coordinates. An altitude and an accuracy may follow."""
    if link := _IN_LINK.search(text):
        return link[1], link[2]
    if abs(coordinates([text])[0]) <= 180:
        return None
    text = _LABEL.sub(lambda label: "N " if label[1] else "E " if label[2] else "", text)
    ways = [re.split(separator, text) for separator in (r"[;/|]", r",\s", r"\s,", ",")]
    if text.count(",") == 3:
        ways.insert(3, re.findall(r"[^,]+,[^,]+", text))
    if len(words := text.split()) > 1:
        half = len(words) // 2
        ways.append([" ".join(words[:half]), " ".join(words[half:])])
        ways.append(words)
        ways += [[" ".join(words[:cut]), " ".join(words[cut:])] for cut in range(1, min(len(words), 6))]
    if lettered := re.fullmatch(r"([NSEW][^NSEW]+)([NSEW][^NSEW]+)|([^NSEW]+[NSEW])([^NSEW]+[NSEW])", text):
        ways.insert(0, [part for part in lettered.groups() if part])
    for way in ways:
        if 2 <= len(way) <= 4 and _is_position(pair := (way[0].strip(" ,;/|"), way[1].strip(" ,;/|"))):
            return pair
    return None


def _is_position(pair: tuple[str, str]) -> bool:
    """Two angles with fractions or marks, or two numbers of metres."""
    first, second = (abs(float(coordinates([cell])[0])) for cell in pair)
    if first <= 180 and second <= 180:
        return not any(cell.lstrip("+-").isdigit() for cell in pair)
    return all(10_000 < value < 40_000_000 for value in (first, second))


def _east_first(first: str, second: str, longitude_first: bool) -> tuple[str, str]:
    if re.search("[EWO]", first.replace("DEG", "").replace("SEC", "")):
        return first, second
    in_degrees = abs(coordinates([first])[0]) <= 90
    return (
        (second, first)
        if re.search("^N|N$", first) or (in_degrees and not longitude_first)
        else (first, second)
    )

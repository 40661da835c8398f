"""Guess from its name what a column holds: a coordinate, or one of a list of things."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from .cells import plain, squeezed

_AXES = (
    ("e", "n"),
    ("east", "north"),
    ("easting", "northing"),
    ("ost", "nord"),
    ("ostwert", "nordwert"),
    ("o", "n"),
    ("est", "nord"),
    ("rechtswert", "hochwert"),
    ("rechts", "hoch"),
    ("rw", "hw"),
    ("x", "y"),
    ("lon", "lat"),
    ("long", "lat"),
    ("lng", "lat"),
    ("longitude", "latitude"),
    ("longitudine", "latitudine"),
    ("longitud", "latitud"),
    ("lange", "breite"),
    ("langengrad", "breitengrad"),
)
_AROUND_AXIS = re.compile(
    r"(k|c)oor(dinates?|dinaten?|dinata|donnees?|de|d)?|lv(95|03)?|ch(1903|03|95)?|l(ambert)?93|wgs(84)?|utm"
    r"|etrs(89)?|epsg|gps|gk|geo(gr|grafische|graphische)?|decimal|dec|dd|deg(rees)?|grad|point|punkt|plot|pos(ition)?"
    r"|cent(er|re)|zentrum|in|m|\d+(?!\d)"
)
_CRS_IN_NAME = {
    r"l(ambert)?93": "EPSG:2154",
    r"lv95": "EPSG:2056",
    r"lv03": "EPSG:21781",
    r"lon|lng|la(e?)nge|wgs": "EPSG:4326",
}

OUTLINES = "wkt, geometry, geom, the_geom, wkt_geom"
POSITIONS = "position, coordinates, koordinaten, coordonnees, coordinate, coords, gps, location, geopoint"

_UNITS = {"m", "pct", "percent", "prozent", "in", "en", "pc"}


def coordinate_pairs(names: Sequence[str]) -> list[tuple[str, str]]:
    """The pairs of columns that are named like an east and a north coordinate.

    Two columns pair up when the rest of their names is the same, so a row number called X is
    not taken for the partner of COORDEY.
    """
    parts = {name: _axis_and_rest(name) for name in names if name and len(name) <= 40}
    by_parts = {part: name for name, part in reversed(parts.items())}
    pairs = [
        (name, by_parts[north, rest])
        for east, north in _AXES
        for name, (axis, rest) in parts.items()
        if axis == east and (north, rest) in by_parts
    ]
    return sorted(dict.fromkeys(pairs), key=lambda pair: not is_only_coordinate(pair[0]))


def is_only_coordinate(name: str) -> bool:
    """True for "Coord_X", and false for "Province.x", which may be anything."""
    return bool(_ONLY_AROUND.fullmatch(_axis_and_rest(name)[1][:20]))


def crs_in_name(name: str) -> str | None:
    """The coordinate system that a name such as "xl93" or "E (EPSG:2056)" gives away."""
    key = plain(name).replace(" ", "")
    if code := re.search(r"epsg(\d{4,5})", key):
        return f"EPSG:{code[1]}"
    return next((crs for pattern, crs in _CRS_IN_NAME.items() if re.search(pattern, key)), None)


def named_like(wanted: str, names: Iterable[str]) -> list[str]:
    """Those of `names` that are in the list `wanted`, best first. A unit after the name is ignored."""
    rank = {
        squeezed(spelling): index
        for index, name in reversed(list(enumerate(wanted.split(", "))))
        for spelling in (name, name[:10])  # A Shapefile cuts its column names short.
    }
    keys = {name: squeezed(" ".join(w for w in plain(name).split() if w not in _UNITS)) for name in names}
    return sorted((name for name in keys if keys[name] in rank), key=lambda name: rank[keys[name]])


_AXIS_WORDS = sorted({word for pair in _AXES for word in pair}, key=len, reverse=True)
_ONLY_AROUND = re.compile(f"(?:{_AROUND_AXIS.pattern}){{0,5}}")


def _axis_and_rest(name: str) -> tuple[str, str]:
    """Split "Koord_X (m)" into "x" and "koordm"."""
    words = plain(name).replace("laenge", "lange").split()
    for axis in _AXIS_WORDS:
        if axis in words:
            return axis, "".join(word for word in words if word != axis)
    key = "".join(words)
    for axis in _AXIS_WORDS:
        for rest in (key.removeprefix(axis), key.removesuffix(axis)):
            if rest != key and len(rest) <= 20 and _ONLY_AROUND.fullmatch(rest):
                return axis, rest
    return "", key

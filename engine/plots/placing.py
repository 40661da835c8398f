"""Find the coordinate system of the plots, and bring them into the run's."""

from __future__ import annotations

import dataclasses
import functools
import re

import numpy as np
import pyproj
from pyproj.exceptions import ProjError

from ...core.errors import ForestLensError
from ...core.grid import Grid
from ...core.tables.cells import plain
from ...core.text import later
from ..sources.crs import utm_zone

# PROJ would otherwise be free to fetch the datum grid of the plots' region, and so give it away.
pyproj.network.set_network_enabled(False)

DEGREES = "EPSG:4326"
_TELLTALE = ("EPSG:2056", "EPSG:21781", DEGREES)
"""Systems that can be told from their numbers alone."""
_NICKNAMES = {"lv95": "EPSG:2056", "lv03": "EPSG:21781", "wgs84": DEGREES, "lambert93": "EPSG:2154"}
_NEAR = 100_000


@dataclasses.dataclass(frozen=True)
class CoordinateReading:
    """One way to understand a pair of numbers."""

    crs: str
    swapped: bool = False
    scale: float = 1.0
    packed: int = 0
    """How many pairs of digits before the point are sixtieths: 1 in a GPS unit's 4602.245, 2 in 460214.7."""

    def to(self, crs: str, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The positions in another system, NaN where there is none."""
        east, north = (y, x) if self.swapped else (x, y)
        if self.packed:
            east, north = _unpacked(east, self.packed), _unpacked(north, self.packed)
        try:
            moved = _transformer(self.crs, crs).transform(
                (east * self.scale).tolist(), (north * self.scale).tolist()
            )
        except ProjError:
            raise ForestLensError(
                "{crs} cannot be related to the map; choose the plots' real coordinate system.",
                crs=title(self.crs),
                flag="--crs",
            ) from None
        east, north = np.where(np.isfinite(moved).all(axis=0), moved, np.nan)
        return east, north

    def possible(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Which positions lie in or near the region that the system is made for."""
        longitude, latitude = self.to(DEGREES, x, y)
        system = _system(self.crs)
        west, south, east, north = system.area_of_use.bounds if system.area_of_use else (-180, -90, 180, 90)
        slack = 14 if system.utm_zone else 2  # Some countries use one UTM zone throughout.
        across = (longitude - west + slack) % 360 <= ((east - west) % 360 or 360) + 2 * slack
        # A projection may wrap an absurd number round the globe, and then it does not come back.
        sent, back = self.to(self.crs, x, y), CoordinateReading(DEGREES).to(self.crs, longitude, latitude)
        on_earth = (np.abs(longitude) <= 360) & (np.abs(latitude) <= 90)
        on_earth &= np.hypot(*np.subtract(sent, back)) < 1000
        return across & on_earth & (latitude >= south - slack) & (latitude <= north + slack)


def known_crs(name: str) -> str:
    """The system as "EPSG:n" where it has such a code. It may be given as 2056, epsg 2056, LV95 or WKT."""
    key = plain(name).replace(" ", "")
    code = re.fullmatch(r"(?:epsg)?(\d+)", key)
    text = f"EPSG:{code[1]}" if code else _NICKNAMES.get(key, name)
    try:
        _system(text)
    except ProjError:
        raise ForestLensError(
            "“{name}” is not a known coordinate system; give an EPSG code such as EPSG:2056.", name=name[:60]
        ) from None
    return text


def title(crs: str) -> str:
    return f"{_system(crs).name} ({crs})" if crs.startswith("EPSG:") else str(_system(crs).name)


def is_in_degrees(crs: str) -> bool:
    return bool(_system(crs).is_geographic)


def distance(grid: Grid, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Metres from the run, and 0 inside it or on its edge."""
    return np.hypot(x - np.clip(x, grid.west, grid.east), y - np.clip(y, grid.south, grid.north))


def find_reading(
    x: np.ndarray,
    y: np.ndarray,
    grid: Grid,
    stated: str | None = None,
    hinted: str | None = None,
    three_decimals: bool = False,
) -> tuple[CoordinateReading, list[str]]:
    """How to read these finite coordinates, and what the user should know about that.

    With `three_decimals`, 585.050 is the same place whether it means kilometres or has a thousands separator.
    """
    in_km = _look_like_kilometres(x, y)
    scales = (1.0, 1000.0) if in_km and three_decimals else (1.0,)
    guesses = [crs for crs in (hinted, grid.crs, *_TELLTALE, _local_utm(grid), "EPSG:3857") if crs]
    reading = _nearest(x, y, grid, [stated] if stated else guesses, scales)
    if DEGREES in ([stated] if stated else guesses) and not (reading and _plots_on_map(reading, x, y, grid)):
        packed = (
            CoordinateReading(DEGREES, swapped, packed=pairs) for pairs in (1, 2) for swapped in (False, True)
        )
        reading = next((other for other in packed if _plots_on_map(other, x, y, grid)), reading)
    if reading is None and hinted == DEGREES and not stated and not _first_possible(x, y, _TELLTALE):
        raise ForestLensError(
            "{x:.10g} / {y:.10g} cannot be a longitude and a latitude, which end at 180° and 90°; "
            "look for a lost decimal point, or choose the true coordinate system.",
            x=x[0],
            y=y[0],
            flag="--crs",
        )
    if reading is None and in_km:
        raise ForestLensError(
            "Coordinates such as {x:.10g} / {y:.10g} look like kilometres, which is too coarse to "
            "find a plot on a 1 m map; use the positions in metres.",
            x=x[0],
            y=y[0],
        )
    if reading is None and stated:
        reading = _first_possible(x, y, [stated])
        other = _nearest(x, y, grid, guesses, scales) or (
            None if reading else _first_possible(x, y, _TELLTALE)
        )
        if other or not reading:
            raise ForestLensError(_mismatch(x[0], y[0], stated, other))
    reading = reading or _first_possible(x, y, [hinted, *_TELLTALE] if hinted else _TELLTALE)
    if reading is None:
        raise ForestLensError(
            "Coordinates such as {x:.10g} / {y:.10g} are nowhere near the map in any usual coordinate "
            "system; check the columns, or choose their system.",
            x=x[0],
            y=y[0],
            flag="--crs",
        )
    notes = []
    if reading.swapped:
        notes.append(later("X and Y were the other way round, and have been swapped."))
    if reading.packed:
        notes.append(
            later("The coordinates were read as degrees with their minutes run together, such as 4602.245.")
        )
    if reading.scale != 1:
        notes.append(later("Coordinates such as 585.050 were read as 585 050 m."))
    if not stated and reading.crs not in (hinted, grid.crs, *_TELLTALE):
        notes.append(
            later("The coordinate system was guessed as {crs}; please check it.", crs=title(reading.crs))
        )
    return reading, notes


def why_impossible(reading: CoordinateReading, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """For positions that `reading` cannot place, the likeliest cause of each."""
    reasons = np.full(
        len(x),
        later(
            "The coordinates are impossible in {crs}; a digit may be missing or extra.",
            crs=title(reading.crs),
        ),
        object,
    )
    for crs in (crs for crs in _TELLTALE if crs != reading.crs):
        reasons[CoordinateReading(crs).possible(x, y)] = later(
            "Unlike the other rows, this one seems to be in {crs}.", crs=title(crs)
        )
    swapped = dataclasses.replace(reading, swapped=not reading.swapped)
    reasons[swapped.possible(x, y)] = later("X and Y seem to be swapped in this row.")
    return reasons


@functools.lru_cache(maxsize=32)
def _system(crs: str) -> pyproj.CRS:
    return pyproj.CRS.from_user_input(crs)


@functools.lru_cache(maxsize=32)
def _transformer(source: str, target: str) -> pyproj.Transformer:
    return pyproj.Transformer.from_crs(_system(source), _system(target), always_xy=True)


def _local_utm(grid: Grid) -> str:
    return utm_zone(*_transformer(grid.crs, DEGREES).transform(grid.west, grid.south))


def _unpacked(values: np.ndarray, pairs: int) -> np.ndarray:
    rest, fraction = np.abs(values), np.zeros(len(values))
    for _ in range(pairs):
        rest, sixtieths = np.divmod(rest, 100)
        fraction = np.where(sixtieths < 60, (sixtieths + fraction) / 60, np.nan)
    return np.sign(values) * (rest + fraction)


def _plots_on_map(reading: CoordinateReading, x: np.ndarray, y: np.ndarray, grid: Grid) -> int:
    return int((distance(grid, *reading.to(grid.crs, x, y)) == 0).sum())


def _look_like_kilometres(x: np.ndarray, y: np.ndarray) -> bool:
    smaller, larger = sorted(float(np.median(np.abs(axis))) for axis in (x, y))
    return (smaller > 90 or larger > 180) and larger < 20_000


def _nearest(
    x: np.ndarray, y: np.ndarray, grid: Grid, systems: list[str], scales: tuple[float, ...]
) -> CoordinateReading | None:
    """The reading that puts most plots on the run, or else near it."""
    best, most = None, (0, 0)
    readings = (
        CoordinateReading(crs, swapped, scale)
        for crs in systems
        for scale in scales
        for swapped in (False, True)
    )
    for reading in readings:
        metres = distance(grid, *reading.to(grid.crs, x, y))
        found = int((metres == 0).sum()), int((metres < _NEAR).sum())
        if found > most and max(found[1], reading.possible(x, y).sum()) >= len(x) / 2:
            best, most = reading, found
        if most[0] > len(x) / 2:
            break
    return best


def _first_possible(
    x: np.ndarray, y: np.ndarray, systems: list[str] | tuple[str, ...]
) -> CoordinateReading | None:
    readings = (CoordinateReading(crs, swapped) for crs in systems for swapped in (False, True))
    return next((reading for reading in readings if reading.possible(x, y).mean() >= 0.5), None)


def _mismatch(x: float, y: float, stated: str, likely: CoordinateReading | None) -> str:
    if likely:
        return later(
            "The plots are said to be in {stated}, but coordinates such as {x:.10g} / {y:.10g} look "
            "like {crs}; choose that coordinate system.",
            stated=title(stated),
            x=x,
            y=y,
            crs=title(likely.crs),
            flag="--crs",
        )
    return later(
        "Coordinates such as {x:.10g} / {y:.10g} are impossible in {stated}; check the columns, or "
        "choose another coordinate system.",
        x=x,
        y=y,
        stated=title(stated),
        flag="--crs",
    )

"""The user's verdicts on plots, in a GeoPackage of our own.

It is written with sqlite3 alone, so QGIS saves a verdict at once, with or without the engine.
"""

from __future__ import annotations

import contextlib
import dataclasses
import datetime
import json
import sqlite3
import struct
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import ForestLensError, in_words, is_full_disk
from ..files import check_version, replacing
from ..json_text import parse_json
from ..text import later

FORMAT_VERSION = 1
VERDICTS = {
    "map_wrong": later("Map wrong"),
    "plot_outdated": later("Plot outdated"),
    "definitions_differ": later("Definitions differ"),
}
MAY_MOVE = 100.0
"""Metres by which a plot's position may be corrected while it stays the same plot."""

_WGS84 = (
    'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],PRIMEM["Greenwich",0],'
    'UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","4326"]]'
)
_SCHEMA = """
PRAGMA application_id = 1196444487;
PRAGMA user_version = 10200;
CREATE TABLE gpkg_spatial_ref_sys (
    srs_name TEXT NOT NULL, srs_id INTEGER NOT NULL PRIMARY KEY, organization TEXT NOT NULL,
    organization_coordsys_id INTEGER NOT NULL, definition TEXT NOT NULL, description TEXT);
INSERT INTO gpkg_spatial_ref_sys VALUES
    ('Undefined Cartesian SRS', -1, 'NONE', -1, 'undefined', NULL),
    ('Undefined geographic SRS', 0, 'NONE', 0, 'undefined', NULL);
CREATE TABLE gpkg_contents (
    table_name TEXT NOT NULL PRIMARY KEY, data_type TEXT NOT NULL, identifier TEXT UNIQUE,
    description TEXT DEFAULT '',
    last_change DATETIME NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ','now')),
    min_x DOUBLE, min_y DOUBLE, max_x DOUBLE, max_y DOUBLE,
    srs_id INTEGER REFERENCES gpkg_spatial_ref_sys(srs_id));
CREATE TABLE gpkg_geometry_columns (
    table_name TEXT NOT NULL UNIQUE REFERENCES gpkg_contents(table_name), column_name TEXT NOT NULL,
    geometry_type_name TEXT NOT NULL, srs_id INTEGER NOT NULL REFERENCES gpkg_spatial_ref_sys(srs_id),
    z TINYINT NOT NULL, m TINYINT NOT NULL, PRIMARY KEY (table_name, column_name));
CREATE TABLE verdicts (
    fid INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, geom POINT, plot TEXT, longitude REAL, latitude REAL,
    verdict TEXT, note TEXT, recorded TEXT);
INSERT INTO gpkg_contents (table_name, data_type, identifier, srs_id)
    VALUES ('verdicts', 'features', 'verdicts', 4326);
INSERT INTO gpkg_geometry_columns VALUES ('verdicts', 'geom', 'POINT', 4326, 0, 0);
CREATE TABLE forestlens (key TEXT PRIMARY KEY, value TEXT);
"""


@dataclasses.dataclass(frozen=True)
class Verdict:
    """What the user says of a plot. Its position tells it from a namesake in another inventory."""

    plot: str
    longitude: float
    latitude: float
    verdict: str = ""
    note: str = ""


class VerdictFile:
    """The file is made when something is first written. A file that is not ours is never touched."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)

    def exists(self) -> bool:
        return self.path.is_file() and self.path.stat().st_size > 0

    def read(self) -> list[Verdict]:
        """The oldest first."""
        if not self.exists():
            return []
        with self._opened() as database:
            rows = database.execute(
                "SELECT ifnull(plot, ''), longitude, latitude, ifnull(verdict, ''), ifnull(note, '') "
                "FROM verdicts WHERE longitude NOT NULL AND latitude NOT NULL ORDER BY fid"
            )
            return [Verdict(*row) for row in rows]

    def record(self, verdicts: Sequence[Verdict]) -> None:
        """Store each in place of its plot's earlier one.

        An emptied verdict is stored too: it overrules one from before the plot was moved or renamed.
        """
        self.create()
        now = datetime.datetime.now().astimezone().isoformat(timespec="seconds")
        with self._opened() as database:
            for new in verdicts:
                database.execute(
                    "DELETE FROM verdicts WHERE plot = ? AND abs(longitude - ?) + abs(latitude - ?) < 1e-6",
                    (new.plot, new.longitude, new.latitude),
                )
                database.execute(
                    "INSERT INTO verdicts (geom, plot, longitude, latitude, verdict, note, recorded) "
                    "VALUES (?, ?, ?, ?, ?, ?, ?)",
                    (_point(new), *dataclasses.astuple(new), now),
                )

    def codes(self) -> dict[str, str]:
        """The mapping of class codes that was last used with this file."""
        if not self.exists():
            return {}
        with self._opened() as database:
            return dict(_settings(database).get("codes", {}))

    def remember_codes(self, codes: Mapping[str, str]) -> None:
        self.create()
        with self._opened() as database:
            database.execute("REPLACE INTO forestlens VALUES ('codes', ?)", (json.dumps(dict(codes)),))

    def create(self) -> None:
        if not self.exists():
            with replacing(self.path) as scratch, contextlib.closing(sqlite3.connect(scratch)) as database:
                database.executescript(f"BEGIN; {_SCHEMA}")
                database.execute(
                    "INSERT INTO gpkg_spatial_ref_sys VALUES ('WGS 84', 4326, 'EPSG', 4326, ?, NULL)",
                    (_WGS84,),
                )
                database.execute("INSERT INTO forestlens VALUES ('format_version', ?)", (FORMAT_VERSION,))
                database.commit()

    @contextlib.contextmanager
    def _opened(self) -> Iterator[sqlite3.Connection]:
        """One transaction on the file."""
        foreign = later(
            "{path} was not made by ForestLens for plots and is left alone; choose another name.",
            path=self.path,
        )
        try:
            with contextlib.closing(sqlite3.connect(self.path)) as database, database:
                if not database.execute("SELECT 1 FROM sqlite_master WHERE name = 'forestlens'").fetchone():
                    raise ForestLensError(foreign)
                check_version(_settings(database).get("format_version"), FORMAT_VERSION, self.path.name)
                yield database
        except sqlite3.OperationalError as error:
            if is_full_disk(error):
                raise ForestLensError(in_words(error) or "") from None
            raise ForestLensError(
                "{path} cannot be used ({error}); close other programs that hold it, and check its "
                "permissions.",
                path=self.path,
                error=error,
            ) from None
        except (sqlite3.DatabaseError, json.JSONDecodeError):
            raise ForestLensError(foreign) from None


def match(
    verdicts: Sequence[Verdict], names: Sequence[str], longitudes: np.ndarray, latitudes: np.ndarray
) -> dict[int, Verdict]:
    """The verdict of each plot that has one, by the plot's index.

    A verdict belongs to the nearest plot of its name within `MAY_MOVE`. If there is none, it
    belongs to the plot on the very spot, which has been renamed. A later verdict overrules an earlier.
    """
    found: dict[int, Verdict] = {}
    every_name = np.array(names, dtype=object)
    for verdict in verdicts:
        metres = _metres(verdict, longitudes, latitudes)
        namesakes = (every_name == verdict.plot) & (metres <= MAY_MOVE)
        if namesakes.any():
            nearest = namesakes & (metres <= metres[namesakes].min() + 0.01)
            found.update(dict.fromkeys(np.flatnonzero(nearest).tolist(), verdict))
        elif (metres <= 1).sum() == 1:
            found[int(np.nanargmin(metres))] = verdict
    return found


def _metres(verdict: Verdict, longitudes: np.ndarray, latitudes: np.ndarray) -> np.ndarray:
    eastwards = (longitudes - verdict.longitude) * np.cos(np.radians(verdict.latitude))
    return 111_200 * np.hypot(eastwards, latitudes - verdict.latitude)


def _settings(database: sqlite3.Connection) -> dict[str, Any]:
    return {key: parse_json(value) for key, value in database.execute("SELECT key, value FROM forestlens")}


def _point(verdict: Verdict) -> bytes:
    """A GeoPackage geometry: its header without an envelope, then well-known binary."""
    return struct.pack("<2sBBiBIdd", b"GP", 0, 1, 4326, 1, 1, verdict.longitude, verdict.latitude)

"""The plots' records as a CSV and as a GeoPackage."""

from __future__ import annotations

import csv
import itertools
import sqlite3
from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ...core.errors import ForestLensError
from ...core.files import no_formula
from ...core.plots import records
from ...core.plots.choices import Footprint
from ...core.plots.records import FIELDS, NUMBER_FIELDS, POSITION_FIELDS
from ...core.plots.style import plot_style
from ...core.plots.verdicts import Verdict, VerdictFile, match
from ..geopackage import STYLES, check_closed, embed_style, layer_names, write_layer
from .added_columns import carry_added_columns

LAYER = "plots"


def write_csv(path: Path, result: Mapping[str, Any], confidential: bool) -> None:
    """With a byte-order mark, which makes Excel read it as UTF-8."""
    plots, marks = result["plots"], _mark_fields(result, confidential)
    fields = (FIELDS if confidential else FIELDS + POSITION_FIELDS) + marks
    with path.open("w", encoding="utf-8-sig", newline="") as stream:
        writer = csv.writer(stream, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow(fields)
        writer.writerows([no_formula(plot[field]) for field in fields] for plot in plots)


def write_geopackage(
    path: Path,
    earlier: Path,
    crs: str,
    result: Mapping[str, Any],
    verdicts: Sequence[Verdict],
) -> None:
    """Make `path` a copy of the `earlier` export, if there is one, with a new layer of footprints."""
    if VerdictFile(earlier).exists():
        with closing(sqlite3.connect(earlier)) as source, closing(sqlite3.connect(path)) as copy:
            source.backup(copy)
        check_closed(earlier)
    own = VerdictFile(path)
    own.remember_codes(result["choices"]["codes"])
    stored = set(own.read())
    latest = {(new.plot, round(new.longitude, 6), round(new.latitude, 6)): new for new in verdicts}
    own.record([verdict for verdict in latest.values() if verdict not in stored])

    plots, footprint = result["plots"], Footprint(**result["footprint"])
    fields = FIELDS + POSITION_FIELDS + _mark_fields(result)
    kinds = {
        **dict.fromkeys(("row", *records.MARK_FIELDS), np.int32),
        **dict.fromkeys(NUMBER_FIELDS + POSITION_FIELDS, np.float64),
    }
    outlines = np.array([records.outline(plot, footprint) for plot in plots], object)
    columns = {field: np.array([plot[field] for plot in plots], kinds.get(field, object)) for field in fields}
    write_layer(path, LAYER, shapely.from_wkt(outlines), "MultiPolygon", crs, columns)
    if VerdictFile(earlier).exists():
        carry_added_columns(earlier, path, plots)
    if STYLES not in layer_names(path):
        embed_style(path, LAYER, plot_style())


def _mark_fields(result: Mapping[str, Any], confidential: bool = False) -> tuple[str, ...]:
    """Only for a map that holds what they mark. Her land use may be a small patch, and so tell a place."""
    applies = (result["height_fit"], result["land_use"] and not confidential)
    return tuple(itertools.compress(records.MARK_FIELDS, applies))


def required_verdicts(path: str | Path | None) -> list[Verdict]:
    """Those of a file that the user has named, if she has."""
    if path and not Path(path).is_file():
        raise ForestLensError(
            "There is no file of verdicts {verdicts}; check its name and folder.", verdicts=path
        )
    return verdicts_in(Path(path)) if path else []


def verdicts_in(path: Path) -> list[Verdict]:
    """Those of one of our GeoPackages, and then any that the user has typed into its layer of plots since."""
    stored = VerdictFile(path).read()
    if not VerdictFile(path).exists() or LAYER not in layer_names(path):
        return stored
    with closing(sqlite3.connect(path)) as database:
        rows = database.execute(
            "SELECT ifnull(plot, ''), longitude, latitude, ifnull(verdict, ''), ifnull(note, '') "
            "FROM plots WHERE longitude NOT NULL AND latitude NOT NULL"
        ).fetchall()
    shown = [Verdict(*row) for row in rows]
    longitudes, latitudes = (np.array([row[column] for row in rows], float) for column in (1, 2))
    known = match(stored, [verdict.plot for verdict in shown], longitudes, latitudes)
    texts = {index: (verdict.verdict, verdict.note) for index, verdict in known.items()}
    return stored + [
        new for index, new in enumerate(shown) if (new.verdict, new.note) != texts.get(index, ("", ""))
    ]

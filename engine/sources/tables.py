"""Open a file of plots or points, of any kind, as a table, with the geometries and the CRS that it may bring."""

from __future__ import annotations

import dataclasses
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ...core.errors import ForestLensError, first_few
from ...core.tables.columns import OUTLINES, coordinate_pairs, is_only_coordinate, named_like
from ...core.tables.coordinates import coordinates, split_positions
from ...core.tables.delimited import read_delimited
from ...core.tables.position_columns import geometry_column, pair_column
from ...core.tables.table import NumberedRow, Table, clean, table_from_rows
from ...core.text import later
from .vectors import declared_crs

_VECTOR = {
    ".gpkg",
    ".shp",
    ".dbf",
    ".zip",
    ".geojson",
    ".json",
    ".fgb",
    ".gpx",
    ".kml",
    ".kmz",
    ".sqlite",
    ".ods",
}
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


@dataclasses.dataclass(frozen=True)
class TableSource:
    table: Table
    geometries: np.ndarray | None = None
    crs: str | None = None
    layer: str = ""
    layers: tuple[str, ...] = ()
    """The file's layers or sheets."""
    position_column: str = ""
    """The column that holds whole positions, if one does."""
    halves: tuple[str, str] | None = None
    """The columns into which its pairs of coordinates were parted, east and north."""


def open_source(file: str | Path, layer: str | None = None, encoding: str | None = None) -> TableSource:
    path = Path(file)
    if not path.is_file():
        raise ForestLensError("There is no plot file {path}; check its name and folder.", path=path)
    with path.open("rb") as stream:
        start = stream.read(4)
    if start == _OLD_EXCEL:
        raise ForestLensError(
            "{path} is an old or password-protected Excel file; save it as plain XLSX or CSV.", path=path.name
        )
    if path.suffix.lower() in _VECTOR:
        from ..vector_layers import in_utf8  # loads a second GDAL, which tables do not need

        with in_utf8(path) as readable:
            source = _vector(readable, layer, encoding)
    elif start == b"PK\x03\x04":
        source = _workbook(path, layer)
    else:
        source = TableSource(read_delimited(path.read_bytes(), encoding))
    if not len(source.table):
        raise ForestLensError(
            "{path} holds no plots; choose a file with a header and one row per plot.", path=path.name
        )
    return source if source.geometries is not None else _with_positions_from_one_column(source)


def _text(value: Any) -> str:
    if isinstance(value, float):
        return "" if value != value else str(int(value)) if value.is_integer() else repr(value)
    return "" if value is None else clean(str(value))


def _choose(wanted: str, names: list[str], path: Path) -> str:
    for name in sorted(names, key=lambda name: name != wanted):
        if name.casefold() == wanted.casefold():
            return name
    raise ForestLensError(
        "{path} has no sheet or layer “{wanted}”; choose one of {names}.",
        path=path.name,
        wanted=wanted,
        names=first_few(names),
    )


def _noting_choice(source: TableSource, wanted: str | None) -> TableSource:
    if wanted or len(source.layers) < 2:
        return source
    note = later(
        "The file has several sheets or layers ({layers}); “{layer}” was read.",
        layers=first_few(source.layers),
        layer=source.layer,
    )
    return dataclasses.replace(
        source, table=dataclasses.replace(source.table, notes=(*source.table.notes, note))
    )


def _workbook(path: Path, wanted: str | None) -> TableSource:
    """The wanted sheet, else the first with coordinates, else the longest."""
    tables = {name: table_from_rows(rows) for name, rows in read_sheets(path).items()}
    filled = [name for name in tables if len(tables[name])] or list(tables)
    with_coordinates = (name for name in filled if coordinate_pairs(list(tables[name].columns)))
    longest = max(filled, key=lambda name: len(tables[name]))
    name = _choose(wanted, list(tables), path) if wanted else next(with_coordinates, longest)
    return _noting_choice(TableSource(tables[name], layer=name, layers=tuple(filled)), wanted)


def read_sheets(path: Path) -> dict[str, list[NumberedRow]]:
    """Each cell's value. A formula that was never calculated has none, and counts as its text."""
    try:
        sheets = dict(_cells(path, calculated=False))
        if any(cell.startswith("=") for rows in sheets.values() for row in rows for cell in row):
            for name, rows in _cells(path, calculated=True):
                pairs = zip(rows, sheets[name])
                sheets[name] = [[value or text for value, text in zip(*pair)] for pair in pairs]
    except (zipfile.BadZipFile, KeyError, ValueError, SyntaxError, OSError):
        raise ForestLensError(
            "{path} is damaged or no Excel workbook; save it again as XLSX or CSV.", path=path.name
        ) from None
    return {name: list(enumerate(rows, start=1)) for name, rows in sheets.items()}


def _cells(path: Path, calculated: bool) -> Iterator[tuple[str, list[list[str]]]]:
    import openpyxl

    with path.open("rb") as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
        for sheet in openpyxl.load_workbook(stream, read_only=True, data_only=calculated).worksheets:
            sheet.reset_dimensions()  # Some programs record a wrong size.
            yield sheet.title, [[_text(value) for value in row] for row in sheet.values]


def _vector(path: Path, wanted: str | None, encoding: str | None) -> TableSource:
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    from ..vector_layers import has_folders, read_folders, read_layer, unreadable

    try:
        kinds = {name: kind or "" for name, kind in pyogrio.list_layers(path) if name != "layer_styles"}
        if not kinds:
            raise ForestLensError(
                "{path} holds no vector layer; choose a file with points or polygons.", path=path.name
            )
        if has_folders(path) and not wanted and len(kinds) > 1:
            name, layer = "", read_folders(path, list(kinds), datetime_as_string=True)
        else:
            best = min(kinds, key=lambda name: (name == "verdicts", not kinds[name], "Line" in kinds[name]))
            name = _choose(wanted, list(kinds), path) if wanted else best
            layer = read_layer(path, name, encoding, datetime_as_string=True)
    except (DataSourceError, DataLayerError, UnicodeError, LookupError):
        raise unreadable(path) from None
    columns = {field: list(map(_text, cells.tolist())) for field, cells in layer.columns.items()}
    if layer.shapes is None:
        table = table_from_rows(enumerate([list(columns), *zip(*columns.values())]), layer.notes)
        geometries = None
    else:
        table = Table(columns, list(range(1, len(layer.shapes) + 1)), notes=layer.notes)
        geometries = shapely.from_wkb(layer.shapes, on_invalid="ignore")
    source = TableSource(table, geometries, declared_crs(layer.about), name, tuple(kinds))
    return _noting_choice(source, wanted) if name else source


def _with_positions_from_one_column(source: TableSource) -> TableSource:
    """Geometries from text, or two more columns for one that holds both coordinates."""
    table = source.table
    has_pair = any(
        is_only_coordinate(east) and np.isfinite(coordinates(table.columns[east][:100])).any()
        for east, _ in coordinate_pairs(list(table.columns))
    )
    if (found := geometry_column(table)) and (not has_pair or named_like(OUTLINES, [found[0]])):
        name, geometries, crs = found
        return dataclasses.replace(source, geometries=geometries, crs=crs, position_column=name)
    if has_pair or (column := pair_column(table)) is None:
        return source
    east, north, crs = split_positions(table.columns[column], column)
    halves = f"{column} → X", f"{column} → Y"
    table = dataclasses.replace(table, columns={**table.columns, halves[0]: east, halves[1]: north})
    return dataclasses.replace(source, table=table, crs=crs, position_column=column, halves=halves)

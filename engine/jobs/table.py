"""Her compartments with their hectares, heights and density, as a workbook, a CSV file or a GeoPackage."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import shapely

from ...core import compartments
from ...core.errors import ForestLensError, first_few
from ...core.files import replacing
from ...core.jobs.table import SUFFIXES, TableJob, TableResult
from ...core.markup import tag
from ...core.progress import Progress
from ...core.run import Run
from ...core.text import later
from ...core.vector_styles import document, symbol, symbol_layer
from ..compartments.figures import as_printed, figure_columns
from ..compartments.species_shares import SpeciesClasses
from ..compartments.tallying import tally
from ..compartments.workbook import write_workbook
from ..geopackage import check_replaceable, embed_style, write_layer
from ..performing import performs
from ..stands.reading import Stands
from ..stands.table import name_field
from ..stands.writing import beside, write_csv

_MARK = {"FORESTLENS": "table"}
_SHOWN_HA = 0.005


@performs(TableJob)
def run(job: TableJob, progress: Progress) -> TableResult:
    opened, out = Run.open(job.run), Path(job.out) if job.out else None
    suffix = _checked_suffix(out) if out else ""
    species = SpeciesClasses(Path(job.species)) if job.species else None
    file, _, layer = str(job.polygons).partition("|layername=")
    polygons = Stands.read(file, job.layer or layer)
    own = {name: _as_typed(cells) for name, cells in polygons.columns.items()}
    own = beside(own, ()) if suffix == ".gpkg" else own
    named_by = _naming_column(polygons, own, job.name_field)
    names = _names(own[named_by].tolist() if named_by else [None] * len(polygons.shapes))
    outlines, repaired = polygons.outlines(opened.grid.crs, opened.grid.crs)

    found = tally(opened, outlines, species, progress.part(0, 0.8))
    counted = found.areas["forest_type"].sum()
    if counted < 1e-3:
        raise ForestLensError(
            "No compartment lies on the map {map}; choose another map, or check the layer's coordinate system.",
            map=opened.title,
        )
    figures = figure_columns(found, shapely.area(outlines), species, has_heights=not opened.about.black_box)
    figures = as_printed(figures) if job.as_printed else figures
    written = _free_names((column.key for column in figures), own)
    *rows, totals = (
        {column.key: None if cell != cell else cell for column, cell in zip(figures, cells)}
        for cells in zip(*(cells.tolist() for cells in figures.values()))
    )
    result: TableResult = {
        "out": str(out) if out else None,
        "columns": [
            {"key": key, "title": title, "unit": unit, "written_as": written[key]}
            for key, title, unit in figures
        ],
        "name_field": named_by,
        "names": names,
        "rows": rows,
        "totals": totals,
        "overlap_ha": round(found.overlap / 1e4, 4),
        "outside_ha": max(0.0, round(sum(opened.areas.values()) - float(counted - found.overlap) / 1e4, 4)),
        "warnings": [*polygons.notes, *_remarks(polygons, names, outlines, repaired, found.overlap / 1e4)],
    }
    if out:
        progress(0.8, "Writing the table")
        if taken := [key for key, name in written.items() if name != key]:
            sentence = later(
                "Your columns {names} keep their names and values; the new ones of those names end in a number.",
                names=first_few(taken),
            )
            result["warnings"].append(sentence)
        columns = {**own, **{written[column.key]: cells[:-1] for column, cells in figures.items()}}
        with replacing(out) as scratch:
            if suffix == ".xlsx":
                write_workbook(scratch, own, result, opened, species)
            elif suffix == ".csv":
                write_csv(scratch, columns)
            else:
                _write_geopackage(scratch, polygons, polygons.crs or opened.grid.crs, columns)
    return result


def _checked_suffix(out: Path) -> str:
    suffix = out.suffix.lower()
    if suffix not in SUFFIXES:
        raise ForestLensError(
            "{out} is no kind of table that can be written; give a name that ends in .xlsx, .csv or .gpkg.",
            out=out.name,
        )
    if suffix == ".gpkg":
        check_replaceable(out, [compartments.LAYER], lambda about: about["layer_metadata"] == _MARK)
    return suffix


def _as_typed(cells: np.ndarray) -> np.ndarray:
    """A short float such as 1.1 would come out as 1.100000023."""
    return cells.astype(str).astype(float) if cells.dtype == np.float32 else cells


def _naming_column(polygons: Stands, own: Mapping[str, np.ndarray], wanted: str | None) -> str | None:
    """Its name among the columns that are written."""
    if not wanted:
        rows_last = sorted(own.items(), key=lambda item: item[0].casefold() == "fid")
        return name_field(dict(rows_last))
    for hers, name in sorted(zip(polygons.columns, own), key=lambda pair: pair[0] != wanted):
        if hers.casefold() == wanted.strip().casefold():
            return name
    raise ForestLensError(
        "The compartments have no column “{name}”; choose one of {columns}.",
        name=wanted,
        columns=first_few(polygons.columns),
    )


def _names(cells: list[object]) -> list[str]:
    """One that has none goes by its place in the layer."""
    return [
        f"#{number}"
        if cell in (None, "") or cell != cell
        else str(cell).removesuffix(".0" if isinstance(cell, float) else "")
        for number, cell in enumerate(cells, 1)
    ]


def _free_names(keys: Iterable[str], own: Iterable[str]) -> dict[str, str]:
    taken, free = {name.casefold() for name in own}, {}
    for key in keys:
        names = itertools.chain([key], (f"{key}_{number}" for number in itertools.count(2)))
        free[key] = next(name for name in names if name.casefold() not in taken)
        taken.add(free[key].casefold())
    return free


def _remarks(
    polygons: Stands, names: list[str], outlines: np.ndarray, repaired: np.ndarray, overlap_ha: float
) -> list[str]:
    remarks = []
    if not polygons.crs:
        remarks.append(later("The compartments name no coordinate system, so the map's was assumed."))
    if mended := list(itertools.compress(names, repaired)):
        remarks.append(later("Faulty outlines were repaired for counting: {names}.", names=first_few(mended)))
    if empty := list(itertools.compress(names, shapely.is_empty(outlines))):
        remarks.append(later("These have no outline, and so no hectares: {names}.", names=first_few(empty)))
    if overlap_ha >= _SHOWN_HA:
        remarks.append(
            later(
                "Compartments overlap, so about {area:.2f} ha count more than once in the total.",
                area=overlap_ha,
            )
        )
    return remarks


def _write_geopackage(path: Path, polygons: Stands, crs: str, columns: Mapping[str, np.ndarray]) -> None:
    outlines = polygons.outlines(crs, crs)[0]
    outlines[shapely.is_empty(outlines)] = None
    write_layer(path, compartments.LAYER, outlines, "MultiPolygon", crs, columns, _MARK)
    line = symbol_layer("SimpleFill", style="no", outline_color="32,32,32,255", outline_width=0.4)
    renderer = tag("renderer-v2", tag("symbols", symbol("fill", 0, line)), type="singleSymbol")
    embed_style(path, compartments.LAYER, document(renderer))

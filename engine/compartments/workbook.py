"""The table as a workbook: the compartments, their totals, and what the map rests on."""

from __future__ import annotations

import datetime
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from ...core import compartments, provenance
from ...core.compartments import TableColumn
from ...core.jobs.table import TableResult, columns_of
from ...core.run import MADE_BY, Run
from ...core.text import tr
from .species_shares import SpeciesClasses

_BOLD, _SHADE = Font(name="Calibri", size=11, bold=True), PatternFill("solid", fgColor="E3EFE7")
_WRAPPED, _RIGHT = Alignment(wrap_text=True, vertical="top"), Alignment(horizontal="right")
_BESIDE_FILTER = Alignment(horizontal="right", indent=2)
_EXACT_DIGITS = 15
"""A spreadsheet changes a longer number, such as a parcel's."""
_TEXT_WIDTH, _LINE_POINTS = 100, 15


def write_workbook(
    path: Path, own: Mapping[str, np.ndarray], result: TableResult, run: Run, species: SpeciesClasses | None
) -> None:
    book = Workbook(write_only=True)
    book.properties.creator = "ForestLens"
    columns = {name: column for column, name in columns_of(result).items()}
    _compartments(book.create_sheet(tr("Compartments")), own, columns, result)
    _totals(book.create_sheet(tr("Totals")), columns, result, run)
    _about(book.create_sheet(tr("About the map")), result, run, species)
    book.save(path)


def _compartments(
    sheet: Any, own: Mapping[str, np.ndarray], columns: Mapping[str, TableColumn], result: TableResult
) -> None:
    hers = {name: cells.tolist() for name, cells in own.items()} or {tr("No."): result["names"]}
    widths = [max(len(name) + 2, *(len(str(cell)) for cell in cells[:500])) for name, cells in hers.items()]
    _set_up(sheet, [*(min(width, 40) + 2 for width in widths), *(max(len(name), 7) + 4 for name in columns)])
    sheet.freeze_panes, sheet.print_title_rows = "B2", "1:1"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(hers) + len(columns))}{len(result['rows']) + 1}"
    headings = _headings(sheet, [*hers, *columns])
    for heading in headings[len(hers) :]:
        heading.alignment = _BESIDE_FILTER
    sheet.append(headings)
    for cells, row in zip(zip(*hers.values()), result["rows"]):
        figures = (_figure(sheet, row[column.key], column) for column in columns.values())
        sheet.append([*(_cell(sheet, cell) for cell in cells), *figures])
    sheet.append([])  # keeps the total out of what she sorts
    totals = [_figure(sheet, result["totals"][column.key], column) for column in columns.values()]
    sheet.append(_headings(sheet, [tr("Total"), *[None] * (len(hers) - 1)]) + list(map(_stressed, totals)))


def _totals(sheet: Any, columns: Mapping[str, TableColumn], result: TableResult, run: Run) -> None:
    _set_up(sheet, [48, 18, 22, 22])
    headings = _headings(sheet, [None, tr("Column"), tr("All compartments"), tr("Whole map")])
    headings[2].alignment = headings[3].alignment = _RIGHT
    sheet.append(headings)
    of_map = compartments.map_figures(run)
    for name, column in columns.items():
        figures = (_figure(sheet, each.get(column.key), column) for each in (result["totals"], of_map))
        sheet.append([_cell(sheet, column.heading), _cell(sheet, name), *figures])
    sheet.append([])
    for title, area in (
        (tr("Mapped, but in no compartment"), result["outside_ha"]),
        (tr("Counted more than once"), result["overlap_ha"]),
    ):
        sheet.append([f"{title} (ha)", None, _figure(sheet, area, compartments.TOTAL)])


def _about(sheet: Any, result: TableResult, run: Run, species: SpeciesClasses | None) -> None:
    _set_up(sheet, [34, _TEXT_WIDTH])
    method = [*compartments.METHOD, *([compartments.SPECIES_METHOD] if species else []), *result["warnings"]]
    parts: dict[str, Sequence[tuple[str, str]]] = {
        tr("Map"): [
            (tr("Name"), run.title),
            (tr("Coordinate system"), run.grid.crs),
            (tr("Date of this table"), datetime.date.today().isoformat()),
            (tr("Made with"), MADE_BY),
        ],
        tr("Definition"): [
            (tr("Name"), provenance.definition_title(run)),
            *provenance.definition_values(run),
            (tr("Source"), run.definition.source),
        ],
        tr("Sources"): [
            *provenance.sources(run),
            (tr("Species map"), species.model if species else ""),
            (tr("Credits"), "; ".join(run.about.credits)),
        ],
        tr("Land use"): [(entry.date, f"{entry.title} ({entry.area_ha:.2f} ha)") for entry in run.land_use],
        tr("Limits"): provenance.limits(run),
        tr("How it was counted"): [("", tr(sentence)) for sentence in method],
    }
    rows: list[list[Any]] = []
    for title, lines in filter(lambda part: part[1], parts.items()):
        rows.append(_headings(sheet, [title, None]))
        for name, text in filter(lambda line: line[1], lines):
            rows.append([_cell(sheet, name), _cell(sheet, text)])
            rows[-1][0].alignment = rows[-1][1].alignment = _WRAPPED
            # Not every spreadsheet makes room for wrapped text by itself.
            sheet.row_dimensions[len(rows)].height = _LINE_POINTS * len(textwrap.wrap(text, _TEXT_WIDTH))
        rows.append([])
    for row in rows:
        sheet.append(row)


def _set_up(sheet: Any, widths: Iterable[float]) -> None:
    """It prints across one A4 page."""
    for number, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(number)].width = width
    sheet.page_setup.orientation, sheet.page_setup.paperSize, sheet.page_setup.fitToHeight = "landscape", 9, 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True


def _cell(sheet: Any, value: Any) -> Any:
    """Text stays text, though it look like a number, a formula or an error."""
    if isinstance(value, float) and not np.isfinite(value):
        value = None
    elif isinstance(value, int) and len(str(abs(value))) > _EXACT_DIGITS:
        value = str(value)
    elif isinstance(value, datetime.date) and value.year < 1900:  # before a spreadsheet's calendar begins
        value = value.isoformat()
    if not isinstance(value, str):
        return WriteOnlyCell(sheet, value)
    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", value))
    cell.data_type, cell.quotePrefix = "s", True
    return cell


def _figure(sheet: Any, value: float | None, column: TableColumn) -> Any:
    cell = WriteOnlyCell(sheet, value)
    cell.number_format = f"{0:.{column.decimals}f}"
    return cell


def _headings(sheet: Any, titles: Iterable[str | None]) -> list[Any]:
    return [_stressed(_cell(sheet, title)) for title in titles]


def _stressed(cell: Any) -> Any:
    cell.font, cell.fill = _BOLD, _SHADE
    return cell

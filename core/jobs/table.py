"""The job that counts hectares by compartment."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Optional, TypedDict

from ..compartments import FOREST, TOTAL, UNMAPPED, TableColumn
from ..text import later, tr
from .declaration import Job, JobOutput, Offered, internal, option
from .groups import run_option
from .kinds import Column, FilePath, InputRasters, InputVectors, OutputFile, Text

SUFFIXES = (".xlsx", ".csv", ".gpkg")
Figures = dict[str, Optional[float]]
"""By a column's key. None where there is nothing to measure, such as the height of no forest."""


class DescribedColumn(TypedDict):
    key: str
    title: str
    unit: str
    written_as: str
    """Its key, with a number if one of her columns has that name."""


class TableResult(TypedDict):
    out: str | None
    columns: list[DescribedColumn]
    name_field: str | None
    names: list[str]
    rows: list[Figures]
    """In the order of the polygons, as are the `names`."""
    totals: Figures
    overlap_ha: float
    """Of the map, in more than one row."""
    outside_ha: float
    """Of the map, in no row."""
    warnings: list[str]


def columns_of(result: TableResult, first: Iterable[TableColumn] = ()) -> dict[TableColumn, str]:
    """Each with the name that it is written under."""
    place = {column.key: number for number, column in enumerate(first)}
    ordered = sorted(result["columns"], key=lambda one: place.get(one["key"], len(place)))
    return {TableColumn(one["key"], one["title"], one["unit"]): one["written_as"] for one in ordered}


@dataclass(frozen=True)
class TableJob(Job[TableResult]):
    NAME, TITLE = "table", later("Hectares by compartment")
    HELP = later(
        "Gives each of your compartments its hectares by forest type, its mean and top height and its canopy "
        "density, after your own columns. A workbook also has the totals, the definition, the sources and the "
        "limits."
    )
    OUTPUTS = (
        JobOutput("COUNT", later("Number of compartments"), "number", lambda result: len(result["rows"])),
        JobOutput("FOREST_HA", later("Forest"), "hectares", lambda result: result["totals"][FOREST.key]),
    )

    run: FilePath = run_option()
    polygons: FilePath = option(
        "Compartments",
        "Their outlines, or those of any other areas",
        InputVectors(layer_option="layer"),
        required=True,
        parameter="COMPARTMENTS",
    )
    layer: str | None = option("Layer", "If the file has several", Text(), offered=Offered.COMMAND)
    name_field: str | None = option(
        "Named by", "The field that names a compartment. It is guessed, if left out.", Column("polygons")
    )
    species: FilePath | None = option(
        "Species map",
        "Adds each class's share of the forest, such as that of conifers",
        InputRasters(many=False),
    )
    as_printed: bool = internal(False)
    """Hectares are rounded as they are shown, so that they add up on paper."""
    out: FilePath | None = option(
        "Table", "A workbook (.xlsx), a CSV file or a GeoPackage", OutputFile(".xlsx")
    )

    @staticmethod
    def in_words(result: TableResult) -> list[str]:
        totals = result["totals"]
        lines = [
            tr("Compartments: {count}. Forest: {forest:.2f} of {total:.2f} ha.").format(
                count=len(result["rows"]), forest=totals[FOREST.key], total=totals[TOTAL.key]
            )
        ]
        if (unmapped := totals[UNMAPPED.key] or 0) >= 0.005:
            lines.append(tr("Not mapped: {area:.2f} ha.").format(area=unmapped))
        return lines

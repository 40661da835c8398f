"""The sheet's options. QGIS itself makes it, so it is no job of the engine and has no command."""

# ruff: noqa: RUF009
from __future__ import annotations

from dataclasses import dataclass
from typing import TypedDict

from ...core.jobs.declaration import Job, JobOutput, Offered, option
from ...core.jobs.groups import run_option
from ...core.jobs.kinds import Column, FilePath, InputRasters, InputVectors, OneOf, OutputFile, Switch, Text
from ...core.text import later, tr

PAPERS = {"a4": (297, 210), "a3": (420, 297)}
"""Millimetres, lying on their side."""


class SheetResult(TypedDict):
    out: str
    pages: int


@dataclass(frozen=True)
class SheetJob(Job[SheetResult]):
    NAME, TITLE, OFFERED = "sheet", later("Sheet to print"), Offered.IN_QGIS
    HELP = later(
        "Makes a print layout of a finished map, and its PDF: the map over the imagery, with its hectares, "
        "definition, sources and limits. With compartments it is an atlas, with a page for each."
    )
    OUTPUTS = (JobOutput("PAGES", later("Number of pages"), "number", lambda result: result["pages"]),)

    run: FilePath = run_option()
    title: str | None = option("Title", "The map's name, if left out", Text())
    paper: str = option("Paper", "The size of the sheet", OneOf(PAPERS), "a4")
    background: FilePath | None = option(
        "Background", "The imagery that the map was made from, if left out", InputRasters()
    )
    polygons: FilePath | None = option(
        "Compartments",
        "Each gets a page of its own",
        InputVectors(layer_option="layer"),
        parameter="COMPARTMENTS",
    )
    name_field: str | None = option(
        "Named by", "The field that names a compartment. It is guessed, if left out.", Column("polygons")
    )
    keep_layout: bool = option(
        "Add the layout to the project", "Its layers are kept in a folder beside the PDF", Switch(), True
    )
    out: FilePath = option("Sheet", "The file to write", OutputFile(".pdf"), required=True)

    @staticmethod
    def in_words(result: SheetResult) -> list[str]:
        return [tr("Pages: {count}.").format(count=result["pages"])]

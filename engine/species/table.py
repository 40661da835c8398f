"""Opening the label table of a folder of images."""

from __future__ import annotations

import re
from pathlib import Path

from ...core.errors import ForestLensError
from ...core.tables.delimited import table_text
from ...core.tables.species import Images, SpeciesLabels, read_labels, split_rows
from ..sources.header import raster_files
from ..sources.tables import read_sheets


def open_labels(folder: Path, table: Path, columns: str | None = None) -> SpeciesLabels:
    """`table` is CSV in any dialect and encoding, or XLSX. `columns` is such as "pine,oak"."""
    if not table.is_file():
        raise ForestLensError("There is no label table {table}; check its name and folder.", table=table)
    images, data = Images(raster_files(folder)), table.read_bytes()
    notes: list[str] = []
    if data.startswith(b"PK\x03\x04"):
        rows = max(read_sheets(table).values(), key=len)
    else:
        try:
            text, notes = table_text(data)
        except ForestLensError:
            raise ForestLensError(
                "{table} cannot be read as text; save it as “CSV UTF-8” or XLSX.", table=table.name
            ) from None
        rows = split_rows(text, images)
    labels = read_labels(rows, images, [name for name in re.split(r"\s*[,;]\s*", columns or "") if name])
    return labels._replace(notes=[*notes, *labels.notes])

"""From a map to a layout in the project and its PDF, or to nothing at all."""

from __future__ import annotations

import itertools
import shutil
from pathlib import Path
from typing import Any

from qgis.core import QgsLayoutExporter
from qgis.PyQt import sip

from ...core.errors import Cancelled, ForestLensError
from ...core.files import replacing
from ...core.jobs.table import TableResult
from ...core.run import Run
from ...core.text import tr
from ..qgis_versions import TEXT_AS_TEXT
from . import legend, sheet_layers
from .composing import SCALES, SheetContent, compose

_DPI = 200


class PrintedSheet:
    """For an atlas, first run the table job with `table_arguments`."""

    def __init__(self, run: Run, pdf: Path, title: str | None, paper: str) -> None:
        self.pdf, self._run, self._title, self._paper = pdf, run, title or run.title, paper
        self._folder = sheet_layers.new_folder(pdf)
        self._own_layers: list[Any] = []
        self._content: SheetContent | None = None
        self.layout: Any = None

    def table_arguments(self) -> dict[str, Any]:
        out = sheet_layers.compartments_file(self._folder)
        return {"run": self._run.folder, "as_printed": True, "out": out}

    def make(self, project: Any, background: Any, table: TableResult | None, feedback: Any) -> int:
        """Returns the number of pages. Without a `background`, the map lies over its own imagery."""
        if table:
            self._own_layers.append(
                sheet_layers.compartment_layer(self._folder, legend.name_expression(table))
            )
        self._own_layers.append(sheet_layers.forest_layer(self._run, self._folder))
        below = sheet_layers.imagery_of(self._run, project) if background is None else [background]
        self._content = SheetContent(self._run, self._title, self._paper, [*self._own_layers, *below], table)
        self.layout = compose(project, self._content)
        self._export(feedback)
        return int(self.layout.atlas().count()) if table else 1

    def keep(self, project: Any) -> None:
        """Under a name that no other layout has."""
        manager = project.layoutManager()
        names = (self._title + f" ({number})" * (number > 1) for number in itertools.count(1))
        self.layout.setName(next(name for name in names if manager.layoutByName(name) is None))
        group = tr("Sheet: {name}").format(name=self.layout.name())
        sheet_layers.keep_in(project, group, self._content.layers if self._content else [])
        manager.addLayout(self.layout)

    def discard(self) -> None:
        """All but the PDF. The layers go first, as Windows deletes no open file."""
        for made in (self.layout, *self._own_layers):
            if made is not None:
                sip.delete(made)
        self.layout, self._own_layers = None, []
        shutil.rmtree(self._folder, ignore_errors=True)

    def _export(self, feedback: Any) -> None:
        settings, atlas = QgsLayoutExporter.PdfExportSettings(), self.layout.atlas()
        settings.dpi, settings.predefinedMapScales = _DPI, SCALES
        settings.exportMetadata = False  # it would name her account as the author
        settings.textRenderFormat = TEXT_AS_TEXT
        with replacing(self.pdf) as scratch:
            if atlas.enabled():
                outcome = QgsLayoutExporter.exportToPdf(atlas, str(scratch), settings, feedback)[0]
            else:
                outcome = QgsLayoutExporter(self.layout).exportToPdf(str(scratch), settings)
            if feedback.isCanceled():
                raise Cancelled
            if outcome != QgsLayoutExporter.ExportResult.Success:
                raise ForestLensError(
                    "{path} cannot be written; check the disk's free space and the folder's permissions.",
                    path=self.pdf,
                )

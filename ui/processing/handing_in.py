"""The algorithms of the table and of the sheet."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingAlgorithm, QgsProject

from ...core.errors import ForestLensError
from ...core.jobs.table import SUFFIXES, TableJob
from ...core.run import Run
from .algorithm import JobAlgorithm
from .running import Engine, Values
from .values import ChosenValues


class TableAlgorithm(JobAlgorithm):
    def initAlgorithm(self, _: Any = None) -> None:
        super().initAlgorithm()
        kinds = (f"{suffix[1:].upper()} (*{suffix})" for suffix in SUFFIXES)
        self.parameterDefinition("OUTPUT").setFileFilter(";;".join(kinds))


class SheetAlgorithm(JobAlgorithm):
    def flags(self) -> Any:
        """Layouts belong to the main thread."""
        return super().flags() | QgsProcessingAlgorithm.Flag.FlagNoThreading

    def take_inputs(self, chosen: ChosenValues) -> Values:
        self._project = chosen.context.project()
        self._background = chosen.raster(self.options["background"])
        return chosen.inputs(without=["background"])

    def perform(self, engine: Engine, arguments: Values, feedback: Any) -> Values:
        from ..sheet.making import PrintedSheet

        run, pdf = Run.open(arguments["run"]), Path(arguments["out"])
        if pdf.suffix.lower() != ".pdf":
            raise ForestLensError("{out} is no PDF; give a name that ends in .pdf.", out=pdf.name)
        sheet = PrintedSheet(run, pdf, arguments.get("title"), arguments.get("paper", "a4"))
        project, background = self._project or QgsProject(), self._background
        keep = arguments["keep_layout"] and self._project is not None
        if keep and background is not None and project.mapLayer(background.id()) is None:
            background = background.clone()  # Processing deletes the layers that it opened
        hers: Values = {
            name: arguments[name] for name in ("polygons", "layer", "name_field") if name in arguments
        }
        try:
            table: Any = None
            if "polygons" in hers:
                table = engine.run(TableJob.NAME, {**sheet.table_arguments(), **hers})
            pages = sheet.make(project, background, table, feedback)
        except BaseException:
            sheet.discard()
            raise
        if keep:
            sheet.keep(project)
        else:
            sheet.discard()
        return {"out": str(pdf), "pages": pages}

"""The provider `forestlens`."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ...core.files import RESOURCES
from ...core.jobs import declared_jobs
from ...core.jobs.declaration import Job, Offered
from ..sheet.declaration import SheetJob
from .algorithm import JobAlgorithm
from .handing_in import SheetAlgorithm, TableAlgorithm
from .particular import PARTICULAR

_ALGORITHMS = {**PARTICULAR, "table": TableAlgorithm, "sheet": SheetAlgorithm}


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "forestlens"

    def name(self) -> str:
        return "ForestLens"

    def icon(self) -> QIcon:
        return QIcon(str(RESOURCES / "icons" / "forestlens.svg"))

    def supportsNonFileBasedOutput(self) -> bool:
        return False

    def supportedOutputVectorLayerExtensions(self) -> list[str]:
        return ["gpkg"]

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif"]

    def loadAlgorithms(self) -> None:
        jobs: dict[str, type[Job[Any]]] = {**declared_jobs(), SheetJob.NAME: SheetJob}
        for name, job in jobs.items():
            if job.OFFERED & Offered.PROCESSING:
                self.addAlgorithm(_ALGORITHMS.get(name, JobAlgorithm)(job))

"""A declared job as a Processing algorithm."""

from __future__ import annotations

import contextlib
from operator import methodcaller
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingAlgorithm, QgsProcessingParameterBoolean, QgsProcessingUtils

from ...core.jobs.declaration import Job, Offered, options_of
from ...core.jobs.kinds import OutputFile, OutputFolder
from ...core.text import later, tr
from .loading import load_later
from .parameters import described, output_for, parameters_for
from .running import Engine, Values, explained
from .values import ChosenValues


class JobAlgorithm(QgsProcessingAlgorithm):
    """A subclass may change how the job's inputs are taken, how it is run, and what is loaded."""

    LOADING = later("Add the map to the project"), later("The other rasters are in its folder")
    """The label and the help of LOAD, which an algorithm has if it writes a folder."""

    def __init__(self, job: type[Job[Any]]) -> None:
        super().__init__()
        self.job, self.options = job, options_of(job, Offered.PROCESSING)
        self._inputs: Values = {}

    def name(self) -> str:
        return self.job.NAME

    def displayName(self) -> str:
        return tr(self.job.TITLE)

    def shortHelpString(self) -> str:
        return tr(self.job.HELP)

    def createInstance(self) -> JobAlgorithm:
        return type(self)(self.job)

    def initAlgorithm(self, _: Any = None) -> None:
        for parameter in parameters_for(self.options):
            if parameter.name() == "OUTPUT" and isinstance(self.options["out"].kind, OutputFolder):
                label, help = map(tr, self.LOADING)
                self.addParameter(described(QgsProcessingParameterBoolean("LOAD", label, True), help))
            self.addParameter(parameter)
        for output in self.job.OUTPUTS:
            self.addOutput(output_for(output))

    def prepareAlgorithm(self, parameters: Values, context: Any, feedback: Any) -> bool:
        with explained():
            self._inputs = self.take_inputs(ChosenValues(self, self.options, parameters, context, feedback))
        return True

    def processAlgorithm(self, parameters: Values, context: Any, feedback: Any) -> Values:
        given = ChosenValues(self, self.options, parameters, context, feedback).destinations()
        written = {name: str(Path(path).absolute()) if path else None for name, path in given.items()}
        is_temporary = Path(QgsProcessingUtils.tempFolder()) in Path(written.get("out") or "").parents
        if is_temporary and isinstance(self.options["out"].kind, (OutputFolder, OutputFile)):
            feedback.pushWarning(
                tr("The result is in a temporary folder, which QGIS deletes when it closes.")
            )
        with explained(), contextlib.closing(Engine(feedback)) as engine:
            result = self.perform(engine, {**self._inputs, **written}, feedback)
        for line in self.job.in_words(result):
            feedback.pushInfo(line)
        if context.willLoadLayerOnCompletion(given.get("out", "")) or (
            self.parameterDefinition("LOAD") and self.parameterAsBoolean(parameters, "LOAD", context)
        ):
            self.load(result, context)
        found = {output.name: output.of(result) for output in self.job.OUTPUTS}
        return {
            **{self.options[name].parameter: path for name, path in written.items()},
            **{name: str(value) if isinstance(value, Path) else value for name, value in found.items()},
        }

    def take_inputs(self, chosen: ChosenValues) -> Values:
        return chosen.inputs()

    def perform(self, engine: Engine, arguments: Values, feedback: Any) -> Values:
        return engine.run(self.job.NAME, arguments)

    def load(self, result: Any, context: Any) -> None:
        """The first layer among the outputs. Any others would hide it."""
        for output in self.job.OUTPUTS:
            if output.kind in ("raster", "vector") and (path := output.of(result)):
                # Processing opens a vector file without the style that is stored in it.
                load_later(
                    context, str(path), tr(output.label), output.name, methodcaller("loadDefaultStyle")
                )
                return

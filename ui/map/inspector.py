"""Asks the engine how the chosen heights would be read, quietly and before any map is made."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ...core.height_reading import reading_in_words
from ...core.text import tr
from ..engine.client import EngineClient
from ..engine.request import Request
from ..inputs.area import crs_text
from ..inputs.source import LayerSource


class HeightInspector(QObject):
    told = pyqtSignal(str)
    terrain_needed = pyqtSignal()

    def __init__(self, engine: EngineClient, parent: QObject) -> None:
        super().__init__(parent)
        self._engine = engine
        self._arguments: dict[str, Any] | None = None
        self._request: Request | None = None
        self._timer = QTimer(self)  # a project that loads goes through its layers one by one
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._ask)

    def inspect(self, sources: Sequence[LayerSource], options: dict[str, Any]) -> None:
        """The heights, and then any terrain. What was asked last is not asked again."""
        if not all(source.file for source in sources):
            self.say(tr("This layer is checked when it is mapped."))
            return
        files = {source.role: [str(source.file)] for source in sources}
        arguments = {**files, **options, "crs": crs_text(sources[0].crs)}
        if arguments != self._arguments:
            self.say(tr("Looking at the heights…"))
            self._arguments = arguments
            self._timer.start(0)

    def say(self, words: str) -> None:
        """In place of any answer that is still to come."""
        self._timer.stop()
        request, self._request, self._arguments = self._request, None, None
        if request:
            request.cancel(force=False)
        self.told.emit(words)

    def _ask(self) -> None:
        request = self._request = self._engine.submit("inspect_heights", self._arguments or {})
        request.ended.connect(self._answered)

    def _answered(self) -> None:
        if (request := self._request) is None or request.running:
            return
        self._request = None
        if request.result is None:
            self._arguments = None  # so that it is asked again, once she has mended the cause
            self.told.emit(tr(request.error or ""))
        elif request.result["reading"]:
            self.told.emit(reading_in_words(request.result["reading"]))
        else:
            self.told.emit(tr(request.result["warnings"][0]))
            self.terrain_needed.emit()

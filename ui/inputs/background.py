"""Work of QGIS's own in a thread, which the dock follows like a job of the engine."""

from __future__ import annotations

import traceback
from typing import Any, Callable

from qgis.core import QgsRasterBlockFeedback
from qgis.PyQt.QtCore import QObject, QThread, pyqtSignal

from ...core.errors import Cancelled, in_words
from ...core.progress import Progress
from ...core.text import later
from ..engine.request import Request


class Background(QThread):
    """`work` gets a QgsRasterBlockFeedback and a `Progress`, and may return the request's result."""

    _reported = pyqtSignal(object, str, object)

    def __init__(self, work: Callable[[Any, Progress], dict[str, Any] | None], parent: QObject) -> None:
        super().__init__(parent)
        self._work, self._feedback = work, QgsRasterBlockFeedback()
        self._outcome: tuple[dict[str, Any] | None, str | None] = None, None
        self.request = Request(lambda _force: self._feedback.cancel())
        self._reported.connect(self.request.progressed)
        self.finished.connect(self._finish)
        self.start()

    def run(self) -> None:
        try:
            progress = Progress(self._reported.emit, self._feedback.isCanceled)
            self._outcome = self._work(self._feedback, progress) or {}, None
        except Cancelled:
            pass
        except Exception as error:
            unexpected = traceback.format_exception_only(type(error), error)[-1].strip()
            self._outcome = (
                None,
                in_words(error)
                or later("ForestLens met an unexpected error ({unexpected}).", unexpected=unexpected),
            )

    def stop(self) -> None:
        """Cancel it, and return when it has ended."""
        self.request.cancel()
        self.wait()
        self._finish()

    def _finish(self) -> None:
        self.request.finish(*((None, None) if self.request.stopping else self._outcome))

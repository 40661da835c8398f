"""Running a job of the engine from Processing's thread."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import Any

from qgis.core import QgsProcessingException

from ...core.errors import Cancelled, in_words
from ...core.progress import Progress
from ...core.text import tr

Values = dict[str, Any]


class Engine:
    """An engine for one run of an algorithm. A process belongs to a thread, so the dock's cannot be used."""

    def __init__(self, feedback: Any) -> None:
        from ..engine.client import EngineClient

        self._client, self._feedback = EngineClient(), feedback
        self._text = ""
        self.progress = Progress(self._report, feedback.isCanceled)

    def run(self, job: str, args: Values, *, quiet: bool = False) -> Values:
        request = self._client.submit(job, args)
        request.progressed.connect(self._report)
        self._client.wait(request, self._feedback.isCanceled)
        if request.result is None:
            raise QgsProcessingException(tr(request.error)) if request.error else Cancelled
        for warning in () if quiet else request.result.get("warnings", ()):
            self._feedback.pushWarning(tr(warning))
        return request.result

    def close(self) -> None:
        self._client.close()

    def _report(self, fraction: float | None, text: str, _details: object) -> None:
        if fraction is not None:
            self._feedback.setProgress(100 * fraction)
        if text and text != self._text:
            self._text = text
            self._feedback.setProgressText(tr(text))


@contextlib.contextmanager
def explained() -> Iterator[None]:
    """Our errors as Processing's, which it shows without a traceback."""
    try:
        yield
    except Cancelled:
        raise QgsProcessingException(tr("Cancelled.")) from None
    except Exception as error:
        if (message := in_words(error)) is None:
            raise
        raise QgsProcessingException(tr(message)) from None

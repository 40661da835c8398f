"""Jobs and questions in a row."""

from __future__ import annotations

from typing import Any, Callable

from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QWidget

from ...core.text import tr
from .. import dialogs
from ..engine.request import Request
from ..status import ERROR, INFO
from ..workspace import Workspace
from .background import Background

Result = dict[str, Any]


class Steps(QObject):
    """It ends when a job ends without starting another or asking a question."""

    ended = pyqtSignal()

    def __init__(self, workspace: Workspace, parent: QWidget) -> None:
        super().__init__(parent)
        self._workspace, self._panel = workspace, parent
        self.request: Request | None = None
        self.running = True
        self._thread: Background | None = None
        self._asking = False

    def job(self, name: str, args: dict[str, Any], title: str, then: Callable[[Result], object]) -> None:
        self._follow(self._workspace.start(name, args, title, then))

    def in_thread(self, work: Callable[..., Any], title: str, then: Callable[[Result], object]) -> None:
        self._thread = Background(work, self)
        self._follow(self._workspace.track(self._thread.request, title, then))

    def ask(self, question: str, then: Callable[[], object]) -> None:
        def show() -> None:
            if self.running and dialogs.ask(self._panel, question) and self.running:
                self._asking = False  # the next step may be another question
                then()
            else:
                self._asking = False
            self._settle()

        self._asking = True
        QTimer.singleShot(0, show)  # not from within the engine's reader, which the dialog would hold up

    def add_to_message(self, remark: str) -> None:
        """Follow what the dock said of the last job, which failed or was cancelled."""
        error = self.request.error if self.request else None
        words = f"{tr(error) if error else tr('Cancelled.')} {remark}"
        self._workspace.tell(words, ERROR if error else INFO)

    def close(self) -> None:
        if self._thread:
            self._thread.stop()
        if self._asking:
            self.running = False

    def _follow(self, request: Request) -> None:
        self.request = request
        request.ended.connect(self._settle)

    def _settle(self) -> None:
        if self.running and not self._asking and not (self.request and self.request.running):
            self.running = False
            self.ended.emit()

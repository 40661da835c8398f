"""Keeps one stack of layers in step with the definition that she wants."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...core.definition import Definition
from ...core.run import Run
from ...core.text import tr
from ..engine.request import Request
from ..layers import Stack
from ..workspace import Workspace
from .history import EditHistory, identical


class Editor(QObject):
    """One job runs at a time. An edit stops the job before it, and a result that is out of date is dropped."""

    settled = pyqtSignal()
    """The layers show the wanted definition, or that has gone back to theirs after a failure."""

    def __init__(self, workspace: Workspace, stack: Stack | None, first: Definition) -> None:
        super().__init__()
        run = stack.run() if stack else None
        self.history = EditHistory(first, run.about.height_fit if run else None)
        self._workspace = workspace
        self._stack = stack
        self._request: Request | None = None
        self._outdated = False
        self._modes: int | None = None

    @property
    def busy(self) -> bool:
        return self._request is not None

    def recluster(self, modes: int) -> None:
        self._modes = modes
        self.apply()

    def apply(self) -> None:
        """Bring the layers to the history's current definition."""
        if self._request:
            self._outdated = True
            self._request.cancel(force=False)
            return
        run, wanted = self._stack.run() if self._stack else None, self.history.current
        fit = self.history.height_fit
        if run is None or (
            identical(run.definition, wanted) and fit == run.about.height_fit and self._modes is None
        ):
            self.settled.emit()
            return
        out = self._workspace.drafts.new(run.folder)
        args = {"run": run.folder, "out": out, "definition": wanted.to_dict(), "modes": self._modes}
        args |= {"height_fit": fit.to_dict()} if fit else {"no_height_fit": True}
        self._request = request = self._workspace.engine.submit("regenerate", args)
        self._workspace.tracked.emit(request, tr("Applying the definition"))
        request.ended.connect(lambda: self._ended(run, request.result, request.error))

    def close(self) -> None:
        self._stack = None

    def _ended(self, before: Run, result: dict[str, Any] | None, error: str | None) -> None:
        self._request, outdated, self._outdated = None, self._outdated, False
        if outdated:
            self.apply()
            return
        self._modes = None
        if result and self._stack:
            self._stack.show(Run.open(Path(result["run"])))
            self._workspace.follow_project()
        elif self._stack:
            # The controls must not claim what the map does not show.
            self.history.push_both(before.definition, before.about.height_fit)
            if error:
                self._workspace.fail(error)
            else:
                self._workspace.tell(
                    tr("Cancelled. The map keeps its definition; Undo tries the edit again.")
                )
        self.settled.emit()

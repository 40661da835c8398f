"""Keeps one stack of layers in step with the definition and the land use that she wants."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...core.definition import Definition
from ...core.run import Run
from ...core.text import tr
from ..engine.request import Request
from ..layers import Stack
from ..status import WARNING
from ..workspace import Workspace
from .history import EditHistory, identical


class Editor(QObject):
    """One job runs at a time. An edit stops the job before it, and a result that is out of date is dropped."""

    settled = pyqtSignal()
    """The layers show the wanted definition, or that has gone back to theirs after a failure."""

    def __init__(self, workspace: Workspace, stack: Stack | None, first: Definition) -> None:
        super().__init__(workspace)
        run = stack.run() if stack else None
        self.history = EditHistory(first, run.about.height_fit if run else None)
        self._workspace = workspace
        self._stack = stack
        self._request: Request | None = None
        self._outdated = False
        self._modes: int | None = None
        self._land_use: list[dict[str, Any]] = []
        """Changes that wait, oldest first, as arguments of the job."""
        self._paused = False

    @property
    def busy(self) -> bool:
        return self._request is not None or self._paused

    def edits(self, stack: Stack | None) -> bool:
        return stack == self._stack

    def change_land_use(self, arguments: dict[str, Any]) -> None:
        self._land_use.append(arguments)
        if not self.busy:
            self.apply()

    def pause(self) -> None:
        """Leave the layers to another job until `resume`."""
        self._paused = True
        self.apply()

    def resume(self) -> None:
        self._paused = False
        self.apply()

    def recluster(self, modes: int) -> None:
        self._modes = modes
        self.apply()

    def apply(self) -> None:
        """Bring the layers to the history's current definition."""
        if self._request:
            self._outdated = True
            self._request.cancel(force=False)
            return
        if self._paused:
            return
        run, wanted = self._stack.run() if self._stack else None, self.history.current
        fit = self.history.height_fit
        same = (
            run and identical(run.definition, wanted) and fit == run.about.height_fit and self._modes is None
        )
        if run is None or (same and not self._land_use):
            self._land_use.clear()
            self.settled.emit()
            return
        out = self._workspace.drafts.new(run.folder)
        args = {"run": run.folder, "out": out, "definition": wanted.to_dict(), "modes": self._modes}
        args |= {"height_fit": fit.to_dict()} if fit else {"no_height_fit": True}
        land_use = self._land_use[0] if self._land_use else {}
        self._request = request = self._workspace.engine.submit("regenerate", args | land_use)
        self._workspace.tracked.emit(
            request, tr("Applying your land use") if land_use else tr("Applying the definition")
        )
        request.ended.connect(lambda: self._ended(run, land_use, request.result, request.error))

    def close(self) -> None:
        self._stack = None

    def _ended(
        self, before: Run, land_use: dict[str, Any], result: dict[str, Any] | None, error: str | None
    ) -> None:
        self._request, outdated, self._outdated = None, self._outdated, False
        if outdated:
            self.apply()
            return
        self._modes = None
        del self._land_use[: bool(land_use)]
        if result and self._stack:
            self._stack.show(Run.open(Path(result["run"])))
            self._workspace.follow_project()
            if land_use and result["not_followed"]:
                self._workspace.tell(" ".join(result["not_followed"]), WARNING)
        elif self._stack:
            # The controls must not claim what the map does not show.
            self.history.push_both(before.definition, before.about.height_fit)
            if error:
                self._workspace.fail(error)
            elif land_use:
                self._land_use.clear()
                self._workspace.tell(tr("Cancelled."))
            else:
                self._workspace.tell(
                    tr("Cancelled. The map keeps its definition; Undo tries the edit again.")
                )
        if self._land_use:
            self.apply()
        else:
            self.settled.emit()


def editor_of(workspace: Workspace, stack: Stack | None) -> Editor:
    """Each stack has one, which all pages share."""
    for editor in workspace.findChildren(Editor):
        if editor.edits(stack):
            return editor
    run = stack.run() if stack else None
    return Editor(workspace, stack, run.definition if run else workspace.definition)

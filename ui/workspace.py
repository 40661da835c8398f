"""What the pages share: the engine, the current run, and the dock's place for messages."""

from __future__ import annotations

import collections
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Callable

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsProject,
    QgsRectangle,
)
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ..core.definition import Definition, resolve
from ..core.errors import ForestLensError
from ..core.run import Run
from ..core.text import tr
from .engine.client import EngineClient
from .engine.request import Request
from .folders import Drafts
from .inputs.area import crs_from
from .layers import Stack
from .status import ERROR, INFO, WARNING


def crs_of(run: Run) -> QgsCoordinateReferenceSystem:
    return crs_from(run.grid.crs)


def _share_ground(one: Run, other: Run) -> bool:
    """A strip along the edge, as between neighbouring views, does not count."""
    mine, theirs = (QgsRectangle(*run.grid.bounds) for run in (one, other))
    try:
        theirs = QgsCoordinateTransform(
            crs_of(other), crs_of(one), QgsProject.instance()
        ).transformBoundingBox(theirs)
    except QgsCsException:
        return False
    return bool(mine.intersect(theirs).area() > 0.1 * min(mine.area(), theirs.area()))


class Workspace(QObject):
    run_changed = pyqtSignal(object)
    """The current `Run`, or None: another was chosen, or an edit was applied."""
    stacks_changed = pyqtSignal()
    project_closed = pyqtSignal()
    """A new or another project takes its place. Forget whatever was shown of it."""
    definition_proposed = pyqtSignal(object)
    """Emit it with a `Definition` to apply that as an edit, which she can undo."""
    height_fit_proposed = pyqtSignal(object)
    """The same with a `HeightFit`, or with None for the heights as mapped."""
    model_changed = pyqtSignal()
    """Emit it after writing `settings.MODEL`."""
    device_changed = pyqtSignal(str)
    told = pyqtSignal(str, str)
    tracked = pyqtSignal(object, str)

    def __init__(self, iface: Any) -> None:
        super().__init__()
        self.iface = iface
        self.canvas = iface.mapCanvas()
        self.engine = EngineClient(self)
        self.drafts = Drafts()
        self.stack: Stack | None = None
        self.run: Run | None = None
        self.definition: Definition = resolve()
        """What the Definition page shows. The next map is made with it."""
        self.messages: collections.deque[str] = collections.deque(maxlen=10)
        self._timer = QTimer(self)  # a project that loads or clears changes layers one by one
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self.follow_project)
        project = QgsProject.instance()
        self._connections = [
            (project.layersAdded, self._project_changed),
            (project.layersRemoved, self._project_changed),
            (project.readProject, self._project_changed),
            (project.layerTreeRoot().nameChanged, self._project_changed),
            (project.cleared, self._project_closed),
            (project.projectSaved, self._project_changed),
            (project.projectSaved, self.drafts.keep_shown),
            (self.engine.idle, self._project_changed),
        ]
        for signal, slot in self._connections:
            signal.connect(slot)

    def start(
        self,
        job: str,
        args: Mapping[str, Any],
        title: str,
        done: Callable[[dict[str, Any]], object],
    ) -> Request:
        """Run a job with a bar in the dock. Its failure, cancelling or warnings are told there."""
        return self.track(self.engine.submit(job, args), title, done)

    def track(self, request: Request, title: str, done: Callable[[dict[str, Any]], object]) -> Request:
        def finished(result: dict[str, Any]) -> None:
            if warnings := result.get("warnings"):
                self.tell("\n".join(map(tr, warnings)), WARNING)
            try:
                done(result)
            except ForestLensError as error:
                self.fail(str(error))

        self.tell("")
        request.done.connect(finished)
        request.failed.connect(self.fail)
        request.cancelled.connect(lambda: self.tell(tr("Cancelled.")))
        self.tracked.emit(request, title)
        return request

    def tell(self, message: str, level: str = INFO) -> None:
        if level != INFO:
            self.messages.append(message)
        self.told.emit(message, level)

    def fail(self, message: str) -> None:
        self.tell(tr(message), ERROR)

    def add_run(self, folder: str | Path) -> None:
        """Load a run's layers, and make it the current one."""
        self.bring_forward(Stack.add(Run.open(folder)))

    def bring_forward(self, stack: Stack) -> None:
        """Show a stack and make it the current one. Others of the same ground would show through, and are hidden."""
        self.select(stack)
        stack.set_visible(True)
        for other in Stack.in_project():
            if other != stack and self.run and (run := other.run()) and _share_ground(self.run, run):
                other.set_visible(False)

    def select(self, stack: Stack | None) -> None:
        """Make a stack the current one, or take note that it shows another run."""
        run = None
        try:
            run = stack.open() if stack else None
        except ForestLensError as error:
            if stack != self.stack or self.run:
                self.fail(str(error))
        changed = (stack, run) != (self.stack, self.run)
        self.stack, self.run = stack, run
        self.stacks_changed.emit()
        if changed:
            self.run_changed.emit(run)

    def follow_project(self) -> None:
        stacks = Stack.in_project()
        shown_first = sorted(stacks, key=lambda stack: not stack.visible)
        self.select(self.stack if self.stack in stacks else next(iter(shown_first), None))
        if not self.engine.busy:
            self.drafts.sweep()

    def close(self) -> None:
        for signal, slot in self._connections:
            signal.disconnect(slot)
        self.engine.close()
        self._timer.stop()
        self.drafts.sweep()

    def _project_closed(self) -> None:
        self.tell("")
        self.project_closed.emit()

    def _project_changed(self, *_: object) -> None:
        self._timer.start(0)

"""Runs the steps of the package `installer`, one process after another, while QGIS goes on."""

from __future__ import annotations

import collections
import os
from pathlib import Path
from typing import Any, Callable

from qgis.PyQt.QtCore import QLockFile, QObject, QProcess, QTimer

from ...core.errors import ForestLensError, in_words
from ...core.text import tr
from ...installer.certificates import Connection
from ...installer.folders import LibraryFolder
from ...installer.installing import install
from ...installer.steps import Outcome, Step, Steps
from ...installer.updating import update
from ...installer.variables import step_environment
from .environment import HOST, engine_home, process_environment, proxy_variables, trusted_certificates
from .request import Request

_PACKAGE_INDEX = "https://pypi.org/simple/"


class Installer(QObject):
    """Its `request` is done with a `remark`."""

    def __init__(self, log: collections.deque[str], parent: QObject) -> None:
        super().__init__(parent)
        self.request = Request(self._stop)
        self._log = log
        self._lock = QLockFile(str(engine_home() / "install.lock"))
        self._lock.setStaleLockTime(0)  # stale only when its QGIS has ended
        self._process: Any = None
        self._proxy: dict[str, str] = {}

    def install(self, gpu: bool) -> None:
        self._start(lambda home: install(home, HOST, self._connect(), gpu))

    def install_from(self, folder: Path) -> None:
        self._start(lambda home: install(home, HOST, LibraryFolder.read(folder)))

    def update(self) -> None:
        self._start(lambda home: update(home, HOST, self._connect()))

    def _connect(self) -> Connection:
        self._proxy = proxy_variables(_PACKAGE_INDEX)
        return Connection(trusted_certificates())

    def _start(self, work: Callable[[Path], Steps[str]]) -> None:
        self._steps = self._locked(work)
        QTimer.singleShot(0, lambda: self._advance(None))

    def _locked(self, work: Callable[[Path], Steps[str]]) -> Steps[str]:
        home = engine_home()
        home.mkdir(parents=True, exist_ok=True)
        if not self._lock.tryLock(0):
            raise ForestLensError(tr("Another QGIS window is installing the engine; wait for it to finish."))
        try:
            return (yield from work(home))
        finally:
            self._lock.unlock()

    def _advance(self, outcome: Any) -> None:
        if not self.request.running:
            return
        try:
            step = self._steps.send(outcome)
        except StopIteration as end:
            self.request.finish({"remark": end.value})
        except (ForestLensError, OSError) as error:
            self.request.finish(error=in_words(error) or str(error))
        else:
            self._run(step)

    def _run(self, step: Step) -> None:
        self.request.progressed.emit(step.fraction, step.text, {})
        process, lines = QProcess(self), []
        process.setProcessEnvironment(
            process_environment(step_environment(step, os.environ, HOST) | self._proxy)
        )
        process.setProcessChannelMode(QProcess.ProcessChannelMode.MergedChannels)

        def read() -> None:
            new = bytes(process.readAll()).decode(errors="replace").splitlines()
            lines.extend(new)
            self._log.extend(new)
            packages = sum(line.startswith(("Collecting", "Processing")) for line in lines)
            unpacking = any(line.startswith("Installing collected") for line in lines)
            share = (0.25 if unpacking else min(packages / 200, 0.2)) * (
                step.fraction >= 0.1
            )  # else a small step
            self.request.progressed.emit(step.fraction + share, tr("Unpacking") if unpacking else "", {})

        def ended(code: int, status: Any) -> None:
            read()
            self._advance(Outcome(code == 0 and status == QProcess.ExitStatus.NormalExit, "\n".join(lines)))

        process.readyRead.connect(read)
        process.finished.connect(ended)
        self._process = process
        process.start(step.command[0], list(step.command[1:]))
        if not process.waitForStarted(10_000):
            QTimer.singleShot(0, lambda: self._advance(Outcome(False)))

    def _stop(self, force: bool) -> None:
        if self._process:
            self._process.blockSignals(True)
            self._process.kill()
            self._process.waitForFinished(2000)
        self._steps.close()
        self.request.finish()

"""The engine's process, from QGIS's side. It starts with the first request, and again after it has died."""

from __future__ import annotations

import collections
import functools
import itertools
import json
import math
import shutil
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Callable

from qgis.PyQt.QtCore import QObject, QProcess, QTimer, pyqtSignal

from ...core.locks import remove_stale_locks
from ...core.run import WORTH_KEEPING, partial_folder
from ...core.text import tr
from ...installer.remedies import remedy
from .environment import PLUGIN_FOLDER, engine_python, engine_variables, process_environment
from .request import Request

_PATIENCE_MS = 1400


class EngineClient(QObject):
    idle = pyqtSignal()

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.log: collections.deque[str] = collections.deque(maxlen=200)
        self._process: Any = None
        self._ids = itertools.count(1)
        self._requests: dict[int, Request] = {}
        self._leftovers: dict[int, tuple[Path, float]] = {}

    @property
    def busy(self) -> bool:
        return bool(self._requests)

    @property
    def pid(self) -> int | None:
        return int(self._process.processId()) if self._process else None

    def submit(self, job: str, args: Mapping[str, Any]) -> Request:
        """If the engine dies, the unfinished run of `args["out"]` is removed, unless it is worth resuming."""
        number = next(self._ids)
        request = self._requests[number] = Request(functools.partial(self._cancel, number))
        if args.get("out") and not (folder := partial_folder(Path(args["out"]))).exists():
            self._leftovers[number] = folder, time.monotonic() + (WORTH_KEEPING if job == "map" else math.inf)
        if problem := self._start():
            QTimer.singleShot(0, lambda: self._finish(number, error=problem))
        else:
            self._send({"id": number, "job": job, "args": dict(args)})
        return request

    def wait(self, request: Request, should_cancel: Callable[[], bool] = bool) -> None:
        """Block until the request has ended, for a thread without an event loop."""
        number = next((number for number, other in self._requests.items() if other is request), 0)
        while request.running:
            if self._process is None:
                self._finish(number, error=self._start() or tr("The engine stopped unexpectedly."))
            elif should_cancel():
                request.cancel(force=False)
                self.close()
            else:
                self._process.waitForReadyRead(100)

    def close(self) -> None:
        """End the engine. What it was doing is cancelled."""
        for request in self._requests.values():
            request.stopping = True
        if process := self._process:
            process.closeWriteChannel()
            if not process.waitForFinished(_PATIENCE_MS):
                process.kill()
                process.waitForFinished(2000)

    def _start(self) -> str | None:
        """What keeps the engine from starting, if anything."""
        if self._process:
            return None
        if (python := engine_python()) is None:
            return tr("The engine is not installed; open the ForestLens dock and click Install the engine.")
        self.log.clear()
        process = QProcess(self)
        process.setProcessEnvironment(process_environment(engine_variables()))
        process.setWorkingDirectory(str(Path.home()))  # on Windows, a process locks its folder
        process.start(str(python), ["-I", "-X", "utf8", str(PLUGIN_FOLDER / "engine" / "launch.py")])
        if not process.waitForStarted(10_000):
            process.deleteLater()
            return tr("{python} cannot be started; choose another Python in the engine's settings.").format(
                python=python
            )
        process.readyReadStandardOutput.connect(self._read)
        process.readyReadStandardError.connect(self._read_log)
        process.finished.connect(self._ended)
        self._process = process
        return None

    def _send(self, message: dict[str, Any]) -> None:
        self._process.write(json.dumps(message, default=str).encode() + b"\n")

    def _read(self) -> None:
        while self._process and self._process.canReadLine():
            line = bytes(self._process.readLine())
            try:
                message = json.loads(line)
                number, event = message["id"], message["event"]
            except (ValueError, KeyError, TypeError):  # printed by a Python's own start-up files
                self.log.append(line.decode(errors="replace").rstrip())
                continue
            if event != "progress":
                self._finish(number, message.get("result"), message.get("message"))
            elif request := self._requests.get(number):
                request.progressed.emit(message["fraction"], message["text"], message["details"])

    def _read_log(self) -> None:
        if self._process:
            self.log.extend(bytes(self._process.readAllStandardError()).decode(errors="replace").splitlines())

    def _cancel(self, number: int, force: bool) -> None:
        if self._process:
            self._send({"id": number, "cancel": True})
            if force:
                QTimer.singleShot(_PATIENCE_MS, lambda: self._kill_if_running(number))

    def _kill_if_running(self, number: int) -> None:
        if number in self._requests and self._process:
            self._process.kill()

    def _ended(self) -> None:
        self._read_log()
        process, self._process = self._process, None
        process.deleteLater()
        if process.exitCode() == 1 and self.log and "Error" in self.log[-1]:
            message = tr("The engine could not start. {cause}").format(cause=remedy("\n".join(self.log)))
        else:
            message = tr(
                "The engine stopped unexpectedly, perhaps for lack of memory. The next click restarts it."
            )
        for folder in {partial.parent for partial, _ in self._leftovers.values()}:
            remove_stale_locks(folder)
        for number, request in list(self._requests.items()):
            if number in self._leftovers and time.monotonic() < self._leftovers[number][1]:
                shutil.rmtree(self._leftovers[number][0], ignore_errors=True)
            self._finish(number, error=None if request.stopping else message)

    def _finish(self, number: int, result: dict[str, Any] | None = None, error: str | None = None) -> None:
        self._leftovers.pop(number, None)
        if request := self._requests.pop(number, None):
            request.finish(result, error)
            if not self._requests:
                self.idle.emit()

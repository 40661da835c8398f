"""The engine as QGIS's child: JSON lines in on standard input, JSON lines out on standard output.

    in   {"id": 1, "job": "map", "args": {...}}    {"id": 1, "cancel": true}
    out  {"id": 1, "event": "progress", "fraction": 0.4, "text": "...", "details": {...}}
         {"id": 1, "event": "done", "result": {...}}
         {"id": 1, "event": "failed", "message": "..."}    {"id": 1, "event": "cancelled"}

Each request has a thread, so a click is answered while a long job runs. The worker ends with its input.
"""

from __future__ import annotations

import json
import os
import sys
import threading
import time
import traceback
from collections.abc import Iterator
from typing import IO, Any, NoReturn

from ..core.errors import Cancelled, in_words
from ..core.progress import Progress
from ..core.text import later, tr
from .dispatch import plain, run_job

_GRACE = 1.5


class Worker:
    def __init__(self, output: IO[str]) -> None:
        self._output = output
        self._writing = threading.Lock()
        self._running: dict[int, threading.Event] = {}

    def handle(self, request: dict[str, Any]) -> None:
        if not request.get("cancel"):
            stop = self._running[request["id"]] = threading.Event()
            threading.Thread(target=self._work, args=(request, stop), daemon=True).start()
        elif running := self._running.get(request["id"]):
            running.set()

    def wind_up(self) -> None:
        """Cancel everything, and give the jobs a moment to clear up."""
        for stop in list(self._running.values()):
            stop.set()
        deadline = time.monotonic() + _GRACE
        while self._running and time.monotonic() < deadline:
            time.sleep(0.02)

    def _work(self, request: dict[str, Any], stop: threading.Event) -> None:
        def send(event: str, **content: Any) -> None:
            line = json.dumps({"id": request["id"], "event": event, **content})
            with self._writing:
                try:
                    print(line, file=self._output, flush=True)
                except OSError:  # QGIS has gone
                    stop.set()

        def report(fraction: float | None, text: str, details: dict[str, Any]) -> None:
            send("progress", fraction=plain(fraction), text=tr(text), details=plain(details, tr))

        try:
            send(
                "done",
                result=plain(
                    run_job(request["job"], request.get("args", {}), Progress(report, stop.is_set)), tr
                ),
            )
        except Cancelled:
            send("cancelled")
        except Exception as error:
            message = in_words(error)
            if message is None:
                traceback.print_exc()
                message = later(
                    "ForestLens met an unexpected error ({name}: {error}).",
                    name=type(error).__name__,
                    error=error,
                )
            send("failed", message=tr(message))
        finally:
            del self._running[request["id"]]


def _lines(descriptor: int) -> Iterator[bytes]:
    with os.fdopen(descriptor, "rb") as stream:
        yield from stream


def main() -> NoReturn:
    # The pipes move to private descriptors. Whatever a library prints then goes to standard error, and on
    # Windows no DLL that looks at standard input as it loads can hang behind our blocking read.
    requests, output = os.dup(0), os.fdopen(os.dup(1), "w", encoding="utf-8")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    worker = Worker(output)
    for line in _lines(requests):
        if line.strip():
            worker.handle(json.loads(line))
    worker.wind_up()
    os._exit(0)  # without waiting for a job that is deep in a library

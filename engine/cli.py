"""The `forestlens` command."""

from __future__ import annotations

import contextlib
import gc
import io
import json
import signal
import sys
import time
from collections.abc import Sequence
from typing import Any, NoReturn

from ..core.errors import Cancelled, in_words
from ..core.progress import Progress
from .commands.parser import command_parser
from .commands.summaries import summary
from .dispatch import run_job

BAD_INPUT, INTERRUPTED = 2, 130


class _Printer:
    """Progress on standard error: one line that is rewritten on a terminal, else a line now and then."""

    def __init__(self) -> None:
        self._live = sys.stderr.isatty()
        self._text = ""
        self._printed = time.monotonic() - 3 * (not self._live)

    def __call__(self, fraction: float | None, text: str, details: dict[str, Any]) -> None:
        self._text = text or self._text
        if time.monotonic() - self._printed < (0.2 if self._live else 5):
            return
        self._printed = time.monotonic()
        line = self._text if fraction is None else f"{fraction:4.0%} {self._text}"
        print(f"\r{line[:78]:78}" if self._live else f"{line}\n", end="", file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._live:
            print(f"\r{'':78}\r", end="", file=sys.stderr)


def _interrupt(*_: object) -> NoReturn:
    raise KeyboardInterrupt


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows code page may lack a letter
    if argv is None:
        signal.signal(signal.SIGTERM, _interrupt)
        gc.set_threshold(50_000)  # or it searches the libraries for garbage again and again as they load
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        arguments = vars(command_parser().parse_args(words))
        as_json, job = arguments.pop("json"), arguments.pop("declaration")
        with contextlib.closing(_Printer()) as printer, contextlib.redirect_stdout(sys.stderr):
            result = run_job(job.NAME, arguments, Progress(printer))
    except (KeyboardInterrupt, Cancelled):
        print("Stopped.", file=sys.stderr)
        return INTERRUPTED
    except Exception as error:
        if (message := in_words(error)) is None:
            raise
        print(message, file=sys.stderr)
        if "--json" in words:
            print(json.dumps({"error": message}))
        return BAD_INPUT
    for warning in result.get("warnings", ()):
        print(f"Warning: {warning}", file=sys.stderr)
    with contextlib.suppress(BrokenPipeError):  # the reader has seen enough, as `head` does
        print(json.dumps(result) if as_json else summary(job, result), flush=True)
    return 0

"""The errors that users get to read."""

from __future__ import annotations

import errno
from collections.abc import Iterable
from typing import Any

from .text import later


class ForestLensError(Exception):
    """Bad input. The message is one plain sentence that names the cause and the remedy."""

    def __init__(self, message: str = "", /, **values: Any) -> None:
        """With `values`, the message is a template for them, as in `later`."""
        super().__init__(later(message, **values) if values else message)


class Cancelled(Exception):
    """The user stopped the job."""


def first_few(names: Iterable[str], most: int = 12) -> str:
    """The first few names, for a message."""
    every = list(names)
    listed = ", ".join(name if len(name) <= 40 else name[:39] + "…" for name in every[:most])
    return (
        later("{names} and {count:,} more", names=listed, count=len(every) - most) if every[most:] else listed
    )


def in_words(error: BaseException) -> str | None:
    """What to tell the user, or None if the error is a fault of ours."""
    if isinstance(error, ForestLensError):
        return str(error)
    if isinstance(error, MemoryError):
        return later("The computer ran out of memory; close other programs or choose a smaller area.")
    if isinstance(error, ModuleNotFoundError) and error.name and "." not in error.name:
        return later(
            "The engine lacks the library {error}; update it under Engine in the dock's menu.",
            error=error.name,
        )
    if is_full_disk(error):
        return later("The disk is full; free some space or choose a folder on another disk.")
    if isinstance(error, OSError) and error.filename:
        return later(
            "{filename} cannot be used ({strerror}); check the path and its permissions.",
            filename=error.filename,
            strerror=error.strerror,
        )
    return None


def is_full_disk(error: BaseException) -> bool:
    """As the system, SQLite or GDAL report it. A used-up quota counts."""
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        return True
    return any(words in str(error) for words in ("No space left", "disk is full"))

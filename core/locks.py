"""One job at a time for each output, across processes and threads.

The lock is the operating system's, on an empty file beside the output, so it ends with a process that
is killed. The file alone means nothing, and is removed so as not to litter the user's folder.
"""

from __future__ import annotations

import contextlib
import errno
import os
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from .errors import ForestLensError

_ENDING = ".forestlens-lock"
_ATTEMPTS, _PAUSE = 5, 0.04
"""Enough to outlast another job that only looks whether the lock is stale."""
_TAKEN = (errno.EACCES, errno.EAGAIN, errno.EDEADLK)


class _HeldByThread(threading.local):
    def __init__(self) -> None:
        self.files: set[Path] = set()


_held = _HeldByThread()


@contextlib.contextmanager
def locked(output: str | Path) -> Iterator[None]:
    """Refuses an `output`, file or folder, that another job is writing. A thread may lock its own again."""
    target = Path(output).expanduser().resolve()
    file = target.parent / f".{target.name}{_ENDING}"
    if file in _held.files:
        yield
        return
    with _folder_for(file):
        descriptor = _acquire(file, target)
        _held.files.add(file)
        try:
            remove_stale_locks(file.parent)
            yield
        finally:
            _held.files.remove(file)
            _release(file, descriptor)


@contextlib.contextmanager
def _folder_for(file: Path) -> Iterator[None]:
    """Folders that were made for the lock alone go with it."""
    missing = [folder for folder in file.parents if not folder.exists()]
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            for folder in missing:
                folder.rmdir()


def _acquire(file: Path, target: Path) -> int:
    for _ in range(_ATTEMPTS):
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            descriptor = _try_lock(file)
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(target)) from None
        if descriptor is not None:
            return descriptor
        time.sleep(_PAUSE)
    raise ForestLensError(
        "{target} is being written by another ForestLens job; wait until that ends, or choose another name.",
        target=target,
    )


def _try_lock(file: Path) -> int | None:
    descriptor = os.open(file, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
            return descriptor
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            # Its last holder may have removed the file since we opened it.
            if os.path.samestat(os.fstat(descriptor), file.stat()):
                return descriptor
    except OSError as error:
        if error.errno not in (*_TAKEN, errno.ENOENT):
            return descriptor  # Some network drives know no locks, and must still be written to.
    os.close(descriptor)
    return None


def _release(file: Path, descriptor: int) -> None:
    """Windows removes no file that anyone has open. Elsewhere it must go while it is still locked."""
    if sys.platform == "win32":
        os.close(descriptor)
    with contextlib.suppress(OSError):
        file.unlink()
    if sys.platform != "win32":
        os.close(descriptor)


def remove_stale_locks(folder: Path) -> None:
    """The files that killed jobs left in `folder`."""
    for file in set(folder.glob(f".*{_ENDING}")) - _held.files:
        with contextlib.suppress(OSError):
            if (descriptor := _try_lock(file)) is not None:
                _release(file, descriptor)

"""A run is built beside its folder and takes its name only when it is whole."""

from __future__ import annotations

import contextlib
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path

from ..core.errors import ForestLensError
from ..core.files import link_or_copy, rename_patiently
from ..core.locks import locked
from ..core.run import MANIFEST, partial_folder


@contextlib.contextmanager
def staged(out: str | Path, *, worth_keeping: Callable[[], bool] | None = None) -> Iterator[Path]:
    """The folder to build in. It becomes `out`, or is removed on failure. No other job gets it meanwhile.

    With `worth_keeping`, it starts with what an earlier attempt left, and outlives a failure if that holds.
    """
    out = Path(out).expanduser().absolute()
    with locked(out):
        if out.exists() and (out.is_file() or any(out.iterdir())):
            raise ForestLensError(
                "{out} already exists and is never overwritten; choose a new folder.", out=out
            )
        folder = partial_folder(out)
        if not worth_keeping and folder.exists():
            shutil.rmtree(folder)  # What stayed could be linked to another run, and be written through.
        folder.mkdir(parents=True, exist_ok=True)
        try:
            yield folder
        except BaseException:
            if not (worth_keeping and worth_keeping()):
                shutil.rmtree(folder, ignore_errors=True)
            raise
        _publish(folder, out)


def _publish(folder: Path, out: Path) -> None:
    """The work is finished, so whatever fails now, it is not deleted."""
    try:
        if out.exists():
            out.rmdir()
        try:
            rename_patiently(folder, out)
        except PermissionError:
            _copy(folder, out)
            shutil.rmtree(folder, ignore_errors=True)
    except OSError:
        raise ForestLensError(
            "The result is finished, but another program keeps it from taking the name {out}; it is "
            "in {folder}, which you can rename.",
            out=out.name,
            folder=folder,
        ) from None


def _copy(folder: Path, out: Path) -> None:
    """Windows renames no folder in which a file is open, but lets the file be read."""
    out.mkdir()
    try:
        for path in sorted(folder.rglob("*"), key=lambda path: (path.name == MANIFEST, path)):
            target = out / path.relative_to(folder)
            if path.is_dir():
                target.mkdir()
            else:
                link_or_copy(path, target)
    except BaseException:
        shutil.rmtree(out, ignore_errors=True)
        raise

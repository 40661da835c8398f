"""What every job makes sure of before it writes: that nothing is lost, and that no other job writes there."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from ..core.errors import ForestLensError
from ..core.locks import locked
from ..core.run import MANIFEST, partial_folder
from ..core.run_files import OWN_NAMES
from .digests import recorded_digest

_COMPANION_MAPS = ("shrubs", "species", "patterns")


@contextlib.contextmanager
def guarded(inputs: Iterable[str | Path], outputs: Iterable[str | Path]) -> Iterator[None]:
    """Check a job's `outputs`, files or folders, against all that it reads, and lock them while it runs."""
    written = [_full_path(path) for path in outputs]
    check_outputs([_full_path(path) for path in inputs] if written else [], written)
    with contextlib.ExitStack() as locks:
        for path in sorted(written):  # In one order, so that one of two rivals gets them all.
            locks.enter_context(locked(path))
        yield


def check_outputs(inputs: Sequence[Path], outputs: Sequence[Path]) -> None:
    """No output goes over an input, another output or a file that belongs to a run."""
    for first, second in itertools.combinations(outputs, 2):
        if first.resolve() == second.resolve() or _same_file(first, second):
            raise ForestLensError(
                "{first} is named for two results; give each a name of its own.", first=first
            )
    for path in outputs:
        if path.is_file() and any(_same_file(path, other) for other in inputs):
            raise ForestLensError(
                "{path} is an input and would be overwritten; choose another name.", path=path
            )
        if (folder := _map_that_owns(path.resolve())) is not None:
            raise ForestLensError(
                "{path} belongs to the map {folder}; choose another name or folder.",
                path=path,
                folder=folder.name,
            )


def _full_path(path: str | Path) -> Path:
    return Path(str(path).partition("|layername=")[0]).expanduser().absolute()


def _same_file(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except (OSError, ValueError):  # One is missing, or is no path at all, such as a preset's name or WKT.
        return False


def _map_that_owns(path: Path) -> Path | None:
    """Other files, such as a report, may be kept in a map's folder."""
    for entry in (path, *path.parents):
        folder, name = entry.parent, entry.name.lower()
        if name.endswith(partial_folder(Path("x")).suffix):
            return entry
        if (folder / MANIFEST).is_file() and (name in OWN_NAMES or recorded_digest(entry)):
            return folder
    for method in _COMPANION_MAPS:
        files = (
            [path.with_name(f"{method}.{ending}") for ending in ("json", "tif", "qml")] if path.name else []
        )
        if path in files and all(file.is_file() for file in files):
            return path.parent
    return None

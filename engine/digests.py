"""The size and CRC-32 of each file of a run, by which one that was cut short or changed is known.

They guard against failed copies and disks, not against forgery. Runs of ForestLens 0.1.0 have none.
"""

from __future__ import annotations

import functools
import zlib
from pathlib import Path
from typing import NamedTuple

from ..core.errors import ForestLensError
from ..core.files import check_version, write_json
from ..core.json_text import parse_json
from ..core.progress import SILENT, Progress
from ..core.run import MANIFEST
from ..core.run_files import DIGESTS
from ..core.text import later

FORMAT_VERSION = 1
QUICK_BYTES = 16 << 20
"""A file up to this size is summed in about 10 ms, which a click can afford."""
_MOST_REMEMBERED = 50_000
_checksums: dict[tuple[object, ...], int] = {}


class FileDigest(NamedTuple):
    size: int
    crc32: int


def record_digests(folder: Path, progress: Progress = SILENT) -> None:
    """For a run that lacks only its run.json. Styles are left out, as they are the user's to change."""
    files = {}
    for path in sorted(folder.rglob("*")):
        progress()
        if (
            path.is_file()
            and path.suffix != ".qml"
            and not (path.parent == folder and path.suffix == ".json")
        ):
            files[path.relative_to(folder).as_posix()] = [path.stat().st_size, _checksum(path)]
    write_json(folder / DIGESTS, {"format_version": FORMAT_VERSION, "files": files})


def run_folder_of(path: Path) -> Path | None:
    """The finished run in which a file lies."""
    folder = (
        path.parent.parent
        if path.parent.name == "kept" and not (path.parent / MANIFEST).exists()
        else path.parent
    )
    return folder if (folder / MANIFEST).is_file() else None


def recorded_digest(path: Path) -> FileDigest | None:
    folder = run_folder_of(path)
    return _recorded(folder).get(path.relative_to(folder).as_posix()) if folder else None


def is_as_recorded(path: Path, *, quick: bool = False) -> bool:
    """False also for a file without a digest. A `quick` look judges a large file by its size alone."""
    digest = recorded_digest(path)
    if digest is None or not path.is_file() or path.stat().st_size != digest.size:
        return False
    return (quick and digest.size > QUICK_BYTES) or _checksum(path) == digest.crc32


def check_kept(folder: Path, progress: Progress = SILENT) -> None:
    """Refuse a run whose kept values, which an edit would pass on, are not as they were written."""
    for name in _recorded(folder):
        progress()
        path = folder / name
        # A missing shrub map is the job's to judge, since it may be given again.
        if (
            name.startswith("kept/")
            and (path.exists() or path.name != "shrubs.tif")
            and not is_as_recorded(path)
        ):
            raise damaged_file(path)


def damaged_file(path: Path) -> ForestLensError:
    return ForestLensError("{path} is missing or damaged; restore it or map the area again.", path=path)


def _recorded(folder: Path) -> dict[str, FileDigest]:
    path = folder / DIGESTS
    return _read(path, _stamp(path)) if path.is_file() else {}


@functools.lru_cache(maxsize=8)
def _read(path: Path, stamp: object) -> dict[str, FileDigest]:
    try:
        content = parse_json(path.read_bytes())
        check_version(
            content["format_version"], FORMAT_VERSION, later("The run {parent}", parent=path.parent.name)
        )
        return {name: FileDigest(*digest) for name, digest in content["files"].items()}
    except (ValueError, KeyError, TypeError, AttributeError):
        raise damaged_file(path) from None


def _stamp(path: Path) -> tuple[object, ...]:
    """The same for each hard link to a file, so that what edits share is summed once."""
    status = path.stat()
    return status.st_dev, status.st_ino or path, path.name, status.st_size, status.st_mtime_ns


def _checksum(path: Path) -> int:
    stamp = _stamp(path)
    if (checksum := _checksums.get(stamp)) is None:
        checksum = 0
        with path.open("rb") as stream:
            while chunk := stream.read(1 << 20):
                checksum = zlib.crc32(chunk, checksum)
        if len(_checksums) > _MOST_REMEMBERED:
            _checksums.clear()
        _checksums[stamp] = checksum
    return checksum

"""Writing so that nothing is ever half there."""

from __future__ import annotations

import contextlib
import json
import os
import re
import shutil
import time
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .errors import ForestLensError

RESOURCES = Path(__file__).resolve().parent.parent / "resources"
RENAMING_PAUSES = (0.02, 0.05, 0.1, 0.2, 0.4, 0.8, 1.5, 2.0)
"""Seconds between attempts."""
# Where semicolons separate the columns, a spreadsheet starts a new cell after each.
_FORMULA = re.compile(r"(^|[;\t])(?=\s*[=+@-])|^(?=[\t\r])")


def rename_patiently(source: Path, target: Path) -> None:
    """Virus scanners and OneDrive hold a new file for a moment, during which Windows refuses to rename it."""
    for pause in RENAMING_PAUSES:
        with contextlib.suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    source.replace(target)


@contextlib.contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """A scratch path, with the same suffix, that becomes `path` if the block ends well."""
    path = Path(path)
    if path.is_dir():
        raise ForestLensError("{path} is a folder; give the name of a file.", path=path)
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.stem}.{uuid.uuid4().hex[:8]}{path.suffix}")
    try:
        yield scratch
        try:
            rename_patiently(scratch, path)
        except PermissionError:
            raise ForestLensError(
                "{path} is open in another program; close it or choose another name.", path=path
            ) from None
    finally:
        with contextlib.suppress(OSError):  # It has been renamed, or is held: the first error matters more.
            scratch.unlink()


def write_json(path: str | Path, content: Any) -> None:
    with replacing(path) as scratch:
        text = json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False)
        scratch.write_text(text + "\n", encoding="utf-8")


def no_formula(cell: Any) -> Any:
    """A cell for a CSV file. An apostrophe keeps a spreadsheet from running text as a formula."""
    return _FORMULA.sub(r"\1'", cell) if isinstance(cell, str) else cell


def link_or_copy(source: Path, target: Path) -> None:
    """Share a file that is never changed, at no cost in space where the disk allows it."""
    try:
        os.link(source, target)
    except FileExistsError:
        raise  # It may be a link to a finished run's file, which copying would write through.
    except OSError:
        shutil.copyfile(source, target)


def check_version(found: object, newest: int, what: str) -> int:
    """The format version of `what`, if this release can read it."""
    if isinstance(found, bool) or not isinstance(found, (int, float)) or found < 1 or found % 1:
        raise ForestLensError(
            "{what} has no valid format version ({found}); it should be {newest}.",
            what=what,
            found=repr(found),
            newest=newest,
        )
    if found > newest:
        raise ForestLensError(
            "{what} was made by a newer ForestLens (format {found:g}; this one reads up to {newest}); "
            "update ForestLens to open it.",
            what=what,
            found=found,
            newest=newest,
        )
    return int(found)

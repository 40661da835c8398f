"""Windows refuses a path of 260 characters, unless it is written in the extended form."""

from __future__ import annotations

import shutil
import sys
from pathlib import Path, PurePath

_LONGEST_PATH = 259
_LONGEST_IN_AN_ENVIRONMENT = len("\\Lib\\site-packages\\") + 180
"""A licence in torch's wheel has 167 characters, and 173 with CUDA. What is imported is far shorter."""


def extended(path: PurePath) -> str:
    text = str(path)
    if text.startswith("\\\\?\\"):
        return text
    return "\\\\?\\UNC" + text[1:] if text.startswith("\\\\") else "\\\\?\\" + text


def pip_destination(environment: PurePath) -> list[str]:
    """pip's arguments for an environment on Windows: none, unless its files would not fit."""
    fits = len(str(environment)) + _LONGEST_IN_AN_ENVIRONMENT <= _LONGEST_PATH
    return [] if fits else ["--prefix", extended(environment)]


def remove_tree(folder: Path) -> None:
    shutil.rmtree(extended(folder.absolute()) if sys.platform == "win32" else folder, ignore_errors=True)

"""Copies the Python of QGIS for Windows, so that it runs without QGIS: `python copy_python.py PREFIX TARGET`.

A virtual environment would not do. That Python finds libssl and others only through QGIS's PATH, and its
folder goes with the next upgrade of QGIS.
"""

from __future__ import annotations

import shutil
import sys
from pathlib import Path

_NOT_NEEDED = ("site-packages", "__pycache__", "test", "idlelib", "tkinter", "turtledemo", "_test*")


def copy_python(prefix: Path, target: Path) -> None:
    """`prefix` is such as OSGeo4W/apps/Python312, whose shared libraries are in OSGeo4W/bin."""
    for folder in ("Lib", "DLLs"):
        shutil.copytree(
            prefix / folder,
            target / folder,
            ignore=shutil.ignore_patterns(*_NOT_NEEDED),
            copy_function=shutil.copyfile,
        )
    for file in (prefix / "python.exe", *prefix.glob("*.dll"), *prefix.glob("LICENSE*")):
        shutil.copyfile(file, target / file.name)
    _copy_what_is_linked(target, prefix.parent.parent / "bin")


def _copy_what_is_linked(target: Path, shared: Path) -> None:
    """A binary holds the name of each library that it loads, followed by a zero."""
    waiting = [file for kind in ("*.exe", "*.dll", "DLLs/*.pyd", "DLLs/*.dll") for file in target.glob(kind)]
    libraries = [library for library in shared.glob("*.dll") if not (target / library.name).exists()]
    while waiting:
        binary = waiting.pop().read_bytes().lower()
        for library in [one for one in libraries if one.name.lower().encode() + b"\0" in binary]:
            libraries.remove(library)
            waiting.append(shutil.copyfile(library, target / library.name))


if __name__ == "__main__":
    copy_python(*map(Path, sys.argv[1:]))

"""Where results are kept, and which of them may go."""

from __future__ import annotations

import contextlib
import datetime
import itertools
import re
import shutil
from collections.abc import Iterable
from pathlib import Path

from qgis.core import QgsProject
from qgis.PyQt.QtWidgets import QWidget

from ..core.run import partial_folder
from ..core.text import tr
from . import dialogs

_ENTRY = ("forestlens", "runs_folder")


def runs_folder() -> Path | None:
    """The folder chosen for this project, else one beside it. None while there is neither."""
    project = QgsProject.instance()
    if chosen := project.readEntry(*_ENTRY)[0]:
        path = Path(project.readPath(chosen))
        if path.is_absolute() and path.is_dir():
            return path
    return Path(project.homePath()) / "forestlens-runs" if project.homePath() else None


def set_runs_folder(folder: Path) -> None:
    project = QgsProject.instance()
    project.writeEntry(*_ENTRY, project.writePath(folder.as_posix()))


def choose_runs_folder(parent: QWidget) -> Path | None:
    if folder := dialogs.choose_folder(parent, tr("Where shall the maps be kept?")):
        set_runs_folder(folder)
    return folder


def new_path(parent: QWidget, name: str, suffix: str = "") -> Path | None:
    """An unused path for a result, named and dated. None if she is asked for a folder and declines."""
    folder = runs_folder() or choose_runs_folder(parent)
    stem = f"{file_name(name)}-{datetime.datetime.now():%Y%m%d-%H%M}"
    names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
    return _unused(folder / f"{name}{suffix}" for name in names) if folder else None


def file_name(text: str) -> str:
    """Users' text as a name that every system takes."""
    return re.sub(r"[^\w-]+", "-", text).strip("-")[:40] or "forestlens"


def _unused(paths: Iterable[Path]) -> Path:
    return next(path for path in paths if not path.exists() and not partial_folder(path).exists())


class Drafts:
    """The runs that edits make. One goes when nothing shows it, unless a saved project or a pin needs it."""

    def __init__(self) -> None:
        self._paths: set[Path] = set()
        self._numbers = itertools.count(1)

    def new(self, original: Path) -> Path:
        stem = re.sub(r"-edit-\d+$", "", original.name)
        return self.adopt(_unused(original.with_name(f"{stem}-edit-{number}") for number in self._numbers))

    def adopt(self, path: Path) -> Path:
        self._paths.add(path)
        return path

    def keep(self, path: Path) -> None:
        self._paths.discard(path)

    def keep_shown(self) -> None:
        self._paths -= _shown()

    def sweep(self) -> None:
        for path in self._paths - _shown():
            with contextlib.suppress(OSError):  # on Windows, while a file is open: the next sweep tries again
                if path.is_dir():
                    shutil.rmtree(path.rename(partial_folder(path)), ignore_errors=True)
                else:
                    path.unlink(missing_ok=True)
                    path.with_suffix(".qml").unlink(missing_ok=True)
                self._paths.discard(path)


def _shown() -> set[Path]:
    files = {Path(layer.source().split("|")[0]) for layer in QgsProject.instance().mapLayers().values()}
    return files | {path.parent for path in files}

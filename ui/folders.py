"""Where results are kept, and which of them may go."""

from __future__ import annotations

import contextlib
import datetime
import itertools
import re
from collections.abc import Iterable
from pathlib import Path

from qgis.core import QgsProject
from qgis.PyQt.QtWidgets import QWidget

from ..core.errors import ForestLensError
from ..core.run import partial_folder
from ..core.run_files import delete_run, first_folder_name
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
        self._made: list[Path] = []
        self._numbers = itertools.count(1)

    def next_to(self, original: Path) -> Path:
        """An unused folder for a later version of a map."""
        stem = first_folder_name(original)
        return _unused(original.with_name(f"{stem}-edit-{number}") for number in self._numbers)

    def new(self, original: Path) -> Path:
        return self.adopt(self.next_to(original))

    def note_made(self, path: Path) -> None:
        """A map that was made or has grown is no draft, until two later additions hold all of its ground."""
        earlier = [made for made in self._made if first_folder_name(made) == first_folder_name(path)]
        self._paths.update(earlier[:-1])
        self._made = [*(made for made in self._made if made not in earlier[:-1]), path]

    def adopt(self, path: Path) -> Path:
        self._paths.add(path)
        return path

    def keep(self, path: Path) -> None:
        self._paths.discard(path)
        self._made = [made for made in self._made if made != path]

    def keep_shown(self) -> None:
        for path in _shown():
            self.keep(path)

    def sweep(self) -> None:
        for path in self._paths - _shown():
            with contextlib.suppress(OSError):  # on Windows, while a file is open: the next sweep tries again
                if path.is_dir():
                    _delete_draft(path)
                else:
                    path.unlink(missing_ok=True)
                    path.with_suffix(".qml").unlink(missing_ok=True)
                self._paths.discard(path)


def _delete_draft(folder: Path) -> None:
    """Renaming it first fails while a file is open, so no half of a run is left. Her own files in it stay."""
    aside = folder.rename(partial_folder(folder))
    with contextlib.suppress(ForestLensError):
        if delete_run(aside):
            aside.rename(folder)


def _shown() -> set[Path]:
    files = {Path(layer.source().split("|")[0]) for layer in QgsProject.instance().mapLayers().values()}
    return files | {path.parent for path in files}

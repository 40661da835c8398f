"""Asking her a question, or for a file."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from qgis.core import QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QFileDialog,
    QMessageBox,
    QWidget,
)

from ..core.text import tr
from . import settings


def ask(parent: QWidget, question: str) -> bool:
    buttons = QMessageBox.StandardButton
    box = QMessageBox(QMessageBox.Icon.Question, "ForestLens", question, buttons.Yes | buttons.No, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    return bool(box.exec() == buttons.Yes)


def _start_folder() -> Path:
    return Path(settings.read(settings.LAST_FOLDER) or QgsProject.instance().homePath() or Path.home())


def _remembered(chosen: str, is_folder: bool = False) -> Path | None:
    if chosen:
        settings.write(settings.LAST_FOLDER, chosen if is_folder else str(Path(chosen).parent))
    return Path(chosen) if chosen else None


def choose_file(parent: QWidget, title: str, kinds: str) -> Path | None:
    return _remembered(QFileDialog.getOpenFileName(parent, title, str(_start_folder()), kinds)[0])


def choose_folder(parent: QWidget, title: str) -> Path | None:
    return _remembered(QFileDialog.getExistingDirectory(parent, title, str(_start_folder())), is_folder=True)


def choose_new_file(parent: QWidget, title: str, name: str, kinds: str) -> Path | None:
    """A file to write, with the suffix of `name` even if she leaves it out."""
    path = _remembered(QFileDialog.getSaveFileName(parent, title, str(_start_folder() / name), kinds)[0])
    if path is None or path.suffix.lower() == Path(name).suffix:
        return path
    return _unless_she_keeps(parent, path.with_name(path.name + Path(name).suffix))


def choose_new_file_of_kinds(parent: QWidget, title: str, stem: str, kinds: Mapping[str, str]) -> Path | None:
    """`kinds` are titles by suffix. A suffix that she types counts before the kind that she picks."""
    suffixes = {f"{kind} (*{suffix})": suffix for suffix, kind in kinds.items()}
    chosen, kind = QFileDialog.getSaveFileName(
        parent, title, str(_start_folder() / stem), ";;".join(suffixes)
    )
    if (path := _remembered(chosen)) is None or path.suffix.lower() in kinds:
        return path
    return _unless_she_keeps(parent, path.with_name(path.name + suffixes.get(kind, next(iter(kinds)))))


def _unless_she_keeps(parent: QWidget, path: Path) -> Path | None:
    return (
        path
        if not path.exists() or ask(parent, tr("{name} exists. Replace it?").format(name=path.name))
        else None
    )

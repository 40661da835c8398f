"""Finds the sections, and shows one of them open at a time."""

from __future__ import annotations

import functools
import importlib
import pkgutil
from pathlib import Path
from typing import Any, NoReturn

from qgis.PyQt.QtCore import QObject
from qgis.PyQt.QtWidgets import QVBoxLayout, QWidget

from ...core.text import tr
from .. import widgets
from ..broken_page import page_or_error
from ..page import Page
from ..workspace import Workspace
from .section import ResultsSection

_SUFFIX = "_section"


def declared_sections() -> dict[str, ResultsSection]:
    modules = (module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)]))
    found = {name.removesuffix(_SUFFIX): _declared_in(name) for name in modules if name.endswith(_SUFFIX)}
    return dict(sorted(found.items(), key=lambda item: item[1].place))


def _declared_in(module: str) -> ResultsSection:
    try:
        section: ResultsSection = importlib.import_module(f".{module}", __package__).SECTION
    except Exception as error:
        return ResultsSection(module, 100, functools.partial(_fail_with, error))
    return section


def _fail_with(error: Exception, workspace: Workspace) -> NoReturn:
    raise error


class ResultsPage(QObject):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.panel = QWidget()
        self.sections: dict[str, Page] = {}
        self._groups: dict[str, Any] = {}
        column = QVBoxLayout(self.panel)
        for name, section in declared_sections().items():
            page = self.sections[name] = page_or_error(section.make, workspace)
            inside = QVBoxLayout()
            inside.setContentsMargins(0, 0, 0, 0)
            inside.addWidget(page.panel)
            group = self._groups[name] = widgets.folded(tr(section.title), inside)
            group.collapsedStateChanged.connect(functools.partial(self._fold_others, name))
            group.collapsedStateChanged.connect(lambda _: workspace.tell(""))
            column.addWidget(group)
        column.addStretch()

    def open(self, name: str) -> Page:
        self._groups[name].setCollapsed(False)
        return self.sections[name]

    def close(self) -> None:
        for page in self.sections.values():
            page.close()

    def _fold_others(self, name: str, collapsed: bool) -> None:
        for other, group in self._groups.items():
            if not collapsed and other != name and not group.isCollapsed():
                group.setCollapsed(True)

"""What stands in for a page that cannot be built, as may happen in a QGIS newer than the plugin."""

from __future__ import annotations

import traceback
from typing import Callable

from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, Qt
from qgis.PyQt.QtWidgets import QApplication, QVBoxLayout, QWidget

from ..core.text import tr
from . import diagnostics, widgets
from .page import Page
from .workspace import Workspace


def page_or_error(make: Callable[[Workspace], Page], workspace: Workspace) -> Page:
    try:
        return make(workspace)
    except Exception as error:
        _discard_half_built(error)
        return BrokenPage(workspace, error)


def _discard_half_built(error: Exception) -> None:
    """It may be listening to the workspace already, and would fail at each of its signals.

    Deleting it disconnects its methods but no lambda, so pages connect only methods to what outlives them.
    """
    for frame, _ in traceback.walk_tb(error.__traceback__):
        made = frame.f_locals.get("self")
        if frame.f_code.co_name == "__init__" and isinstance(made, QObject):
            if not sip.isdeleted(made):
                sip.delete(made)
            return


class BrokenPage:
    def __init__(self, workspace: Workspace, error: Exception) -> None:
        self._workspace = workspace
        self._trace = "".join(
            traceback.format_exception(type(error), error, error.__traceback__)
        ).splitlines()
        workspace.messages.append(self._trace[-1])
        self.error = widgets.text(f"{type(error).__name__}: {error}", small=True)
        self.error.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.copy = widgets.button(tr("Copy diagnostics"), tr("Versions and the error, for a bug report"))
        self.copy.clicked.connect(self._copy)
        self.panel = QWidget()
        layout = QVBoxLayout(self.panel)
        apology = tr(
            "This page could not be opened. The others still work. Please report it with the diagnostics."
        )
        for part in (widgets.text(apology), self.error, self.copy):
            layout.addWidget(part)
        layout.addStretch()

    def close(self) -> None:
        """It holds nothing of the canvas or the project."""

    def _copy(self) -> None:
        QApplication.clipboard().setText(diagnostics.report({}, self._workspace.messages, self._trace))
        self._workspace.tell(tr("The diagnostics are on the clipboard, without personal paths."))

"""Goes back and forth between the reading dialog and the engine until the user is content."""

from __future__ import annotations

import dataclasses
import json
from typing import Any

from qgis.PyQt.QtCore import QObject, pyqtSignal
from qgis.PyQt.QtWidgets import QWidget

from ...core.json_text import parse_json
from ...core.tables.cells import squeezed
from ...core.text import tr
from .. import settings
from ..engine.request import Request
from ..workspace import Workspace
from .reading_dialog import ReadingDialog
from .setup import Setup

_REMEMBERED = "plot_codes"
"""The setting that holds, for each name of a class column, its `scheme` and her own `codes`."""


class PlotFileReading(QObject):
    agreed = pyqtSignal(object)
    """The `Setup`, with its choices settled."""

    def __init__(self, workspace: Workspace, parent: QWidget, setup: Setup, file: str) -> None:
        super().__init__()
        self._workspace, self._setup, self._file = workspace, setup, file
        self._choices = dict(setup.choices)
        self._recall = not setup.choices
        self._remarks: list[str] = []
        self._preview: dict[str, Any] | None = None
        self._request: Request | None = None
        self.dialog = ReadingDialog(parent, setup.name)
        self.dialog.chosen.connect(self._choose)
        self.dialog.code_classed.connect(self._class_code)
        self.dialog.guess_again.connect(self._guess_again)
        self.dialog.accepted.connect(self._accept)
        self.dialog.finished.connect(self._drop_request)
        if request := self._ask():
            workspace.tracked.emit(request, tr("Reading the plots"))

    def close(self) -> None:
        self._drop_request()
        self.dialog.hide()
        self.dialog.deleteLater()

    def _drop_request(self) -> None:
        request, self._request = self._request, None
        if request:
            request.cancel(force=False)

    def _ask(self) -> Request | None:
        self._drop_request()
        if (run := self._workspace.run) is None:
            return None
        self.dialog.show_waiting()
        args = {"run": run.folder, "file": self._file, **self._choices}
        self._request = request = self._workspace.engine.submit("plots_preview", args)
        request.done.connect(lambda preview: self._show(preview) if request is self._request else None)
        request.failed.connect(lambda message: self._fail(message) if request is self._request else None)
        return request

    def _show(self, preview: dict[str, Any]) -> None:
        recall, self._recall = self._recall, False
        if recall and (known := _remembered().get(squeezed(preview["choices"]["class_field"]))):
            self._choices.update(known)
            self._remarks = [
                tr("The meaning of the codes is remembered from an earlier column of this name.")
            ]
            self._ask()
            return
        self._preview = preview
        self.dialog.show_preview({**preview, "notes": self._remarks + preview["notes"]})
        if not self.dialog.isVisible():
            self.dialog.open()

    def _fail(self, message: str) -> None:
        if self.dialog.isVisible():
            self.dialog.show_problem(message)
        elif self._choices:  # The file has changed since they were made.
            self._guess_again()
        else:
            self._workspace.fail(message)

    def _choose(self, key: str, value: str) -> None:
        stale = {"layer": list(self._choices), "class_field": ["scheme", "codes"], "scheme": ["codes"]}.get(
            key, []
        )
        self._choices = {other: kept for other, kept in self._choices.items() if other not in stale}
        self._choices[key] = value
        self._recall = key in ("layer", "class_field")
        if stale:
            self._remarks = []
        self._ask()

    def _class_code(self, code: str, cls: str) -> None:
        self._choices["codes"] = {**self._choices.get("codes", {}), code: cls}
        self._ask()

    def _guess_again(self) -> None:
        self._choices, self._remarks = {}, []
        self._ask()

    def _accept(self) -> None:
        if self._preview is None:
            return
        choices = dict(self._preview["choices"])
        if self._preview["has_geometry"]:  # It goes on following the layer's own, unless she chose one.
            choices["crs"] = self._choices.get("crs")
        remembered, column = _remembered(), squeezed(choices["class_field"])
        remembered.pop(column, None)
        if self._choices.get("codes") or choices["scheme"] != self._preview["guessed_scheme"]:
            remembered[column] = {key: choices[key] for key in ("scheme", "codes")}
        settings.write(_REMEMBERED, json.dumps(remembered))
        self.agreed.emit(dataclasses.replace(self._setup, choices=choices))


def _remembered() -> dict[str, Any]:
    try:
        return dict(parse_json(settings.read(_REMEMBERED, "{}")))
    except (ValueError, TypeError):
        return {}

"""The current map's name, and deleting the map."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QObject
from qgis.PyQt.QtWidgets import QFormLayout, QLineEdit, QWidget

from ...core.errors import ForestLensError, in_words
from ...core.jobs.naming import deleted_in_words
from ...core.run_files import delete_run, renamed, tidy_name, versions_of
from ...core.text import later, tr
from .. import dialogs, widgets
from ..definition.editor import editor_of
from ..layers import STACK, Stack
from ..workspace import Workspace
from .section import ResultsSection


class NamingPanel(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.name = QLineEdit()
        self.name.setToolTip(tr("Its edits and additions keep it"))
        self.delete = widgets.button(tr("Delete this map…"), tr("Remove its layers, and delete its files"))
        form = QFormLayout(self)
        form.addRow(tr("Name"), self.name)
        form.addRow(self.delete)


class NamingSection(QObject):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._shown: Stack | None = None
        self.panel = NamingPanel()
        self.panel.name.editingFinished.connect(self._name_typed)
        self.panel.delete.clicked.connect(self._delete)
        workspace.stacks_changed.connect(self._refresh)
        QgsProject.instance().layerTreeRoot().nameChanged.connect(self._node_renamed)
        self._refresh()

    def close(self) -> None:
        self.panel.name.editingFinished.disconnect(self._name_typed)
        QgsProject.instance().layerTreeRoot().nameChanged.disconnect(self._node_renamed)

    def _refresh(self) -> None:
        stack = self._workspace.stack if self._workspace.run else None
        self.panel.setEnabled(stack is not None)
        if stack != self._shown or not self.panel.name.isModified():  # she may be typing
            self.panel.name.setText(stack.title() if stack else "")
        self._shown = stack

    def _name_typed(self) -> None:
        name, stack = tidy_name(self.panel.name.text()), self._shown
        self.panel.name.setModified(False)
        if stack and name and name != stack.title():
            self._record(stack, name)
            stack.set_title(name)
        self._workspace.follow_project()

    def _node_renamed(self, node: Any, _name: str) -> None:
        """Renaming the group among the layers renames the map."""
        if node.customProperty(STACK):
            stack = Stack(node.customProperty(STACK))
            self._record(stack, stack.title())

    def _record(self, stack: Stack, name: str) -> None:
        if (run := stack.run()) and tidy_name(name) not in ("", run.name):
            try:
                renamed(run, name)
            except (ForestLensError, OSError) as error:
                self._workspace.fail(in_words(error) or str(error))

    def _delete(self) -> None:
        workspace = self._workspace
        if not ((stack := workspace.stack) and (run := workspace.run)):
            return
        if editor_of(workspace, stack).busy:
            workspace.fail(later("This map is being changed; wait until that ends, or cancel it."))
            return
        shown_by_others = [other.run() for other in Stack.in_project() if other != stack]
        runs, name = [one for one in versions_of(run) if one not in shown_by_others], stack.title()
        question = tr(
            "Delete the map “{name}” for good, with your drawings on it? Your imagery and your own files stay."
        )
        folders = "\n".join(str(one.folder) for one in runs)
        if not dialogs.ask(self.panel, f"{question.format(name=name)}\n\n{folders}"):
            return
        workspace.canvas.stopRendering()  # Windows deletes no file that is being drawn
        stack.remove()
        workspace.follow_project()
        try:
            left = [str(path) for one in runs for path in delete_run(one.folder)]
        except (ForestLensError, OSError) as error:
            workspace.fail(in_words(error) or str(error))
        else:
            workspace.tell(deleted_in_words(name, left))


SECTION = ResultsSection(later("Rename or delete the map"), 10, NamingSection)

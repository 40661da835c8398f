"""One click makes a print layout of the current map, and its PDF."""

from __future__ import annotations

import re
from typing import Any

from qgis.core import QgsFeedback, QgsProject
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QComboBox, QFormLayout, QLineEdit, QProgressDialog, QVBoxLayout, QWidget

from ...core.errors import Cancelled, ForestLensError, in_words
from ...core.jobs.declaration import options_of
from ...core.jobs.table import TableJob
from ...core.text import later, tr
from .. import folders, widgets
from ..analyses.choosers import LayerChoice, WrappingCheckBox
from ..compartments.choice import CompartmentChoice
from ..inputs.files import vector_file
from ..layers import is_our_own
from ..sheet.declaration import PAPERS, SheetJob
from ..sheet.making import PrintedSheet
from ..workspace import Workspace
from .section import ResultsSection

_DATED = re.compile(r"-\d{8}-\d{4}.*")
"""The end of a map that she has not named. The file gets a date of its own."""


class SheetPanel(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.title, self.paper = QLineEdit(), widgets.narrow(QComboBox())
        for name in PAPERS:
            self.paper.addItem(name.upper(), name)
        self.background = LayerChoice(widgets.RASTERS, None)
        self.background.setAllowEmptyLayer(True, tr("The map's imagery"))
        rows = QFormLayout()
        for name, option in options_of(SheetJob).items():
            if name in ("title", "paper", "background"):
                getattr(self, name).setToolTip(tr(option.help))
                rows.addRow(tr(option.label), getattr(self, name))
        self.atlas, self.choice = (
            WrappingCheckBox(tr("A page for each compartment"), False),
            CompartmentChoice(),
        )
        self.atlas.setToolTip(tr("Each gets a page of its own"))
        self.atlas.toggled.connect(self.choice.setVisible)
        self.make = widgets.main_button(
            tr("Make the sheet"), tr("A print layout that you can edit, and its PDF")
        )
        self.outcome = widgets.text(small=True)
        self.open = widgets.button(tr("Open the PDF"), tr("In your program for PDF files"))
        self.edit = widgets.button(tr("Edit the layout"), tr("In QGIS's layout window"))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(4, 4, 4, 4)
        layout.addLayout(rows)
        for part in (self.atlas, self.choice, self.make, self.outcome):
            layout.addWidget(part)
        layout.addLayout(widgets.row(self.open, self.edit))
        self.choice.hide()
        self.show_outcome("")

    def show_outcome(self, words: str) -> None:
        self.outcome.setText(words)
        for part in (self.outcome, self.open, self.edit):
            part.setVisible(bool(words))


class SheetSection(QObject):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.panel = panel = SheetPanel()
        self.sheet: PrintedSheet | None = None
        """The last one that was made."""
        self._counting: Any = None
        panel.make.clicked.connect(self._begin)
        panel.open.clicked.connect(self._open)
        panel.edit.clicked.connect(self._edit)
        workspace.stacks_changed.connect(self._show_state)
        workspace.project_closed.connect(self._forget)
        self._show_state()

    def close(self) -> None:
        if self._counting:
            self._counting.cancel(force=False)

    def _show_state(self) -> None:
        stack = self._workspace.stack if self._workspace.run else None
        self.panel.make.setEnabled(stack is not None and not (self._counting and self._counting.running))
        layers = QgsProject.instance().mapLayers().values()
        ours = [layer for layer in layers if is_our_own(layer)]
        self.panel.background.setExceptedLayerList(ours)
        self.panel.title.setPlaceholderText(stack.title() if stack else tr("Make a map first."))

    def _forget(self) -> None:
        self.close()
        self.sheet = None
        self.panel.title.clear()
        self.panel.atlas.setChecked(False)
        self.panel.show_outcome("")

    def _begin(self) -> None:
        panel, run = self.panel, self._workspace.run
        title = panel.title.text().strip() or panel.title.placeholderText()
        if not (run and (pdf := folders.new_path(panel, _DATED.sub("", title), ".pdf"))):
            return
        sheet = PrintedSheet(run, pdf, title, panel.paper.currentData())
        self._workspace.tell("")
        if not panel.atlas.isChecked():
            self._make(sheet, None)
            return
        try:
            polygons = vector_file(panel.choice.layer, later("Choose the layer of your compartments."))
        except ForestLensError as error:
            self._workspace.fail(str(error))
            return
        arguments = {**sheet.table_arguments(), "polygons": polygons, "name_field": panel.choice.name_field}
        self._counting = self._workspace.start(
            TableJob.NAME, arguments, tr("Counting the hectares"), lambda table: self._make(sheet, table)
        )
        self._counting.failed.connect(lambda _: sheet.discard())
        self._counting.cancelled.connect(sheet.discard)
        self._counting.ended.connect(self._show_state)
        self._show_state()

    def _make(self, sheet: PrintedSheet, table: Any) -> None:
        """Layouts are drawn in QGIS's own thread, so a dialog keeps her from changing the project meanwhile."""
        project, feedback = QgsProject.instance(), QgsFeedback()
        dialog = QProgressDialog(tr("Making the sheet"), tr("Cancel"), 0, 101, self.panel)
        dialog.setWindowTitle("ForestLens")
        dialog.setWindowModality(Qt.WindowModality.ApplicationModal)
        dialog.setMinimumDuration(0)
        dialog.canceled.connect(feedback.cancel)
        feedback.progressChanged.connect(lambda done: dialog.setValue(max(dialog.value(), round(done))))
        dialog.setValue(0)
        dialog.setValue(1)
        try:
            pages = sheet.make(project, self.panel.background.currentLayer(), table, feedback)
        except Cancelled:
            sheet.discard()
            self._workspace.tell(tr("Cancelled."))
        except (ForestLensError, OSError) as error:
            sheet.discard()
            self._workspace.fail(in_words(error) or str(error))
        else:
            sheet.keep(project)
            self.sheet = sheet
            saved = tr("Saved as {name}.").format(name=sheet.pdf.name)
            self.panel.show_outcome(" ".join([saved, *SheetJob.in_words({"out": "", "pages": pages})]))
            self.panel.outcome.setToolTip(widgets.plain_tip(str(sheet.pdf)))
        finally:
            dialog.reset()
            dialog.deleteLater()

    def _open(self) -> None:
        if self.sheet:
            QDesktopServices.openUrl(QUrl.fromLocalFile(str(self.sheet.pdf)))

    def _edit(self) -> None:
        if self.sheet and not sip.isdeleted(self.sheet.layout):
            self._workspace.iface.openLayoutDesigner(self.sheet.layout)
        else:
            self._workspace.fail(later("The layout has been removed from the project; make the sheet again."))


SECTION = ResultsSection(later("Sheet to print"), 90, SheetSection)

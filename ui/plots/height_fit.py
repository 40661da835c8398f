"""The dialog that proposes a fit of the heights, and the line that tells of one. Both are passive."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qgis.PyQt.QtWidgets import QDialog, QDialogButtonBox, QVBoxLayout, QWidget

from ...core.height_fit import HeightFit
from ...core.plots import height_words
from ...core.text import tr
from .. import widgets
from .sheet import MarkupView


class HeightFitDialog(QDialog):
    """Accepting it means setting the heights."""

    def __init__(self, parent: QWidget, proposal: Mapping[str, Any], replaces: bool) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Heights fitted to the plots"))
        self.sheet = MarkupView(self.windowTitle())
        self.sheet.show_markup(height_words.proposal_section(proposal))
        buttons = QDialogButtonBox()
        self.apply = buttons.addButton(
            tr("Replace the earlier fit") if replaces else tr("Set the heights"),
            QDialogButtonBox.ButtonRole.AcceptRole,
        )
        self.apply.setToolTip(tr("Redraw the map with them. Undo on the Definition page takes it back."))
        self.keep = buttons.addButton(tr("Leave the map as it is"), QDialogButtonBox.ButtonRole.RejectRole)
        self.keep.setToolTip(tr("Close this without changing any height"))
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        layout = QVBoxLayout(self)
        layout.addWidget(self.sheet)
        layout.addWidget(buttons)
        advised = self.apply if proposal["helps"] else self.keep
        advised.setDefault(True)
        advised.setFocus()
        self.resize(600, 520)


class HeightFitLine(QWidget):
    """It is shown for a map whose heights were set, with or without plots."""

    def __init__(self) -> None:
        super().__init__()
        self.words = widgets.text(small=True)
        self.remove = widgets.icon_button("mActionUndo.svg", tr("Go back to the heights as mapped"))
        row = widgets.row(self.words, self.remove)
        row.setStretch(0, 1)
        row.setContentsMargins(0, 0, 0, 0)
        self.setLayout(row)

    def show_fit(self, fit: HeightFit | None) -> None:
        self.setVisible(fit is not None)
        if fit:
            self.words.setText(height_words.fit_in_words(fit))
            self.words.setToolTip(widgets.plain_tip(height_words.method(fit)))

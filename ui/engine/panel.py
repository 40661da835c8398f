"""What the dock shows in place of its pages until there is an engine."""

from __future__ import annotations

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QFileDialog, QVBoxLayout, QWidget

from ...core.text import tr
from ...installer.installing import download_sizes
from ...installer.record import MARKER
from .. import dialogs, settings, widgets
from .environment import HOST, engine_home, engine_needs_update


class EnginePanel(QWidget):
    install_clicked = pyqtSignal(bool)
    """Whether for the GPU."""
    folder_chosen = pyqtSignal(object)
    update_clicked = pyqtSignal()
    python_chosen = pyqtSignal(str)
    """Empty to use none of the user's own."""
    remove_clicked = pyqtSignal()
    back_clicked = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.state = widgets.text()
        self.kind = widgets.narrow(QComboBox())
        self.kind.setToolTip(
            tr("The processor is enough for a district. A graphics card is quicker for larger areas.")
        )
        names = {
            "cpu": tr("For any computer (about {size})"),
            "gpu": tr("For an NVIDIA graphics card (about {size})"),
        }
        for kind, size in download_sizes(HOST).items():
            self.kind.addItem(names[kind].format(size=size), kind)
        self.install = widgets.main_button(
            tr("Install the engine"), tr("Download it into a folder of its own. QGIS itself is not changed.")
        )
        self.update_engine = widgets.main_button(
            tr("Update the engine"), tr("Download only the libraries that it lacks")
        )
        self.from_folder = widgets.button(
            tr("Install from a folder…"),
            tr("For a computer without internet. The manual says how to fill such a folder on another one."),
        )
        self.choose = widgets.button(
            tr("Use a Python of my own…"),
            tr("Choose the Python of an environment that already has the libraries"),
        )
        self.forget = widgets.button(tr("Stop using my own Python"), tr("Go back to the installed engine"))
        self.remove = widgets.button(
            tr("Remove the engine"), tr("Free its disk space, such as before you uninstall ForestLens")
        )
        self.back = widgets.button(tr("Back"), tr("Return to the pages"))
        layout = QVBoxLayout(self)
        for widget in (self.state, self.update_engine, self.kind, self.install):
            layout.addWidget(widget)
        layout.addSpacing(16)
        for widget in (self.from_folder, self.choose, self.forget, self.remove, self.back):
            layout.addWidget(widget)
        layout.addStretch()
        self.install.clicked.connect(lambda: self.install_clicked.emit(self.kind.currentData() == "gpu"))
        self.update_engine.clicked.connect(self.update_clicked)
        self.from_folder.clicked.connect(self._choose_folder)
        self.choose.clicked.connect(self._choose)
        self.forget.clicked.connect(lambda: self.python_chosen.emit(""))
        self.remove.clicked.connect(self.remove_clicked)
        self.back.clicked.connect(self.back_clicked)

    def show_state(self, python: object | None) -> None:
        own = settings.read(settings.ENGINE)
        outdated = engine_needs_update()
        if outdated:
            text = tr(
                "This release of ForestLens uses libraries that your engine lacks. Updating adds just those. "
                "Until then, all that does not need them works as before."
            )
        elif python:
            text = tr("The engine runs on {python}.").format(python=python)
        elif own:
            text = tr("There is no Python at {python}. Choose another, or install the engine.").format(
                python=own
            )
        else:
            text = tr(
                "ForestLens does its work in an engine apart from QGIS. Installing it takes a few minutes "
                "and an internet connection, once. Your imagery and plots never leave this computer."
            )
        self.state.setText(text)
        self.update_engine.setVisible(outdated)
        self.kind.setVisible(not outdated)
        self.install.setVisible(not outdated)
        self.forget.setVisible(bool(own))
        self.remove.setVisible((engine_home() / MARKER).is_file())
        self.back.setVisible(bool(python))

    def _choose_folder(self) -> None:
        if folder := dialogs.choose_folder(self, tr("The folder with the engine's libraries")):
            self.folder_chosen.emit(folder)

    def _choose(self) -> None:
        if path := QFileDialog.getOpenFileName(self, tr("The environment's Python"))[0]:
            self.python_chosen.emit(path)

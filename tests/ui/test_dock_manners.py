"""What holds for every page, whoever adds one."""

import re

import pytest
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QGroupBox,
    QHeaderView,
    QLabel,
    QLineEdit,
    QSlider,
    QTabBar,
)

from forestlens.core import text
from forestlens.ui import diagnostics
from forestlens.ui.analyses.catalogue import ANALYSES

CONTROLS = (QAbstractButton, QComboBox, QAbstractSpinBox, QLineEdit, QSlider, QAbstractItemView)
JARGON = re.compile(
    r"\b(logits?|inference|tensors?|epochs?|softmax|k-means|hyperparameters?|backbone)\b", re.I
)


def every_view(user):
    """Shows each page and each analysis in turn, with its groups open."""
    for name in user.pages:
        page = user.page(name)
        for analysis in ANALYSES if name == "more" else [None]:
            if analysis:
                page.open(analysis)
            for group in page.panel.findChildren(QGroupBox):
                if hasattr(group, "setCollapsed"):
                    group.setCollapsed(False)
            QTest.qWait(5)
            yield analysis or name


def controls(dock):
    def part_of_another(widget):
        parent = widget.parentWidget()
        return parent is not None and (isinstance(parent, (*CONTROLS, QTabBar)) or part_of_another(parent))

    found = dock.widget().findChildren(CONTROLS)
    return [w for w in found if w.isVisible() and not isinstance(w, QHeaderView) and not part_of_another(w)]


def name_of(view, control):
    return f"{view}: {type(control).__name__} {getattr(control, 'text', str)()}"


def test_every_control_has_a_tooltip_and_takes_the_keyboard(user):
    user.map_heights()
    faults = []
    for view in every_view(user):
        for control in controls(user.dock):
            if not (control.toolTip() or control.parentWidget().toolTip()):
                faults.append(f"{name_of(view, control)} has no tooltip")
            if not control.focusPolicy() & Qt.FocusPolicy.TabFocus:
                faults.append(f"{name_of(view, control)} takes no focus")
        for label in user.dock.findChildren(QLabel) + user.dock.findChildren(QAbstractButton):
            faults += [f"{view} says {word}" for word in JARGON.findall(f"{label.text()} {label.toolTip()}")]
    assert not faults


@pytest.mark.parametrize("language", ["en", "de", "fr", "it"])
def test_every_page_fits_a_narrow_dock(open_plugin, shared_engine, monkeypatch, language):
    monkeypatch.setattr("forestlens.ui.workspace.EngineClient", lambda parent: shared_engine)
    monkeypatch.setattr("forestlens.plugin.set_language", lambda locale: None)
    monkeypatch.setattr(text, "_language", language)
    user = open_plugin()
    room = user.dock.fontMetrics().horizontalAdvance("x") * 46
    widths = {
        view: user.dock.tabs.currentWidget().widget().minimumSizeHint().width() for view in every_view(user)
    }
    assert not {view: width for view, width in widths.items() if width > room}, room


def test_diagnostics_hold_no_personal_path(user):
    user.workspace.fail(r"C:\Users\Anna Muster\Revier\plots.csv cannot be read; check the path.")
    user.workspace.engine.log.extend(
        [
            '  File "/home/anna/.local/env/lib/site-packages/rasterio/env.py", line 3',
            r"OSError: '\\server\anna\ortho.tif' via http://anna:secret@proxy:8080",
        ]
    )
    user.dock.diagnostics_action.trigger()
    report = QApplication.clipboard().text()
    assert "QGIS 3" in report or "QGIS 4" in report
    assert "site-packages/rasterio/env.py" in report and "check the path" in report
    assert not re.search("anna|muster|revier|secret", report, re.I)
    assert diagnostics.without_paths("20 m / 5 m and km/h") == "20 m / 5 m and km/h"

"""What this QGIS lacks, and what fails under Qt 6, even in lines that no test runs. See also scripts/qgis4_check.py."""

import ast
import functools
import importlib
import re
from pathlib import Path

import pytest
import qgis.core
import qgis.gui
from qgis.PyQt import QtCore, QtGui, QtNetwork, QtWidgets

import forestlens

ROOT = Path(forestlens.__file__).parent
MODULES = (QtCore, QtGui, QtNetwork, QtWidgets, qgis.core, qgis.gui)
GONE = re.compile(
    r"\b(PyQt[56]|exec_|print_|QRegExp|QDesktopWidget|QTextCodec|toTime_t|MidButton|globalPos|resources_rc"
    r"|setResizeMode|setMargin|AdjustToMinimumContentsLength)\b|[mM]etrics(\(\))?\.width\(|event\.[xy]\(\)"
    r"|\.(activated|currentIndexChanged|valueChanged)\["
)


def hazards(source):
    found = [match[0] for match in GONE.finditer(source)]
    for node in ast.walk(ast.parse(source)):
        if (
            isinstance(node, ast.Attribute)
            and isinstance(node.value, ast.Name)
            and node.value.id != "QVariant"
        ):
            owner = next((getattr(m, node.value.id) for m in MODULES if hasattr(m, node.value.id)), None)
            value = getattr(owner, node.attr, None) if isinstance(owner, type) else None
            if isinstance(value, int) and type(value) not in (
                int,
                bool,
            ):  # an enum's member, without its enum
                found.append(f"{node.value.id}.{node.attr}")
    return found


def test_the_check_knows_a_hazard():
    assert hazards("box.exec_(); Qt.AlignLeft; Qt.AlignmentFlag.AlignLeft") == ["exec_", "Qt.AlignLeft"]


@pytest.mark.parametrize("folder", ["plugin.py", "ui"])
def test_the_plugin_has_no_qt6_hazard(folder):
    paths = sorted((ROOT / folder).rglob("*.py")) or [ROOT / folder]
    found = {str(path.relative_to(ROOT)): hazards(path.read_text(encoding="utf-8")) for path in paths}
    assert not {name: names for name, names in found.items() if names}


def missing_names(source):
    """Those imported from qgis, and their dotted members, that the running QGIS does not have."""
    nodes = list(ast.walk(ast.parse(source)))
    imported = {
        alias.asname or alias.name: (importlib.import_module(node.module), alias.name)
        for node in nodes
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("qgis.")
        for alias in node.names
        if alias.name != "sip"
    }
    dotted = {ast.unparse(node) for node in nodes if isinstance(node, ast.Attribute)}
    missing = []
    for name in sorted({*imported, *filter(re.compile(r"[\w.]+").fullmatch, dotted)}):
        first, *members = name.split(".")
        if first in imported:
            module, own_name = imported[first]
            try:
                functools.reduce(getattr, [own_name, *members], module)
            except AttributeError:
                missing.append(name)
    return missing


def test_the_check_knows_a_missing_name():
    source = "from qgis.core import Qgis as Q, QgsGone; Q.MessageLevel.Warning; Q.MessageLevel.Gone"
    assert missing_names(source) == ["Q.MessageLevel.Gone", "QgsGone"]


def test_this_qgis_has_every_name_that_the_plugin_uses():
    paths = {ROOT / "plugin.py", *(ROOT / "ui").rglob("*.py")} - {ROOT / "ui" / "qgis_versions.py"}
    found = {str(path.relative_to(ROOT)): missing_names(path.read_text(encoding="utf-8")) for path in paths}
    assert not {name: names for name, names in found.items() if names}

"""Finds what would fail in QGIS 4, which no Debian has, and what QGIS 3.44 deprecates.

QGIS 4 is QGIS 3.44's interface on Qt 6. So mypy reads the plugin twice against the stubs of 3.44, with PyQt5's and
with PyQt6's beneath them, and what only the second reading finds is a fault. As mypy cannot follow `Any`, each name
that only Qt 5 has is one too. Names that QGIS adds while it loads are in no stub: the dock's tests look those up.
"""

from __future__ import annotations

import ast
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# PyQt6 6.12's stubs are not valid Python.
PACKAGES = ("qgis-stubs==0.5.0", "PyQt5==5.15.11", "PyQt6==6.8.1")
STUBS = Path(sys.prefix) / "stubs" / "_".join(PACKAGES).replace("==", "-")
VERSIONS_MODULE = "forestlens/ui/qgis_versions.py"

# It shows that the check still bites: each line that ends in a comment must be found.
KNOWN_FAULTS = """
from typing import Any
from qgis.core import QgsRasterLayer
from qgis.PyQt.QtCore import QRegExp  # a class that has gone
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QLabel

def faults(label: QLabel, layer: QgsRasterLayer, unknown: Any) -> None:
    label.setAlignment(Qt.AlignLeft)  # a member without its enum
    label.fontMetrics().width("x")  # a method that has gone
    layer.setAttribution("")  # deprecated
    unknown.exec_()  # a name that has gone
    label.setAlignment(Qt.AlignmentFlag.AlignLeft)
"""


def fetch_stubs() -> None:
    """A folder of stubs for each Qt, in which `qgis.PyQt` leads to it."""
    STUBS.parent.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=STUBS.parent) as folder:
        wheels, made = Path(folder) / "wheels", Path(folder) / "made"
        install = ["pip", "install", "--quiet", "--no-deps", "--no-compile", "--target", str(wheels)]
        subprocess.run([sys.executable, "-m", *install, *PACKAGES], check=True)
        for qt in ("PyQt5", "PyQt6"):
            qgis = made / qt / "qgis"
            for package in (made / qt / qt, qgis, qgis / "PyQt"):
                package.mkdir(parents=True)
                (package / "__init__.pyi").touch()
            for stub in (wheels / qt).glob("*.pyi"):
                # Two slips in the stubs: a missing dot, and `bytes(QByteArray)`, which works.
                text = stub.read_text(encoding="utf-8").replace(".sipsimplewrapper", ".sip.simplewrapper")
                text = re.sub(
                    r"\nclass QByteArray\(.*", r"\g<0>\n    def __bytes__(self) -> bytes: ...", text
                )
                (made / qt / qt / stub.name).write_text(text, encoding="utf-8")
                moved = "from PyQt6.QtGui import QAction as QAction, QShortcut as QShortcut\n"
                put_back = moved if (qt, stub.stem) == ("PyQt6", "QtWidgets") else ""  # as QGIS does
                (qgis / "PyQt" / stub.name).write_text(f"from {qt}.{stub.stem} import *\n{put_back}")
            for module in ("core", "gui"):
                text = (wheels / "qgis-stubs" / f"_{module}.pyi").read_text(encoding="utf-8")
                text = re.sub(r"\b_core\b", "core", text).replace("PyQt5", qt)
                (qgis / f"{module}.pyi").write_text(text, encoding="utf-8")
        made.rename(STUBS)


def complaints(view: Path, qt: str) -> dict[tuple[str, str], str]:
    """mypy's, by their place and kind."""
    (view / "mypy.ini").write_text(
        f"[mypy]\nmypy_path = {STUBS / qt}\ncache_dir = {ROOT / '.mypy_cache' / qt}\npython_version = 3.13\n"
        "no_site_packages = true\nignore_missing_imports = true\nstrict_optional = false\n"
        "strict_equality = true\nenable_error_code = deprecated\n"
        "[mypy-qgis.*,PyQt5.*,PyQt6.*,forestlens.core.*,forestlens.installer.*]\nignore_errors = true\n"
    )
    command = [sys.executable, "-m", "mypy", "--config-file", "mypy.ini", "forestlens", "known_faults.py"]
    done = subprocess.run(command, cwd=view, capture_output=True, text=True)
    if done.returncode > 1:
        sys.exit(done.stdout + done.stderr)
    found = re.findall(r"^(\S+:\d+): error: (.*)  \[([\w-]+)\]$", done.stdout, re.MULTILINE)
    return {(place, kind): message for place, message, kind in found}


def defined_in(folder: Path, pattern: str) -> set[str]:
    texts = (path.read_text(encoding="utf-8") for path in folder.rglob(pattern))
    return {
        name for text in texts for name in re.findall(r"(?:def |class |self\.|    (?=\w+ = ))(\w+)", text)
    }


def names_of_qt5_alone(view: Path) -> dict[str, str]:
    gone = defined_in(STUBS / "PyQt5" / "PyQt5", "*.pyi") - defined_in(STUBS / "PyQt6", "*.pyi")
    gone = {name for name in gone - defined_in(view, "*.py") if re.search("[a-z][A-Z]|[a-z]_$", name)}
    return {
        f"{path.relative_to(view).as_posix()}:{node.lineno}": f"Qt 6 has no {node.attr}"
        for path in view.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Attribute) and node.attr in gone
    }


def faults() -> dict[str, str]:
    with tempfile.TemporaryDirectory() as folder:
        view = Path(folder)
        for package in ("core", "installer", "ui"):
            shutil.copytree(ROOT / package, view / "forestlens" / package)
        for module in ("__init__.py", "plugin.py"):
            shutil.copy2(ROOT / module, view / "forestlens")
        (view / "known_faults.py").write_text(KNOWN_FAULTS)
        before, after = complaints(view, "PyQt5"), complaints(view, "PyQt6")
        found = names_of_qt5_alone(view)
    for (place, kind), message in after.items():
        deprecated = kind == "deprecated" and not place.startswith(VERSIONS_MODULE)
        unscoped = re.match(
            r'"type\[Q(?!gs|gis)\w+\]" has no attribute', message
        )  # not in Qt 5's stubs either
        if (place, kind) not in before or deprecated or unscoped:
            found[place] = message
    return found


def main() -> None:
    if not STUBS.is_dir():
        fetch_stubs()
    found = faults()
    for number, line in enumerate(KNOWN_FAULTS.splitlines(), 1):
        if bool(found.pop(f"known_faults.py:{number}", "")) != ("#" in line):
            sys.exit(f"The check for QGIS 4 misjudges this line: {line.strip()}")
    if found:
        sys.exit("\n".join(f"{place.removeprefix('forestlens/')}: {found[place]}" for place in sorted(found)))
    print("Nothing found that would fail in QGIS 4.")


if __name__ == "__main__":
    main()

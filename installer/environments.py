"""An empty environment with pip: from QGIS's Python, else from another on the computer, else from a download."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from ..core.errors import ForestLensError
from ..core.text import tr
from . import pythons
from .certificates import Connection
from .host import Host
from .libraries import PIP_OPTIONS, python_minors
from .long_paths import remove_tree
from .remedies import remedy
from .steps import Outcome, Step, Steps, require

TOOLS, DOWNLOADED_PYTHON = "tools", "python"
"""Folders beside the environment."""
_UV = "uv==0.13.15"
_FIND_CPP_RUNTIME = "import os, sys; os.add_dll_directory(os.path.join(sys.prefix, 'Scripts'))\n"


def make_environment(
    environment: Path, host: Host, minors: Sequence[int], connection: Connection | None
) -> Steps[None]:
    """On a Python 3 of one of the `minors`. Without a `connection`, nothing is downloaded."""
    made = yield from _from_what_is_there(environment, host, minors)
    if not made.ok and connection:
        yield from _from_a_download(environment, host, connection, made.output)
    elif not made.ok:
        raise ForestLensError(remedy(made.output) if made.output else _python_is_missing(minors[0], host))


def let_python_find_cpp_runtime(environment: Path) -> None:
    """Its wheel puts it into Scripts, where Windows does not look. This also puts it before an older one."""
    folder = environment / "Lib" / "site-packages"
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "forestlens.pth").write_text(_FIND_CPP_RUNTIME, encoding="ascii")


def _python_is_missing(minor: int, host: Host) -> str:
    if host.mac or host.python_minor == minor or host.python_minor not in python_minors(host):
        text = tr(
            "That folder is for Python {version}, which is not on this computer. Install it from python.org."
        )
    else:
        text = tr(
            "That folder is for Python {version}, which is not on this computer. Install it from python.org, "
            "or have the folder filled for QGIS's Python, which is {own}."
        )
    return text.format(version=f"3.{minor}", own=f"3.{host.python_minor}")


def _from_what_is_there(environment: Path, host: Host, minors: Sequence[int]) -> Steps[Outcome]:
    if host.windows and host.python_minor in minors:
        if (yield from _from_a_copy(environment, host, minors)):
            return Outcome(True)
        remove_tree(environment)
    own = [] if host.windows or host.mac else pythons.of_qgis(host)  # on macOS it refuses C extensions
    outcome = Outcome(False)
    for python in own + (yield from pythons.of_the_system(host, minors)):
        if (yield from pythons.suits(python, host, minors)):
            outcome = yield Step([python, "-I", "-m", "venv", str(environment)], tr("Preparing Python"), 0.03)
            if outcome.ok:
                break
            remove_tree(environment)
    return outcome


def _from_a_copy(environment: Path, host: Host, minors: Sequence[int]) -> Steps[bool]:
    script = Path(__file__).with_name("copy_python.py")
    command = [pythons.of_qgis(host)[0], "-I", str(script), host.prefix, str(environment)]
    return (
        (yield Step(command, tr("Preparing Python"), 0.01, inherit=True)).ok
        and (yield from pythons.suits(str(host.python_in(environment)), host, minors))
        and (yield _adding_pip(environment, host)).ok
    )


def _from_a_download(environment: Path, host: Host, connection: Connection, earlier: str) -> Steps[None]:
    """`earlier` is why no Python of the computer served, which the user may find easier to mend."""
    tools, text = environment.parent / TOOLS, tr("Downloading Python")
    for python in pythons.of_qgis(host):
        command = [
            python,
            "-m",
            "pip",
            "install",
            *PIP_OPTIONS,
            "--no-user",
            "--upgrade",
            "--target",
            str(tools),
        ]
        fetched = yield from connection.download(Step([*command, _UV], text, 0.03, inherit=True))
        if fetched.ok:
            break
        earlier += fetched.output
    else:
        raise ForestLensError(remedy(earlier or "no suitable Python"))
    uv = tools / "bin" / ("uv.exe" if host.windows else "uv")
    command = [
        str(uv),
        "venv",
        "--no-project",
        "--managed-python",
        f"--python={_build(host)}",
        str(environment),
    ]
    variables = {
        "UV_PYTHON_INSTALL_DIR": str(environment.parent / DOWNLOADED_PYTHON),
        "UV_CACHE_DIR": str(tools / "cache"),
        "UV_SYSTEM_CERTS": "1",
    }
    require((yield from connection.download(Step(command, text, 0.05, variables))))
    require((yield _adding_pip(environment, host)))


def _build(host: Host) -> str:
    """uv takes one like itself, which under Rosetta is Intel's. Windows on ARM runs the x64 libraries."""
    if host.windows:
        return "cpython-3.12-windows-x86_64-none"
    return "cpython-3.12-macos-aarch64-none" if host.mac and not host.intel_mac else "3.12"


def _adding_pip(environment: Path, host: Host) -> Step:
    return Step([str(host.python_in(environment)), "-I", "-m", "ensurepip"], tr("Preparing Python"), 0.06)

"""The Pythons that are on the computer already."""

from __future__ import annotations

import contextlib
import importlib
import os
import re
import shutil
from collections.abc import Sequence
from pathlib import Path, PurePosixPath, PureWindowsPath

from ..core.text import tr
from .host import Host
from .steps import Step, Steps

_PROBE = (
    "import sys, bz2, ctypes, platform, sqlite3, ssl, sysconfig, zlib\n"
    "assert sys.maxsize > 2**32 and not sysconfig.get_config_var('Py_GIL_DISABLED')\n"
    "print('python', sys.version_info[1], sysconfig.get_platform() if sys.platform == 'win32' else platform.machine())"
)
# QGIS started from the Finder has none of these in its PATH.
_MAC_FOLDERS = (
    "/Library/Frameworks/Python.framework/Versions/3.{minor}/bin",
    "/opt/homebrew/bin",
    "/usr/local/bin",
)


def of_qgis(host: Host) -> list[str]:
    """On Windows and macOS, `sys.executable` is QGIS itself."""
    path = PureWindowsPath if host.windows else PurePosixPath
    found = [path(host.prefix) / ("python.exe" if host.windows else "bin/python3")]
    if path(host.executable).name.lower().startswith("python"):
        found.append(path(host.executable))
    if host.mac:
        found += [path(host.executable).parent / name for name in ("bin/python3", "python")]
    return list(dict.fromkeys(map(str, found)))


def of_the_system(host: Host, minors: Sequence[int]) -> Steps[list[str]]:
    """QGIS for Windows resets PATH, so there the registry and the launcher are asked."""
    if host.windows:
        found = registered() + (yield from _known_to_the_launcher())
        # The Store's Python keeps what it writes under AppData to itself.
        return [python for python in dict.fromkeys(found) if "WindowsApps" not in python]
    folders = os.pathsep.join([os.environ.get("PATH", ""), *(_MAC_FOLDERS if host.mac else ())])
    return [
        python
        for minor in reversed(minors)
        if (python := shutil.which(f"python3.{minor}", path=folders.replace("{minor}", str(minor))))
    ]


def suits(python: str, host: Host, minors: Sequence[int]) -> Steps[bool]:
    """Whether it starts without QGIS, is whole, and is one that the libraries are built for."""
    probe = yield Step([python, "-I", "-c", _PROBE], tr("Preparing Python"), 0.02)
    found = re.search(r"^python (\d+) (\S+)", probe.output, re.MULTILINE)
    return bool(
        found and int(found[1]) in minors and found[2] == ("win-amd64" if host.windows else host.machine)
    )


def registered() -> list[str]:
    """python.org's in the Windows registry (PEP 514): the user's own before the computer's, the newest first."""
    try:
        registry = importlib.import_module("winreg")
    except ImportError:
        return []
    found = []
    for hive in (registry.HKEY_CURRENT_USER, registry.HKEY_LOCAL_MACHINE):
        with contextlib.suppress(OSError), registry.OpenKey(hive, r"Software\Python\PythonCore") as versions:
            tags = [registry.EnumKey(versions, index) for index in range(registry.QueryInfoKey(versions)[0])]
            for tag in sorted(
                tags, key=lambda tag: list(map(int, re.findall(r"\d+", tag)[:2])), reverse=True
            ):
                with contextlib.suppress(OSError):
                    if folder := registry.QueryValue(versions, rf"{tag}\InstallPath"):
                        found.append(str(PureWindowsPath(folder) / "python.exe"))
    return found


def _known_to_the_launcher() -> Steps[list[str]]:
    own, windows = (Path(os.environ.get(name, "")) for name in ("LOCALAPPDATA", "SYSTEMROOT"))
    for folder in (own / "Programs" / "Python" / "Launcher", windows, own / "Microsoft" / "WindowsApps"):
        if folder.is_absolute() and os.path.lexists(folder / "py.exe"):
            listing = yield Step([str(folder / "py.exe"), "-0p"], tr("Preparing Python"), 0.01)
            if listing.ok:
                return re.findall(r"[A-Za-z]:\\.*\.exe", listing.output)
    return []

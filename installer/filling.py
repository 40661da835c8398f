"""Filling a folder with the engine's libraries for a named platform, on any computer that has pip."""

from __future__ import annotations

import json
import sys
from pathlib import Path

from ..core.errors import ForestLensError
from ..core.files import rename_patiently
from . import libraries
from .folders import CONTENTS, PLATFORMS, WHEELS, LibraryFolder
from .host import Host
from .long_paths import remove_tree
from .steps import Outcome, Step, Steps, require

_PARTIAL = f"{WHEELS}.forestlens-partial"
_WHEEL_TAGS = {
    "windows": ["win_amd64"],
    "linux": [*(f"manylinux_2_{glibc}_x86_64" for glibc in range(28, 4, -1)), "manylinux2014_x86_64"],
    "macos": ["macosx_14_0_arm64"],
    "macos-intel": ["macosx_13_0_x86_64"],
}


def fill(path: Path, platform: str, python_minor: int, cuda: str | None = None) -> Steps[LibraryFolder]:
    """A folder that was filled before is replaced, once all the new libraries are there."""
    host = PLATFORMS[platform]
    _check_choices(host, python_minor, cuda)
    if (
        not (path / CONTENTS).is_file()
        and path.exists()
        and {one.name for one in path.iterdir()} - {_PARTIAL}
    ):
        raise ForestLensError(f"{path} holds other files; name a new or an empty folder.")
    partial = path / _PARTIAL
    command = [sys.executable, str(Path(__file__).with_name("pip_for_another_computer.py"))]
    command += [json.dumps(_markers(host, python_minor)), "download", *libraries.PIP_OPTIONS]
    command += ["--dest", str(partial), f"--python-version=3.{python_minor}", "--implementation=cp"]
    command += [f"--platform={tag}" for tag in _WHEEL_TAGS[platform]]
    command += [*libraries.others(host), *([libraries.CPP_RUNTIME] if host.windows else [])]
    outcome = Outcome(False)
    try:
        for torch in libraries.torch_choices(host, cuda):
            remove_tree(partial)
            if (
                outcome := (yield Step([*command, *torch], f"Downloading the libraries with {torch[0]}", 0))
            ).ok:
                break
        require(outcome)
        sizes = {wheel.name: wheel.stat().st_size for wheel in sorted(partial.iterdir())}
        folder = LibraryFolder(path, platform, python_minor, cuda, libraries.fingerprint(), sizes)
        folder.write()
        remove_tree(path / WHEELS)
        rename_patiently(partial, path / WHEELS)
    finally:
        remove_tree(partial)
    return folder


def _check_choices(host: Host, python_minor: int, cuda: str | None) -> None:
    minors = libraries.python_minors(host)
    if python_minor not in minors:
        raise ForestLensError(f"On that platform the libraries need Python 3.{minors[0]} to 3.{minors[-1]}.")
    if cuda and host.mac:
        raise ForestLensError("Macs have no CUDA; leave --cuda out.")


def _markers(host: Host, python_minor: int) -> dict[str, str]:
    return {
        "os_name": "nt" if host.windows else "posix",
        "sys_platform": host.system,
        "platform_system": "Windows" if host.windows else host.system.title(),
        "platform_machine": host.machine,
        "python_version": f"3.{python_minor}",
        "python_full_version": f"3.{python_minor}.0",
    }

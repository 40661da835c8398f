"""Installing and removing the engine. An environment is built beside any earlier one, tried, and then marked."""

from __future__ import annotations

import shutil
import uuid
from pathlib import Path

from ..core.errors import ForestLensError
from ..core.text import tr
from . import environments, libraries, trials
from .certificates import Connection
from .folders import LibraryFolder
from .graphics_cards import cuda_builds
from .host import Host
from .long_paths import remove_tree
from .pip_runs import Pip
from .record import MARKER, InstalledEngine
from .steps import Steps, require


def download_sizes(host: Host) -> dict[str, str]:
    """About how much each kind of engine downloads. Apple's GPU needs nothing more than the CPU."""
    return {"cpu": "350 MB"} if host.mac else {"cpu": "350 MB", "gpu": "3 GB"}


def install(home: Path, host: Host, source: Connection | LibraryFolder, gpu: bool = False) -> Steps[str]:
    """Returns a remark or "". A folder decides by itself whether the engine is for a `gpu`."""
    if isinstance(source, LibraryFolder):
        source.check(host)
        gpu = bool(source.cuda)
    home.mkdir(parents=True, exist_ok=True)
    _remove_unmarked(home)
    if shutil.disk_usage(home).free < (needed := 8 if gpu else 2) << 30:
        raise ForestLensError(
            "The engine needs {needed} GB on the disk of {home}; free some space and try again.",
            needed=needed,
            home=home,
        )
    environment = home / f"env-{uuid.uuid4().hex[:6]}"
    pip = Pip(environment, host, source)
    try:
        if isinstance(source, LibraryFolder):
            remark = yield from _fill_from_folder(pip, source)
        else:
            remark = yield from _fill_from_network(pip, source, gpu)
        require((yield trials.of_the_libraries(environment, host)))
        if gpu and not remark and not (yield trials.of_the_graphics_card(environment, host)).ok:
            remark = tr("The graphics card or its driver does not work with it, so it uses the CPU.")
        InstalledEngine(environment, libraries.fingerprint(), gpu and not remark).write()
    finally:
        _remove_unmarked(home)
    return remark


def remove(home: Path) -> None:
    """Delete all that `install` made. The marker goes first, so that no half-deleted engine is used."""
    (home / MARKER).unlink(missing_ok=True)
    _remove_unmarked(home)
    for name in (environments.TOOLS, environments.DOWNLOADED_PYTHON):
        remove_tree(home / name)


def _fill_from_folder(pip: Pip, folder: LibraryFolder) -> Steps[str]:
    yield from environments.make_environment(pip.environment, pip.host, [folder.python_minor], None)
    yield from _add_cpp_runtime(pip)
    require((yield from pip.install([["-r", str(libraries.REQUIREMENTS)]], tr("Unpacking"), 0.3)))
    return ""


def _fill_from_network(pip: Pip, connection: Connection, gpu: bool) -> Steps[str]:
    host, remark = pip.host, ""
    yield from environments.make_environment(pip.environment, host, libraries.python_minors(host), connection)
    yield from _add_cpp_runtime(pip)
    text = tr("Downloading PyTorch, the largest part")
    builds = (yield from cuda_builds()) if gpu else []
    choices = [choice for build in builds for choice in libraries.torch_choices(host, build)]
    if gpu and not builds:
        remark = tr(
            "No NVIDIA card with a recent driver was found, so it uses the CPU. If you have one, update its driver "
            "and install the engine again."
        )
    elif gpu and not (yield from pip.install(choices, text, 0.1)).ok:
        remark = tr("PyTorch for the graphics card could not be downloaded, so it uses the CPU.")
    if remark or not gpu:
        require((yield from pip.install(libraries.torch_choices(host), text, 0.1)))
    require((yield from pip.install([libraries.others(host)], tr("Downloading the other libraries"), 0.55)))
    if host.apple_silicon_before_macos_14:
        return tr("The tested versions of its libraries need macOS 14, so it has older ones.")
    return remark


def _add_cpp_runtime(pip: Pip) -> Steps[None]:
    """Many computers have one already, so only the trial tells whether a failure here matters."""
    if (
        pip.host.windows
        and (yield from pip.install([[libraries.CPP_RUNTIME]], tr("Preparing Python"), 0.07)).ok
    ):
        environments.let_python_find_cpp_runtime(pip.environment)


def _remove_unmarked(home: Path) -> None:
    marked = InstalledEngine.read(home)
    for folder in home.glob("env-*"):
        if not marked or folder != marked.environment:
            remove_tree(folder)

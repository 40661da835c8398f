"""Giving an installed engine the libraries that a newer release needs, without downloading it all again."""

from __future__ import annotations

import dataclasses
import re
import tempfile
from pathlib import Path

from ..core.text import tr
from . import libraries, trials
from .certificates import Connection
from .host import Host
from .installing import install
from .pip_runs import Pip
from .record import InstalledEngine
from .steps import Step, Steps, require


def update(home: Path, host: Host, connection: Connection) -> Steps[str]:
    """As `install`, which it falls back on where adding libraries is not enough."""
    engine = InstalledEngine.read(home)
    if engine and (yield from _add_missing(Pip(engine.environment, host, connection))):
        dataclasses.replace(engine, requirements=libraries.fingerprint()).write()
        return ""
    return (yield from install(home, host, connection, gpu=bool(engine and engine.gpu)))


def _add_missing(pip: Pip) -> Steps[bool]:
    """Nothing that is there changes, so an interruption leaves the engine as good as it was."""
    text, python = tr("Downloading the new libraries"), str(pip.host.python_in(pip.environment))
    if not (yield Step([python, "-I", "-m", "pip", "--version"], text, 0.02)).ok:
        return False  # the Python that it was built on is gone
    installed = pip.installed()
    pins = [f"{name}=={version}" for name, version in installed.items()]
    if libraries.has_tested_versions(pip.host):
        tested = libraries.CONSTRAINTS.read_text(encoding="utf-8").splitlines()
        pins += [line for line in tested if libraries.name_in(line) not in installed]
    with tempfile.TemporaryDirectory() as scratch:
        constraints = Path(scratch) / "constraints.txt"
        constraints.write_text("\n".join(pins), encoding="utf-8")
        added = yield from pip.install(
            [["-r", str(libraries.REQUIREMENTS), "-c", str(constraints)]], text, 0.3
        )
    if re.search("ResolutionImpossible|conflicting dependencies", added.output):
        return False
    require(added)
    return (yield trials.of_the_libraries(pip.environment, pip.host)).ok

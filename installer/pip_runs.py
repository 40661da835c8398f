"""Runs of pip that put libraries into one environment, from the network or from a folder."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Sequence
from pathlib import Path

from . import libraries, long_paths
from .certificates import Connection
from .folders import LibraryFolder
from .host import Host
from .steps import Outcome, Step, Steps


@dataclasses.dataclass(frozen=True)
class Pip:
    environment: Path
    host: Host
    source: Connection | LibraryFolder

    def install(self, choices: Sequence[Sequence[str]], text: str, fraction: float) -> Steps[Outcome]:
        """Tries each choice of arguments until one works."""
        pip = [str(self.host.python_in(self.environment)), "-I", "-X", "utf8", "-m", "pip", "install"]
        pip += [*libraries.PIP_OPTIONS, "--no-user", "--no-warn-script-location"]
        if self.host.windows:
            pip += long_paths.pip_destination(self.environment)
        outcome = Outcome(False)
        for choice in choices:
            if isinstance(self.source, LibraryFolder):
                command = [*pip, *self.source.pip_source(), *choice]
                outcome = yield Step(command, text, fraction, {"PIP_CONFIG_FILE": os.devnull})
            else:
                outcome = yield from self.source.download(Step([*pip, *choice], text, fraction))
            if outcome.ok:
                break
        return outcome

    def installed(self) -> dict[str, str]:
        """The version of each library that is there."""
        site = "Lib/site-packages" if self.host.windows else "lib/python*/site-packages"
        found = (
            info.parent.stem.partition("-") for info in self.environment.glob(f"{site}/*.dist-info/RECORD")
        )
        return {libraries.name_in(name): version for name, _, version in found}

"""engine.json, which names the one environment that was finished and tried."""

from __future__ import annotations

import dataclasses
from pathlib import Path

from ..core.files import write_json
from ..core.json_text import parse_json
from .host import Host
from .libraries import fingerprint

FORMAT_VERSION = 1
MARKER = "engine.json"


@dataclasses.dataclass(frozen=True)
class InstalledEngine:
    environment: Path
    requirements: str
    """Their fingerprint when it was last installed or updated."""
    gpu: bool

    @classmethod
    def read(cls, home: Path) -> InstalledEngine | None:
        try:
            marker = parse_json((home / MARKER).read_bytes())
            return cls(home / marker["environment"], marker["requirements"], bool(marker["gpu"]))
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def write(self) -> None:
        marker = {"environment": self.environment.name, "requirements": self.requirements, "gpu": self.gpu}
        write_json(self.environment.parent / MARKER, {"format_version": FORMAT_VERSION, **marker})


def installed_python(home: Path, host: Host) -> Path | None:
    """That of a finished install, even if it lacks a library that only this release needs."""
    engine = InstalledEngine.read(home)
    return python if engine and (python := host.python_in(engine.environment)).is_file() else None


def needs_update(home: Path, host: Host) -> bool:
    engine = InstalledEngine.read(home)
    return bool(engine and installed_python(home, host) and engine.requirements != fingerprint())

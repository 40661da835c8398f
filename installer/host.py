"""The computer, and the Python that QGIS runs on."""

from __future__ import annotations

import ctypes
import dataclasses
import os
import platform
import sys
from collections.abc import Mapping
from pathlib import Path

_DARWIN_OF_MACOS_14 = 23


def real_machine() -> str:
    """Under Rosetta, Apple silicon calls itself Intel."""
    if sys.platform == "darwin":
        translated = ctypes.c_int(0)
        size = ctypes.c_size_t(ctypes.sizeof(translated))
        ask = ctypes.CDLL(None).sysctlbyname
        ask(
            b"sysctl.proc_translated",
            ctypes.pointer(translated),
            ctypes.pointer(size),
            None,
            ctypes.c_size_t(0),
        )
        if translated.value:
            return "arm64"
    return platform.machine()


@dataclasses.dataclass(frozen=True)
class Host:
    system: str = sys.platform
    machine: str = dataclasses.field(default_factory=real_machine)
    prefix: str = sys.prefix
    executable: str = sys.executable
    python_minor: int = sys.version_info.minor
    kernel: str = dataclasses.field(default_factory=platform.release)

    @property
    def windows(self) -> bool:
        return self.system == "win32"

    @property
    def mac(self) -> bool:
        return self.system == "darwin"

    @property
    def intel_mac(self) -> bool:
        return self.mac and self.machine == "x86_64"

    @property
    def apple_silicon_before_macos_14(self) -> bool:
        return self.mac and not self.intel_mac and int(self.kernel.partition(".")[0]) < _DARWIN_OF_MACOS_14

    def python_in(self, environment: Path) -> Path:
        if not self.windows:
            return environment / "bin" / "python"
        whole_python = environment / "python.exe"
        return whole_python if whole_python.is_file() else environment / "Scripts" / "python.exe"

    def engine_home(self, profile: Path, variables: Mapping[str, str] = os.environ) -> Path:
        """Outside the plugin's folder, which an update replaces. On Windows, not in the roaming profile."""
        if self.windows and "LOCALAPPDATA" in variables:
            return Path(variables["LOCALAPPDATA"]) / "ForestLens"
        return profile / "forestlens" / "engine"

"""Which libraries the engine gets, as arguments for pip."""

from __future__ import annotations

import hashlib
import re

from ..core.files import RESOURCES
from .host import Host

REQUIREMENTS, CONSTRAINTS = RESOURCES / "requirements.txt", RESOURCES / "constraints.txt"
CPP_RUNTIME = "msvc-runtime>=14.40,<15"
"""Microsoft's C++ libraries, which torch needs on Windows. Their own installer asks for an administrator."""
PIP_OPTIONS = (
    "--only-binary=:all:",
    "--no-input",
    "--no-cache-dir",
    "--disable-pip-version-check",
    "--progress-bar=off",
    "--retries=2",
)
_TORCH_INDEX = "https://download.pytorch.org/whl/"
_MODULES = {"pillow": "PIL", "scikit-learn": "sklearn"}
_FOR_SPEED = ("onnx", "onnxruntime")
"""The engine maps without them, so they are not tried. A bare import would also start ONNX Runtime's telemetry."""


def python_minors(host: Host) -> range:
    """The versions of Python 3 that the libraries are built for. Older Macs have only their older releases."""
    return range(10, 15 if has_tested_versions(host) else 13)


def torch_choices(host: Host, cuda: str | None = None) -> list[list[str]]:
    """To be tried in turn. `cuda` is a build such as cu126."""
    if host.intel_mac:
        return [["torch==2.2.2", "numpy<2"]]  # the last that was built for them
    if host.apple_silicon_before_macos_14:
        return [["torch"]]
    pin = next(line for line in CONSTRAINTS.read_text(encoding="utf-8").split() if line.startswith("torch=="))
    on_pypi, build = "cu130" if host.system == "linux" else "cpu", cuda or "cpu"
    if build == on_pypi:
        return [[pin]]
    # A mirror that is set for pip is asked first. PyPI's build for Linux is large, but runs on any CPU.
    own = [[f"{pin}+{build}"], [f"{pin}+{build}", "--extra-index-url", _TORCH_INDEX + build]]
    return own if cuda else [*own, [pin]]


def others(host: Host) -> list[str]:
    """All but torch, in the tested versions where the computer can have them."""
    pins = ["-c", str(CONSTRAINTS)] if has_tested_versions(host) else []
    return ["-r", str(REQUIREMENTS), *pins, *(["numpy<2"] if host.intel_mac else [])]


def has_tested_versions(host: Host) -> bool:
    return not (host.intel_mac or host.apple_silicon_before_macos_14)


def modules() -> list[str]:
    """What must be importable in the end. torch goes first, as it does in the engine."""
    names = [name for line in _requirements() if (name := name_in(line)) and name not in _FOR_SPEED]
    return list(dict.fromkeys(["torch", *(_MODULES.get(name, name.replace("-", "_")) for name in names)]))


def name_in(requirement: str) -> str:
    return re.split(r"[^\w.-]", requirement, maxsplit=1)[0].lower().replace("_", "-")


def fingerprint() -> str:
    """Of what is needed, not of the pins: a release that needs nothing new leaves the engine as it is."""
    return hashlib.sha256(" ".join(_requirements()).encode()).hexdigest()[:16]


def _requirements() -> list[str]:
    return [
        line for line in REQUIREMENTS.read_text(encoding="utf-8").splitlines() if not line.startswith("#")
    ]

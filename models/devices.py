"""Which processor a network runs on. torch is loaded only if it might find a GPU."""

from __future__ import annotations

import ctypes
import dataclasses
import functools
import importlib.util
import runpy
import sys
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ..core.card import BUNDLED_MODEL
from ..core.errors import ForestLensError
from ..core.text import later

_TOLERANCE = 0.02
"""Of a layer's largest value. Half precision stays well within it."""
_MOST_OUTLIERS = 0.001
_OUT_OF_MEMORY = (
    "out of memory", "outofmemory", "alloc_failed", "can't allocate memory", "not enough memory",
    "failed to allocate memory", "bad_alloc", "bad allocation",
)  # fmt: skip


@dataclasses.dataclass(frozen=True)
class Device:
    name: str = "cpu"
    """What torch calls it: cpu, cuda or mps."""
    warning: str = ""
    """Why it is not the one that was asked for, or that the computer has."""


def choose_device(wanted: str = "auto", *, with_mps: bool = False) -> Device:
    """A GPU that really works, if one is wanted and there, else the CPU.

    On Apple's MPS, batch norm's gradients can be wrong, and two threads crash it. So it is only for a caller
    that does not train, and that has it to itself.
    """
    if wanted not in ("auto", "cpu", "cuda", "mps"):
        raise ForestLensError("'{wanted}' is not a device; use auto, cpu, cuda or mps.", wanted=wanted)
    if wanted == "mps" and not with_mps:
        return Device(
            warning=later("Apple's graphics chip is used for forest maps only, so the CPU was used.")
        )
    for name in ("cuda", "mps") if with_mps else ("cuda",):
        if wanted in ("auto", name) and _is_present(name):
            fault = _fault(name)
            return fallen_back(name, fault) if fault else Device(name)
    if wanted in ("auto", "cpu"):
        return Device()
    return Device(warning=later("No {wanted} device was found, so the CPU was used.", wanted=wanted.upper()))


def fallen_back(name: str, error: object) -> Device:
    reason = (str(error).strip().splitlines() or [type(error).__name__])[0][:160].rstrip(".")
    return Device(
        warning=later(
            "The {name} device failed ({reason}), so the CPU was used.", name=name.upper(), reason=reason
        )
    )


def agree(found: Mapping[str, np.ndarray], on_cpu: Mapping[str, np.ndarray]) -> bool:
    """Whether a device's outputs for a window are the CPU's, but for rounding."""
    for key, expected in on_cpu.items():
        tolerance = _TOLERANCE * np.abs(expected[np.isfinite(expected)]).max(initial=1)
        if (
            np.mean(~np.isclose(found[key], expected, rtol=0, atol=tolerance, equal_nan=True))
            > _MOST_OUTLIERS
        ):
            return False
    return True


def is_out_of_memory(error: BaseException) -> bool:
    """torch, cuDNN and ONNX Runtime each say so in their own words."""
    said = f"{type(error).__name__} {error}".lower()
    return isinstance(error, MemoryError) or any(words in said for words in _OUT_OF_MEMORY)


def release_memory(name: str) -> None:
    if name != "cpu" and _is_present(name):
        import torch

        getattr(torch, name).empty_cache()


def _is_present(name: str) -> bool:
    if not (_may_have_cuda() if name == "cuda" else sys.platform == "darwin"):
        return False
    import torch

    return bool(torch.cuda.is_available() if name == "cuda" else torch.backends.mps.is_available())


@functools.cache
def _may_have_cuda() -> bool:
    """False for a torch that was built for the CPU, and for one without its driver. In doubt, torch is asked."""
    try:
        build = runpy.run_path(str(Path(importlib.util.find_spec("torch").origin).with_name("version.py")))  # type: ignore[union-attr, arg-type]
    except (OSError, ImportError, AttributeError, TypeError, ValueError):
        return True
    if not build.get("cuda"):
        return bool(build.get("hip"))  # torch calls AMD's cards cuda too
    try:
        ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return False
    return True


@functools.cache
def _fault(name: str) -> str:
    """What goes wrong when the bundled network reads a patchwork there, where no two pixels are alike.

    A build that does not match the driver finds the GPU, and fails only at its first convolution.
    """
    from .inference import Predictor
    from .model import Model

    model, rng = Model.load(BUNDLED_MODEL), np.random.default_rng(0)
    patches = rng.integers(20, 160, (1, len(model.card.bands), 16, 16)).repeat(12, 2).repeat(12, 3)
    image = (patches + rng.integers(0, 40, patches.shape)).astype(np.uint8)
    valid = np.ones(image[:, 0].shape, bool)
    try:
        found = Predictor(model, name).predict(image, valid)
    except (RuntimeError, AssertionError) as error:
        return str(error) or type(error).__name__
    return "" if agree(found, Predictor(model).predict(image, valid)) else later("it computes wrongly")

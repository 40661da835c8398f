"""Loads what mapping needs, so that the first click does not wait for it, and describes the engine."""

from __future__ import annotations

import importlib.metadata
import platform

import numpy as np
import rasterio

from ...core.card import BUNDLED_MODEL
from ...core.jobs.training import WarmUpJob, WarmUpResult
from ...core.progress import Progress
from ...models.exported.corrector import load_graph_corrector
from ..mapping.runner import Runner
from ..performing import performs
from . import explain, map, regenerate  # noqa: F401


@performs(WarmUpJob)
def run(job: WarmUpJob, progress: Progress) -> WarmUpResult:
    device = Runner(BUNDLED_MODEL).device
    load_graph_corrector(BUNDLED_MODEL)
    return {
        "device": device.name,
        "device_warning": device.warning,
        "python": platform.python_version(),
        "gdal": rasterio.__gdal_version__,
        "torch": importlib.metadata.version("torch"),
        "numpy": np.__version__,
        "rasterio": rasterio.__version__,
    }

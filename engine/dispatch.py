"""Finding a job by its name. The dock, Processing and the command line all come through here."""

from __future__ import annotations

import importlib
import math
import threading
from collections.abc import Callable, Mapping
from pathlib import PurePath
from typing import Any

from ..core.errors import ForestLensError
from ..core.jobs import declared_jobs
from ..core.progress import Progress
from ..core.text import Message
from . import jobs

# Two threads that enter rasterio by different modules trip over its circular imports.
_IMPORTING = threading.Lock()


def run_job(name: str, arguments: Mapping[str, Any], progress: Progress) -> dict[str, Any]:
    with _IMPORTING:
        if name not in declared_jobs():
            raise ForestLensError(
                "The engine knows no job '{name}'; restart QGIS to finish an update.", name=name
            )
        job = importlib.import_module(f"{jobs.__name__}.{name}")
    return plain(job.run(**arguments, progress=progress))


def plain(value: Any, text: Callable[[Message], str] = lambda message: message) -> Any:
    """Strict JSON: paths as text, arrays as lists, NaN as null, and messages through `text`."""
    if isinstance(value, Message):
        return text(value)
    if value is None or type(value) in (str, int, bool):
        return value
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {key: plain(item, text) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [plain(item, text) for item in value]
    return str(value) if isinstance(value, PurePath) else value

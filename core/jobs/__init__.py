"""Each job's declaration: its options and its result. It needs neither Qt nor torch.

The command line, the engine's checks, Processing, the dock's plain forms, `api` and the manual follow from it.
"""

from __future__ import annotations

import functools
import importlib
import pkgutil
from typing import Any

from .declaration import Job


@functools.cache
def declared_jobs() -> dict[str, type[Job[Any]]]:
    """Every `Job` in a module of this package, by its name."""
    modules = (
        importlib.import_module(f"{__name__}.{found.name}") for found in pkgutil.iter_modules(__path__)
    )
    classes = (each for module in modules for each in vars(module).values() if isinstance(each, type))
    return {each.NAME: each for each in classes if issubclass(each, Job) and each.NAME}

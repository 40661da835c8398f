"""Running a graph. Where ONNX Runtime is missing or fails, torch runs the module that it is made from."""

from __future__ import annotations

import functools
import logging
import os
import threading
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..devices import is_out_of_memory
from . import cache
from .sources import GraphSource

Run = Callable[[Mapping[str, np.ndarray]], dict[str, np.ndarray]]
"""Several threads may call it at once."""

_loading = threading.Lock()
_log = logging.getLogger(__name__)


def load_graph(source: GraphSource, helpers: int = 0) -> Run:
    """Each thread that calls it computes, and all of them share `helpers` further threads."""
    with _loading:
        return _loaded(source, helpers)


@functools.lru_cache(maxsize=4)
def _loaded(source: GraphSource, helpers: int) -> Run:
    if graph := cache.find(source):
        try:
            return session(graph, helpers)
        except Exception as error:  # its exceptions have no common base
            _log.info("The stored graph %s cannot be used: %s", source.name, error)
    from .exporting import exportable

    module = exportable(source)
    try:
        onnx_runtime()
        module.check(run := session(graph := module.graph(), helpers))
    except Exception as error:
        _log.warning("torch computes the %s, more slowly than ONNX Runtime would: %s", source.part, error)
        return module.run
    cache.keep(source, graph)
    return run


def onnx_runtime() -> Any:
    """The library, with its telemetry off. The variable must be set first; older builds heed only the call."""
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    import onnxruntime

    onnxruntime.disable_telemetry_events()
    return onnxruntime


def session(graph: bytes, helpers: int = 0) -> Run:
    library = onnx_runtime()
    options = library.SessionOptions()
    options.intra_op_num_threads = 1 + helpers
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    options.enable_mem_pattern = False  # it would set memory aside for each shape of window
    options.log_severity_level = 4  # errors are raised anyway
    loaded = library.InferenceSession(graph, options, providers=["CPUExecutionProvider"])
    takes, gives = ([one.name for one in side] for side in (loaded.get_inputs(), loaded.get_outputs()))

    def run(inputs: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        try:
            outputs = loaded.run(gives, {name: np.ascontiguousarray(inputs[name]) for name in takes})
        except Exception as error:
            if is_out_of_memory(error):
                raise MemoryError from error
            raise
        return dict(zip(gives, outputs))

    return run

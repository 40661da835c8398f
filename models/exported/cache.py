"""Where graphs are kept: the bundled model's beside it, and all others in the user's cache.

The cache may be deleted, damaged, full or closed to us. That costs a few seconds, and changes no result.
"""

from __future__ import annotations

import contextlib
import hashlib
import os
import sys
from pathlib import Path

from ...core.card import BUNDLED_MODEL
from ...core.errors import ForestLensError
from ...core.files import replacing
from ...core.version import __version__
from .sources import GraphSource

VARIABLE = "FORESTLENS_CACHE"
_SUFFIX = ".forestlens-graph"
"""The SHA-256 of the graph's name and content, and then the graph."""
_MOST_GRAPHS = 40
_UNUSABLE = (OSError, RuntimeError, ForestLensError)
"""A RuntimeError says that the user has no home folder."""


def shipped_path(source: GraphSource) -> Path:
    return BUNDLED_MODEL.with_name(f"{source.name}.onnx")


def find(source: GraphSource) -> bytes | None:
    with contextlib.suppress(OSError):
        return shipped_path(source).read_bytes()
    with contextlib.suppress(*_UNUSABLE):
        content = _path(source).read_bytes()
        if content[:32] == _checksum(source, content[32:]):
            return content[32:]
    return None


def keep(source: GraphSource, graph: bytes) -> None:
    with contextlib.suppress(*_UNUSABLE):
        with replacing(path := _path(source)) as scratch:
            scratch.write_bytes(_checksum(source, graph) + graph)
        by_age = sorted(path.parent.glob(f"*{_SUFFIX}"), key=lambda one: one.stat().st_mtime)
        for old in by_age[:-_MOST_GRAPHS]:
            old.unlink()


def _checksum(source: GraphSource, graph: bytes) -> bytes:
    return hashlib.sha256(source.name.encode() + graph).digest()


def _path(source: GraphSource) -> Path:
    return _folder() / f"{source.name}-{__version__}{_SUFFIX}"


def _folder() -> Path:
    if chosen := os.environ.get(VARIABLE):
        return Path(chosen)
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or Path.home()) / "ForestLens" / "graphs"
    if sys.platform == "darwin":
        return Path.home() / "Library" / "Caches" / "ForestLens"
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "forestlens"

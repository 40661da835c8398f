"""One map, from layers to the arguments of the engine's jobs."""

from __future__ import annotations

import hashlib
import json
import shutil
import time
from pathlib import Path
from typing import Any

from ...core.amounts import duration, size
from ...core.progress import Progress
from ...core.run import WORTH_KEEPING
from ...core.text import tr
from .area import ChosenArea, crs_text
from .pieces import pieces
from .source import LayerSource

LONG_SECONDS, LARGE_BYTES, LARGE_COPY_KM2 = 60, 1e9, 5


class MapOrder:
    """Its steps are: the estimate job, `copy` if it `needs_copy`, the map job, and `clear_up`.

    The first of `sources` is the imagery or the height model. `options` are more of the jobs' inputs.
    """

    def __init__(self, sources: list[LayerSource], area: ChosenArea, runs: Path, **options: Any) -> None:
        self._sources, self._area, self._runs, self._options = sources, area, runs, options
        self._files = {source.role: source.file for source in sources}
        self._copies: list[Path] = []
        self._warnings: list[str] = []
        self._began = 0.0

    @property
    def name(self) -> str:
        return str(self._sources[0].name)

    @property
    def needs_copy(self) -> bool:
        return not all(self._files.values())

    def estimate_arguments(self) -> dict[str, Any]:
        given = {"layer": self._sources[0].description()} if self.needs_copy else self._inputs()
        return {**self._options, **self._area.arguments(), **given, "out": self._runs}

    def map_arguments(self) -> dict[str, Any]:
        return {
            **self._options,
            **self._area.arguments(),
            **self._inputs(),
            "credits": [source.credit for source in self._sources],
            # A web layer's address may hold a key, so the run records its name.
            "names": {source.role: source.name for source in self._sources if not source.file},
            "warnings": self._warnings,
        }

    def is_long(self, estimate: dict[str, Any]) -> bool:
        return bool(
            estimate["seconds"] > LONG_SECONDS
            or self._bytes(estimate) > min(LARGE_BYTES, estimate["free_bytes"] / 2)
            or (self.needs_copy and estimate["km2"] > LARGE_COPY_KM2)
        )

    def in_words(self, estimate: dict[str, Any]) -> str:
        words = tr(
            "Mapping {area} km² takes about {time} and {space} of disk space ({free} are free)."
        ).format(
            area=f"{estimate['km2']:.{2 if estimate['km2'] < 10 else 0}f}",
            time=duration(estimate["seconds"]),
            space=size(self._bytes(estimate)),
            free=size(estimate["free_bytes"]),
        )
        if self.needs_copy:
            more = tr(
                "The layer must be read first, which takes longer. Check that a web map's terms allow it."
            )
            return f"{words} {more}"
        return words

    def copy(self, estimate: dict[str, Any], feedback: Any, progress: Progress) -> None:
        """In any thread. The same order finds its copies again, so that a stopped run can go on."""
        from .copying import copy  # numpy and GDAL's bindings would slow QGIS's start

        self._began = time.monotonic()
        waiting = [source for source in self._sources if not source.file]
        for done, source in enumerate(waiting):
            key = json.dumps([source.uri, crs_text(source.crs), estimate["context"], estimate["pixel_size"]])
            folder = self._runs / f".forestlens-copy-{hashlib.sha256(key.encode()).hexdigest()[:12]}"
            if folder.exists():
                self._began -= WORTH_KEEPING
            self._copies.append(folder)
            step = progress.part(done / len(waiting), (done + 1) / len(waiting))
            self._warnings += copy(source, list(pieces(source, estimate, self._area)), folder, feedback, step)
            self._files[source.role] = folder

    def clear_up(self, *, finished: bool) -> None:
        """Remove the copies, unless they are worth keeping for another try."""
        if finished or time.monotonic() - self._began < WORTH_KEEPING:
            for folder in self._copies:
                shutil.rmtree(folder, ignore_errors=True)

    def _inputs(self) -> dict[str, Any]:
        main = self._sources[0]
        inputs: dict[str, Any] = {role: [str(path)] for role, path in self._files.items()}
        return {**inputs, "crs": crs_text(main.crs), **({"bands": None} if main.is_picture else {})}

    def _bytes(self, estimate: dict[str, Any]) -> float:
        copied = 5e6 / estimate["pixel_size"] ** 2 * estimate["km2"] if self.needs_copy else 0
        return float(estimate["bytes"] + copied)

"""The order of the passes over a run's tiles, and its run.json."""

from __future__ import annotations

import dataclasses
import datetime
import time
import uuid
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ...core import modes
from ...core.definition import Definition
from ...core.files import write_json
from ...core.grid import Grid
from ...core.land_use import LandUseEntry
from ...core.progress import SILENT, Progress
from ...core.run import FORMAT_VERSION, MADE_BY, MANIFEST, About, Run
from ...core.run_files import tidy_name
from ...core.text import Message
from .. import digests
from .modes import own_clusters, write_modes
from .passes import Derivation
from .shrubs import source_of


def derive(
    folder: Path,
    grid: Grid,
    definition: Definition,
    about: About,
    progress: Progress = SILENT,
    *,
    timings: Mapping[str, float] | None = None,
    parent: Run | None = None,
    added: Grid | None = None,
    name: str | None = None,
    land_use: Sequence[LandUseEntry] | None = None,
    mode_count: int | None = None,
    not_followed: Sequence[str] = (),
) -> None:
    """Make the run in `folder` from its kept values. `timings` are the seconds of the steps before.

    A `parent` is the run that they are shared with, but for any ground that was `added`. Its `name` and
    `land_use` stay unless others are given. `mode_count` clusters this run's own corrections;
    0 takes the model's centres, and None the parent's. `not_followed` says what was asked for, and left out.
    """
    started = time.perf_counter()
    about.check(definition)
    name = tidy_name(name or "")
    if parent:
        digests.check_kept(parent.folder, progress)
        name, land_use = name or parent.name, parent.land_use if land_use is None else land_use
    work = Derivation(folder, grid, definition, about, land_use or ())
    if parent:
        work.take_over(parent, added)
    work.classify(progress.part(0, 0.75))
    work.limit_stands(progress.part(0.75, 0.95))
    own_centres = bool(mode_count) or (mode_count is None and parent is not None and parent.has_own_modes)
    centres: np.ndarray | None
    if mode_count:
        centres = own_clusters(folder, grid, mode_count, progress.part(0.95, 0.97))
    elif parent and own_centres:
        centres = np.array([mode["centre"] for mode in parent.modes])
    else:
        centres = work.corrector.centres if work.corrector else None
        centres = modes.with_neutral(centres) if centres is not None and centres.any() else None
    found = write_modes(folder, grid, work.effects, centres, progress.part(0.97, 1)) if work.corrector else []
    seconds = {**(timings or {}), "derive": time.perf_counter() - started}
    manifest = {
        "format_version": FORMAT_VERSION,
        "made_by": MADE_BY,
        "created": datetime.datetime.now().astimezone().isoformat(timespec="seconds"),
        "family": parent.family if parent else uuid.uuid4().hex,
        **({"name": name} if name else {}),
        "grid": grid.to_dict(),
        **({"parts": [area.bounds for area in work.ground.areas]} if work.store.additions else {}),
        **dataclasses.asdict(about),
        "warning_templates": {text: text.to_dict() for text in about.warnings if isinstance(text, Message)},
        "definition": definition.to_dict(),
        "not_followed": list(not_followed),
        **({"shrub_map": source_of(work.store)} if work.store.shrubs.exists() else {}),
        **work.figures(),
        "modes": found,
        "modes_from": "run" if own_centres else "model",
        "timings": {step: round(value, 3) for step, value in seconds.items()},
    }
    digests.record_digests(folder, progress)
    write_json(folder / MANIFEST, manifest)

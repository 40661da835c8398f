"""Going on with a run that was stopped. Its folder records what its finished blocks were made from."""

from __future__ import annotations

import contextlib
import dataclasses
import hashlib
import json
import shutil
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...core.files import write_json
from ...core.grid import Grid
from ...core.json_text import parse_json
from ...core.progress import Progress
from ...core.run import WORTH_KEEPING, partial_folder
from ...core.text import later
from ...core.version import __version__
from .. import rasters
from ..canopy_store import CanopyStore
from ..sources import crs as crss
from ..staging import staged
from .growing import grown_store
from .plan import Plan, digest
from .stage import Stage

RECORD = "resume.json"
FORMAT_VERSION = 1


@contextlib.contextmanager
def resumable(out: Path) -> Iterator[Path]:
    """Like `staged`, but work that is worth keeping outlives a failure."""
    started, resumed = time.monotonic(), (partial_folder(out) / RECORD).is_file()
    with staged(out, worth_keeping=lambda: resumed or time.monotonic() - started >= WORTH_KEEPING) as folder:
        yield folder
    with contextlib.suppress(OSError):  # The run is finished, even if a virus scanner holds this file.
        (out / RECORD).unlink()


def doubts(folder: Path, plan: Plan) -> list[str]:
    if not (folder / RECORD).exists() or _fits(_record(folder), plan):
        return []
    return [later("An unfinished run of this name had other inputs or another area, so it was begun afresh.")]


def prepare(folder: Path, plan: Plan, stage: Stage, progress: Progress) -> tuple[CanopyStore, list[Grid]]:
    """The kept/ folder, and the blocks that it lacks or that were made from files that have since changed."""
    layers = {**stage.layers, **({"mask": 1} if plan.area.outline else {})}
    earlier = _record(folder)
    files = _files(plan)
    same = _fits(earlier, plan)
    _clear(folder, spare=(RECORD, "kept") if same else ())
    if not plan.earlier:
        store = CanopyStore.create(folder, plan.area.with_margin, layers, plan.block_size)
    else:
        store = CanopyStore(folder) if same else grown_store(folder, plan.earlier, plan, progress)
    if not same:
        note_inputs(folder, plan)
        return store, store.blocks()
    changed = [
        box
        for mosaic in plan.inputs.mosaics
        for header in mosaic.headers
        if earlier["files"][str(header.path)] != files[str(header.path)]
        and (box := crss.moved(header.bounds, header.crs, store.grid.crs))
    ]
    for path in store.folder.iterdir():
        progress(None)
        if path.name.startswith(".") or (path.suffix == ".tif" and not _is_whole(path)):
            path.unlink()

    def stale(block: Grid) -> bool:
        return any(crss.overlap(box, stage.context(block).grown(8).bounds) for box in changed)

    return store, [block for block in store.blocks() if not store.is_written(block) or stale(block)]


def note_inputs(folder: Path, plan: Plan) -> None:
    """Record that every block in `folder` comes from the files as they are now."""
    write_json(
        folder / RECORD, {"format_version": FORMAT_VERSION, "plan": fingerprint(plan), "files": _files(plan)}
    )


def find(runs: Path, plan: Plan) -> Path | None:
    """A run in the folder `runs` that was begun with this plan, and is not finished."""
    ending = partial_folder(Path("x")).name[1:]
    for folder in sorted(runs.glob(f"*{ending}"), reverse=True):
        out = folder.with_name(folder.name[: -len(ending)])
        if not out.exists() and _fits(_record(folder), plan):
            return out
    return None


def fingerprint(plan: Plan) -> str:
    """Of all that shapes the kept values. The definition and the device do not."""
    recipe = dataclasses.replace(plan.recipe, device="auto", model=digest(plan.recipe.model_path))
    outline = plan.area.outline.digest if plan.area.outline else None
    facts: list[object] = [
        __version__,
        dataclasses.asdict(recipe),
        plan.area.with_margin.to_dict(),
        plan.inputs.describe(),
        outline,
    ]
    if plan.earlier:
        facts.append([str(plan.earlier.folder), plan.earlier.manifest["created"]])
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()


def _fits(record: dict[str, Any], plan: Plan) -> bool:
    return record.get("plan") == fingerprint(plan) and record["files"].keys() == _files(plan).keys()


def _files(plan: Plan) -> dict[str, list[Any]]:
    return {
        str(header.path): [*header.stamp, header.crs, *header.transform[:6], *map(_changed, header.parts)]
        for mosaic in plan.inputs.mosaics
        for header in mosaic.headers
    }


def _is_whole(path: Path) -> bool:
    """After a power cut, a file may have its name and not its content."""
    try:
        rasters.check_written(path)
    except OSError:
        return False
    return True


def _changed(name: str) -> int:
    return Path(name).stat().st_mtime_ns if Path(name).is_file() else 0


def _record(folder: Path) -> dict[str, Any]:
    """Empty unless this release wrote it: blocks from another would not match ours."""
    try:
        record = parse_json((folder / RECORD).read_bytes())
        return record if record["format_version"] == FORMAT_VERSION else {}
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def _clear(folder: Path, spare: tuple[str, ...]) -> None:
    for path in folder.iterdir():
        if path.name not in spare:
            shutil.rmtree(path) if path.is_dir() else path.unlink()

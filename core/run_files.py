"""Naming a finished run, and deleting one without touching what else lies in its folder."""

from __future__ import annotations

import contextlib
import re
from pathlib import Path

from .errors import ForestLensError
from .files import write_json
from .json_text import parse_json
from .run import MANIFEST, Run

DIGESTS = "digests.json"
_LAYERS = (
    *("forest_type", "rules", "th", "tcd", "correction", "correction_modes"),
    *("overrides", "borderline", "familiarity", "land", "height", "land_use", "classified"),
)
OWN_NAMES = {MANIFEST, DIGESTS, "histogram.npz", "kept"} | {
    f"{layer}.{ending}" for layer in _LAYERS for ending in ("tif", "qml")
}
"""In a run's folder. No job writes anything else under these names."""
_KEPT = re.compile(
    r"index\.json|correction\.safetensors|shrubs\.tif"
    r"|(height|th|th_error|cover|tcd|correction|logits|familiarity|mask)_-?\d+_-?\d+\.tif"
)
"""The files in kept/ of a run of format 1. A later one lists its own among its digests."""
_VERSION_ENDING = re.compile(r"-edit-\d+$")


def tidy_name(name: str) -> str:
    return " ".join(name.split())


def renamed(run: Run, name: str) -> Run:
    """The folder keeps its name, so that projects still find it."""
    if not tidy_name(name):
        raise ForestLensError("A map's name cannot be empty; type one.")
    write_json(run.folder / MANIFEST, {**Run.open(run.folder).manifest, "name": tidy_name(name)})
    return Run.open(run.folder)


def first_folder_name(folder: Path) -> str:
    """Without the ending that the dock gives the folders of edits and additions."""
    return _VERSION_ENDING.sub("", folder.name)


def versions_of(run: Run) -> list[Run]:
    """The run, and beside it those that the dock made of the same map. A copy under another name is not one."""
    found = []
    for folder in sorted(run.folder.parent.iterdir()):
        if first_folder_name(folder) == first_folder_name(run.folder) and folder.is_dir():
            with contextlib.suppress(ForestLensError):
                found.append(Run.open(folder))
    return [other for other in found if other.family == run.family]


def own_files(folder: Path) -> list[Path]:
    """With the statistics that GDAL leaves beside a raster. The record comes last."""
    kept, listed = folder / "kept", set()
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        listed = set(parse_json((folder / DIGESTS).read_bytes())["files"])
    inside = kept.iterdir() if _is_folder(kept) else ()
    files = [path for path in inside if f"kept/{path.name}" in listed or _KEPT.fullmatch(path.name)]
    files += (path for path in folder.iterdir() if path.name.removesuffix(".aux.xml") in OWN_NAMES)
    return sorted(filter(Path.is_file, files), key=lambda path: (path.name == MANIFEST, path))


def delete_run(folder: Path) -> list[Path]:
    """Returns what is left in the folder, which stays for it. After a failure the run can be deleted again."""
    for path in own_files(folder):
        try:
            path.unlink(missing_ok=True)
        except OSError:
            raise ForestLensError(
                "{path} is open in another program, or protected; close it and delete the map again.",
                path=path,
            ) from None
    for emptied in (folder / "kept", folder):
        with contextlib.suppress(OSError):
            emptied.rmdir()
    return sorted(folder.iterdir()) if folder.is_dir() else []


def _is_folder(path: Path) -> bool:
    """A link may lead into another run."""
    return path.is_dir() and not path.is_symlink()

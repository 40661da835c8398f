"""The files behind the layer of footprints. Each comparison makes one, and all hold the plots' positions."""

from __future__ import annotations

import uuid
import zipfile
from pathlib import Path

_PATTERN = f"overlay-{'[0-9a-f]' * 8}.gpkg"


class OverlayFiles:
    def __init__(self) -> None:
        self._known: set[Path] = set()
        self._project_folders: set[Path] = set()

    def new(self, folder: Path) -> Path:
        self._known.add(path := folder / f"overlay-{uuid.uuid4().hex[:8]}.gpkg")
        return path

    def opened(self, project: Path, overlay: Path) -> None:
        if project.is_file() and overlay.match(_PATTERN):
            self._project_folders.add(project.parent)
            self._known.add(overlay)

    def unused_after_saving(self, project: Path) -> set[Path]:
        """Those to which no project refers, of the projects beside any that was opened or saved.

        Projects from anywhere may share a folder that was chosen for them, so only in the project's own
        folder do files count that this QGIS has never shown.
        """
        self._project_folders.add(project.parent)
        files = {*filter(Path.exists, self._known), *project.parent.glob(f"forestlens-runs/plots/{_PATTERN}")}
        projects = [path for folder in self._project_folders for path in folder.glob("*.[qQ][gG][sSzZ]")]
        try:
            texts = [_project_text(path) for path in projects] if files else []
        except (OSError, zipfile.BadZipFile):
            return set()
        return {path for path in files if not any(path.name.encode() in text for text in texts)}


def _project_text(path: Path) -> bytes:
    if path.suffix.lower() == ".qgs":
        return path.read_bytes()
    with zipfile.ZipFile(path) as archive:
        return b"".join(archive.read(name) for name in archive.namelist() if name.lower().endswith(".qgs"))

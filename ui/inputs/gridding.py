"""A folder that QGIS cannot show as one layer, of lidar or of text grids, as a height model."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsProject

from ...core.amounts import size
from ...core.text import tr
from .area import crs_text
from .steps import Result, Steps

ASK_ABOVE_BYTES = 2e9


def grid(
    steps: Steps,
    folder: Path,
    found: Result,
    terrain: Callable[[], Path | None],
    out: Path,
    done: Callable[[Result], object],
) -> None:
    """`found` is what `tile_folder.join` gave. Files that name no CRS are taken to be in the project's.

    `terrain` is called for the file of a terrain model, if the heights turn out to need one.
    """
    crs = QgsProject.instance().crs()
    arguments: dict[str, Any] = {
        found["form"]: [folder],
        "crs": None if crs.isGeographic() else crs_text(crs),
    }

    def inspected(result: Result) -> None:
        if result["needs_terrain"]:
            steps.ask(f"{tr(result['warnings'][0])}\n\n{tr('Choose the terrain model now?')}", with_terrain)
        else:
            confirm()

    def with_terrain() -> None:
        if path := terrain():
            arguments["surface" if found["form"] == "height" else "points"] = arguments.pop(found["form"])
            arguments["dem"] = [path]
            confirm()

    def confirm() -> None:
        if found["bytes"] > ASK_ABOVE_BYTES:
            words = tr("A height model will be made from {space} of files, which takes a while.")
            steps.ask(f"{words.format(space=size(found['bytes']))}\n\n{tr('Go ahead?')}", begin)
        else:
            begin()

    def begin() -> None:
        steps.job("height_model", {**arguments, "out": out}, tr("Making the height model"), done)

    steps.job("inspect_heights", arguments, tr("Checking the input"), inspected)

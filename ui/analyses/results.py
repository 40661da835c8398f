"""A job's rasters as layers of the project, each with the style that lies beside it."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qgis.core import QgsProject, QgsRasterLayer

from ..layers import add_result, expand


def add_raster(path: str | Path, title: str) -> Any:
    return add_result(QgsRasterLayer(str(path), title))


def add_group(folder: Path, titles: Mapping[str, str]) -> None:
    """`titles` are by file name, from the top down. Only the first is ticked, as it would hide the others."""
    project = QgsProject.instance()
    group = project.layerTreeRoot().insertGroup(0, f"ForestLens {folder.name}")
    for number, (file, title) in enumerate(titles.items()):
        node = group.addLayer(project.addMapLayer(QgsRasterLayer(str(folder / file), title), False))
        node.setItemVisibilityChecked(number == 0)
        node.setExpanded(number == 0)
    expand(group)

"""Finding the polygons to learn from in a file, a folder or a zip."""

from __future__ import annotations

import re
import zipfile
from pathlib import Path

import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from ...core.errors import ForestLensError

VECTOR_SUFFIXES = (".gpkg", ".shp", ".gdb", ".geojson", ".json", ".fgb", ".zip")
TLM_LAYER = "bodenbedeckung"


def polygon_layers(path: Path) -> list[tuple[str, str]]:
    """The polygon layers that `path` means; of a swissTLM3D delivery, only the ground cover."""
    name, _, wanted = path.name.partition("|layername=")  # how QGIS names a layer of a file
    found = []
    for source in _vector_sources(path.with_name(name)):
        try:
            layers = pyogrio.list_layers(source)
        except (DataSourceError, DataLayerError):
            raise ForestLensError(
                "{source} cannot be read as polygons; copy or save it again.", source=source
            ) from None
        found += [
            (source, layer) for layer, kind in layers if re.search("Polygon|Surface|Unknown", kind or "")
        ]
        if not found and path.is_file() and path.suffix.lower() != ".zip":
            raise ForestLensError("{path} holds no polygons; labels are polygons or a raster.", path=path)
    if wanted and not (found := [layer for layer in found if layer[1] == wanted]):
        raise ForestLensError(
            "{name} has no polygon layer '{wanted}'; check its name.", name=name, wanted=wanted
        )
    cover = [layer for layer in found if TLM_LAYER in layer[1].lower()]
    if not cover and len(found) > 1:
        raise ForestLensError(
            '{path} holds several polygon layers; name one, such as "{found}|layername={other_found}".',
            path=path,
            found=found[0][0],
            other_found=found[0][1],
        )
    return cover or found


def _vector_sources(path: Path) -> list[str]:
    if path.suffix.lower() == ".zip":
        try:
            with zipfile.ZipFile(path) as archive:
                members = {re.sub(r"(?i)(\.gdb)/.*", r"\1", member) for member in archive.namelist()}
        except zipfile.BadZipFile:
            raise ForestLensError(
                "{path} is truncated or damaged; copy or download it again.", path=path
            ) from None
        inside = [f"/vsizip/{path.as_posix()}/{member}" for member in members if "__MACOSX" not in member]
    elif path.suffix.lower() in VECTOR_SUFFIXES:
        return [str(path)]
    else:
        inside = [str(file) for file in path.rglob("*")]
    sources = sorted(source for source in inside if source.lower().endswith((".gpkg", ".shp", ".gdb")))
    return [source for source in sources if TLM_LAYER in Path(source).name.lower()] or sources

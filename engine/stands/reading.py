"""Stand polygons, with their own columns, from a vector file or from a run."""

from __future__ import annotations

import dataclasses
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from ...core.errors import ForestLensError, first_few
from ...core.progress import Progress
from ...core.stands.split import polygons_in
from ..jobs import polygons as polygons_job
from ..sources import vectors
from ..vector_layers import VectorLayer, has_folders, in_utf8, read_folders, read_layer, unreadable


@dataclasses.dataclass(frozen=True)
class Stands:
    shapes: np.ndarray
    """As in the file: possibly invalid, or None."""
    columns: dict[str, np.ndarray]
    """Whole numbers and truth values are masked where the cell is empty."""
    crs: str | None
    notes: tuple[str, ...] = ()

    @classmethod
    def read(cls, file: str | Path, layer: str | None) -> Stands:
        path = Path(file).expanduser()
        if not path.exists():
            raise ForestLensError("{path} does not exist; check the path.", path=path)
        try:
            with in_utf8(path) as readable:
                found = _read(readable, layer)
        except (DataSourceError, DataLayerError, UnicodeError):
            raise unreadable(path) from None
        shapes = shapely.from_wkb([] if found.shapes is None else found.shapes, on_invalid="fix")
        if not (shapely.get_dimensions(shapes) == 2).any():
            raise ForestLensError(
                "{path} holds no polygons; choose a layer with the stands' outlines.", path=path.name
            )
        rows = (
            shapely.get_dimensions(shapes) == 2 if has_folders(path) else slice(None)
        )  # Pins are no stands.
        columns = {
            name: _column(cells, dtype)[rows]
            for (name, cells), dtype in zip(found.columns.items(), found.about["dtypes"])
        }
        return cls(shapes[rows], columns, vectors.own_crs(found.about, shapely.bounds(shapes)), found.notes)

    @classmethod
    def of_run(cls, run: Path, progress: Progress) -> Stands:
        """Each connected patch of one forest type."""
        with tempfile.TemporaryDirectory() as folder:
            traced = polygons_job.run(run=run, out=Path(folder) / "stands.gpkg", progress=progress)
            if not traced["stands"]:
                raise ForestLensError(
                    "The map {run} has no forest; choose another map, or polygons.", run=run.name
                )
            return cls.read(traced["out"], traced["layer"])

    def outlines(self, crs: str, assumed: str) -> tuple[np.ndarray, np.ndarray]:
        """Valid multipolygons in `crs`, empty where there is none, and which of them had to be repaired."""
        shapes, own = self.shapes.copy(), self.crs or assumed
        repaired = ~shapely.is_valid(shapes) & ~shapely.is_missing(shapes)
        if own != crs:
            shapes = vectors.moved(shapes, own, crs)
        shapes[~np.isfinite(shapely.length(shapes))] = None
        broken = ~shapely.is_valid(shapes)
        shapes[broken] = shapely.make_valid(shapes[broken], method="structure")  # overlapping parts merge
        return np.array([polygons_in(shape) for shape in shapes], object), repaired

    def column(self, name: str) -> list[Any]:
        for own in sorted(self.columns, key=lambda own: own != name):
            if own.casefold() == name.strip().casefold():
                return list(self.columns[own].tolist())
        raise ForestLensError(
            "The stands have no column “{name}”; choose one of {columns}.",
            name=name,
            columns=first_few(self.columns),
        )


def _read(path: Path, wanted: str | None) -> VectorLayer:
    names = [name for name, kind in pyogrio.list_layers(path) if vectors.may_hold_polygons(kind)]
    if not names:
        raise ForestLensError(
            "{path} holds no polygons; choose a layer with the stands' outlines.", path=path.name
        )
    if has_folders(path) and not wanted and len(names) > 1:
        return read_folders(path, names)
    matching = [name for name in names if not wanted or name.casefold() == wanted.casefold()]
    if len(matching) != 1:
        raise ForestLensError(
            "{path} has the polygon layers {names}; name one of them.",
            path=path.name,
            names=first_few(names),
            flag="--layer",
        )
    return _with_long_numbers_whole(read_layer(path, matching[0]), path, matching[0])


def _with_long_numbers_whole(found: VectorLayer, path: Path, layer: str) -> VectorLayer:
    """Beside an empty cell, whole numbers come as floats, which round one of 17 digits such as a parcel's."""
    for (name, cells), dtype in zip(found.columns.items(), found.about["dtypes"]):
        if dtype == "int64" and cells.dtype.kind == "f" and (abs(cells) >= 2**53).any():
            filled = '"{}" IS NOT NULL'.format(name.replace('"', '""'))
            exact = np.ma.array(np.zeros(len(cells), np.int64), mask=np.isnan(cells))
            exact[~exact.mask] = read_layer(path, layer, where=filled, read_geometry=False).columns[name]
            found.columns[name] = exact
    return found


def _column(cells: np.ndarray, dtype: str) -> np.ndarray:
    """GDAL hands whole numbers over as floats if any is missing."""
    if cells.dtype.kind == "f" and dtype.startswith(("int", "bool")):
        return np.ma.array(np.nan_to_num(cells).astype(dtype), mask=np.isnan(cells))
    if cells.dtype == object:  # lists and binary cells too
        return np.array([None if cell is None else str(cell) for cell in cells], object)
    return cells

"""Grids as lines of x, y and a value, in any order. GDAL reads only sorted ones, and those slowly."""

from __future__ import annotations

import functools
import io
import re
import tempfile
import uuid
import warnings
from pathlib import Path

import numpy as np
import rasterio
from rasterio.transform import Affine

from ...core.decoding import decode
from ...core.errors import ForestLensError

_NUMBER = r"[-+]?[\d.]+(?:[eE][-+]?\d+)?"
_FIRST_ROW = re.compile(rf"^ *{_NUMBER}\s+{_NUMBER}\s+\S", re.MULTILINE)
_SPARSEST = 200
"""Cells for each line. Scattered points would fit a grid of millimetres."""


def is_one(path: Path) -> bool:
    if path.suffix.lower() in (".txt", ".csv", ".asc") and path.is_file():
        with path.open("rb") as file:
            head = decode(file.read(2000))
        return not re.search("ncols|north:", head, re.IGNORECASE) and bool(_FIRST_ROW.search(_spaced(head)))
    return path.suffix.lower() == ".xyz"


@functools.cache
def as_geotiff(path: Path, _stamp: tuple[int, int]) -> Path:
    """A copy that lasts as long as this process. Cells without a line are no data."""
    xs, ys, values = _columns(path)
    (columns, west, across), (rows, south, down) = _places(xs, path), _places(ys, path)
    width, height = int(columns.max()) + 1, int(rows.max()) + 1
    if width * height > _SPARSEST * values.size:
        raise _irregular(path)
    cells = np.full((height, width), np.nan, np.float32)
    cells[height - 1 - rows, columns] = values
    across, down = across or down or 1, down or across or 1
    transform = Affine(across, 0, west - across / 2, 0, -down, south + (height - 0.5) * down)
    copy = Path(_folder().name) / f"{uuid.uuid4().hex}.tif"
    layout = {"count": 1, "dtype": "float32", "tiled": True, "compress": "deflate", "zlevel": 1}
    with rasterio.open(copy, "w", "GTiff", width, height, transform=transform, **layout) as dataset:
        dataset.write(cells, 1)
    return copy


@functools.cache
def _folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="forestlens-grids-", ignore_cleanup_errors=True)


def _spaced(text: str) -> str:
    """With spaces between the columns, and decimal points."""
    last = text[:2000].strip().splitlines()[-3:]
    commas_are_decimal = any(re.search(r"\d\"?[;\s]+\"?[-\d]", line) for line in last)
    text = text.replace(",", "." if commas_are_decimal else " ")
    return text.replace(";", " ").replace('"', "").replace("\r", "\n")


def _columns(path: Path) -> np.ndarray:
    text = _spaced(decode(path.read_bytes()))
    try:
        if not (first := _FIRST_ROW.search(text[:10_000])):
            raise ValueError
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of empty lines
            table = np.loadtxt(io.BytesIO(text[first.start() :].encode()), usecols=(0, 1, 2), ndmin=2)
        if not np.isfinite(table[:, :2]).all():
            raise ValueError
    except ValueError:
        raise ForestLensError(
            "Not every line of {path} holds x, y and a height; copy or export it again.", path=path
        ) from None
    return table.T


def _places(coordinates: np.ndarray, path: Path) -> tuple[np.ndarray, float, float]:
    """Each coordinate's index, the lowest coordinate, and the spacing, which is 0 if there is only one."""
    distinct = np.unique(coordinates)
    low, steps = float(distinct[0]), np.diff(distinct)
    if steps.size == 0:
        return np.zeros(coordinates.size, int), low, 0
    # Coordinates are rounded, so the spacing is taken over the whole span.
    usual = steps[steps < 1.5 * steps.min()].mean()
    spacing = float(distinct[-1] - low) / np.rint(steps / usual).sum()
    places = (coordinates - low) / spacing
    if abs(places - np.rint(places)).max() > 0.1:
        raise _irregular(path)
    return np.rint(places).astype(int), low, float(f"{spacing:.10g}")


def _irregular(path: Path) -> ForestLensError:
    return ForestLensError(
        "The points of {path} do not lie on a regular grid; save them as LAS or LAZ, and give them as "
        "lidar points.",
        path=path,
    )

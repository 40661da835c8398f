"""Writing GeoPackages whose layers open styled in any QGIS, and never over a user's own data."""

from __future__ import annotations

import contextlib
import errno
import shutil
import sqlite3
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio.raw
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from ..core.errors import ForestLensError, is_full_disk

STYLES = "layer_styles"
"""The table in which QGIS looks for them."""
_NEARLY_FULL = 4 << 20


def write_layer(
    path: Path,
    layer: str,
    shapes: np.ndarray,
    kind: str,
    crs: str,
    columns: Mapping[str, np.ndarray],
    metadata: dict[str, str] | None = None,
    *,
    follows: int = 0,
) -> None:
    """Add a layer to the file, or start the file with it. Masked cells and NaN are left empty.

    If it `follows` a number of features that the layer has already, it is appended to them.
    """
    with _writing_to(path):
        pyogrio.raw.write(
            path,
            shapely.to_wkb(shapes),
            [np.ma.getdata(cells) for cells in columns.values()],
            list(columns),
            field_mask=[
                np.ma.getmaskarray(cells) if np.ma.isMA(cells) else None for cells in columns.values()
            ],
            layer=layer,
            driver="GPKG",
            geometry_type=kind,
            promote_to_multi=kind.startswith("Multi"),
            crs=crs,
            layer_metadata=metadata,
            append=follows > 0,
            dataset_options=None
            if path.exists()
            else {"VERSION": "1.2"},  # older QGIS warns about newer ones
        )
        # What fails as the file closes is only logged.
        about = pyogrio.read_info(path, layer=layer, force_feature_count=True)
        if about["features"] != follows + len(shapes) or not about["capabilities"]["fast_spatial_filter"]:
            raise DataLayerError("features or their index are missing")


def embed_style(path: Path, layer: str, qml: str) -> None:
    row = {
        "f_table_catalog": "",
        "f_table_schema": "",
        "f_table_name": layer,
        "f_geometry_column": pyogrio.read_info(path, layer=layer)["geometry_name"],
        "styleName": layer,
        "styleQML": qml,
        "styleSLD": "",
        "useAsDefault": True,
        "description": "ForestLens",
        "owner": "",
        "ui": "",
        "update_time": "",
    }
    columns = [np.array([value], bool if value is True else object) for value in row.values()]
    with _writing_to(path):
        known = STYLES in layer_names(path)
        pyogrio.raw.write(path, None, columns, list(row), layer=STYLES, driver="GPKG", append=known)


def layer_names(path: Path) -> set[str]:
    return set(pyogrio.list_layers(path)[:, 0])


def check_closed(path: Path) -> None:
    """The journal of a file that is open would corrupt another that took its place."""
    if path.with_name(f"{path.name}-wal").exists():
        raise ForestLensError(
            "{path} is open in another program; close it or choose another name.", path=path
        )


def check_replaceable(
    path: Path, layers: Sequence[str], is_ours: Callable[[Mapping[str, Any]], bool]
) -> None:
    """An earlier result may be replaced, and no other file.

    Such a result has only these `layers`, and `is_ours` holds for what pyogrio tells about the first.
    """
    if not path.is_file() or not path.stat().st_size:
        return
    check_closed(path)
    with contextlib.suppress(DataSourceError, DataLayerError, sqlite3.DatabaseError):
        if _holds_only(path, layers) and is_ours(pyogrio.read_info(path, layer=layers[0])):
            return
    raise ForestLensError("{path} holds other data, which would be lost; choose a new name.", path=path)


def _holds_only(path: Path, layers: Sequence[str]) -> bool:
    """Rasters, QGIS projects and styles that she saved are no vector layers, so SQLite itself is asked."""
    with contextlib.closing(sqlite3.connect(path)) as database:
        tables = {
            row[0]
            for row in database.execute("SELECT name FROM sqlite_master WHERE type IN ('table', 'view')")
        }
        own_styles = "SELECT 1 FROM layer_styles WHERE description IS NOT 'ForestLens'"
        if STYLES in tables and database.execute(own_styles).fetchone():
            return False
    return all(
        name in (*layers, STYLES) or name.startswith(("gpkg_", "rtree_", "sqlite_")) for name in tables
    )


@contextlib.contextmanager
def _writing_to(path: Path) -> Iterator[None]:
    """On a full disk GDAL's last error is seldom the first, and may speak of a missing table."""
    try:
        yield
    except (DataSourceError, DataLayerError) as error:
        if is_full_disk(error) or shutil.disk_usage(path.parent).free < _NEARLY_FULL:
            raise OSError(errno.ENOSPC, "No space left on device", str(path)) from error
        raise ForestLensError(
            "A GeoPackage cannot be written in {parent} ({error}); check the disk's free space and "
            "the folder's permissions.",
            parent=path.parent,
            error=str(error)[-120:],
        ) from error

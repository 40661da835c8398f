"""A run's stands as polygons in a GeoPackage, with their area, mean height and mean density."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import rasterio
import shapely
from rasterio import features

from ...core.classes import ABBREVIATIONS, FOREST_TYPES
from ...core.errors import ForestLensError
from ...core.files import replacing
from ...core.jobs.runs import PolygonsJob, PolygonsResult
from ...core.progress import Progress
from ...core.run import Run
from ...core.text import tr
from ...core.vector_styles import polygon_style
from .. import rasters
from ..geopackage import check_replaceable, embed_style, write_layer
from ..performing import performs
from ..writer import file_tiles

LAYER = "stands"
_FOREST = (1, 2, 3)
_FIELDS = {"forest_type", "class", "name", "area_ha", "mean_height_m", "mean_density_pct"}


@performs(PolygonsJob)
def run(job: PolygonsJob, progress: Progress) -> PolygonsResult:
    """One polygon for each connected patch of one forest type."""
    opened, out = Run.open(job.run), Path(job.out)
    if out.suffix.lower() != ".gpkg":
        raise ForestLensError("{out} is no GeoPackage; give a name that ends in .gpkg.", out=out.name)
    check_replaceable(out, [LAYER], lambda about: set(about["fields"]) == _FIELDS)
    polygons, codes = _outlines(opened, progress.part(0, 0.4))
    polygons, codes = _with_cut_pieces_joined(opened, polygons, codes)
    kind = "MultiPolygon" if (shapely.get_num_geometries(polygons) > 1).any() else "Polygon"
    if kind == "MultiPolygon":
        polygons = np.array([shapely.multipolygons(shapely.get_parts(one)) for one in polygons], object)
    heights, densities = _means(opened, polygons, progress.part(0.4, 0.9))
    fields = {
        "forest_type": codes,
        "class": np.array([ABBREVIATIONS[code] for code in codes], object),
        "name": np.array([tr(FOREST_TYPES[code].name) for code in codes], object),
        "area_ha": shapely.area(polygons) / 1e4,
        "mean_height_m": heights.round(2),
        "mean_density_pct": densities.round(1),
    }
    with replacing(out) as scratch:
        write_layer(scratch, LAYER, polygons, kind, opened.grid.crs, fields)
        embed_style(scratch, LAYER, polygon_style("forest_type", FOREST_TYPES))
    return {"out": str(out), "layer": LAYER, "stands": len(codes), "area_ha": float(fields["area_ha"].sum())}


def _outlines(run: Run, progress: Progress) -> tuple[np.ndarray, np.ndarray]:
    progress(0, "Tracing the stands")
    polygons, codes = [], []
    with rasters.opened(run.path("forest_type"), thorough=True) as dataset:
        band = rasterio.band(dataset, 1)
        for outline, code in features.shapes(band, mask=band, transform=dataset.transform):
            progress()
            if code in _FOREST:
                polygons.append(shapely.geometry.shape(outline))
                codes.append(code)
    return np.array(polygons, object), np.array(codes, np.int32)


def _with_cut_pieces_joined(
    run: Run, polygons: np.ndarray, codes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A piece under the smallest patch is all that the map's edge has left of a stand that goes on beyond it.

    It is no stand of its own, and becomes a part of the nearest one of its type.
    """
    whole = shapely.area(polygons) >= run.definition.min_patch
    for code in np.unique(codes[~whole]):
        stands, pieces = (np.flatnonzero((codes == code) & which) for which in (whole, ~whole))
        if not len(stands):
            stands, pieces = pieces[:1], pieces[1:]
            whole[stands] = True
        for piece, stand in zip(pieces, stands[shapely.STRtree(polygons[stands]).nearest(polygons[pieces])]):
            polygons[stand] = shapely.multipolygons(shapely.get_parts(polygons[[stand, piece]]))
    return polygons[whole], codes[whole]


def _means(run: Run, polygons: np.ndarray, progress: Progress) -> np.ndarray:
    """TH and TCD (2, polygons). A black-box run has neither."""
    if run.about.black_box or not len(polygons):
        return np.full((2, len(polygons)), np.nan)
    sums, index, tiles = np.zeros((2, len(polygons) + 1)), shapely.STRtree(polygons), file_tiles(run.grid)
    with rasters.opened(run.path("th")) as th, rasters.opened(run.path("tcd")) as tcd:
        for done, tile in enumerate(tiles):
            progress(done / len(tiles), "Measuring the stands")
            if len(near := index.query(shapely.box(*tile.bounds))):
                shapes = zip(polygons[near], near + 1)
                ids = features.rasterize(shapes, tile.shape, transform=rasters.transform(tile), dtype="int32")
                for total, dataset in zip(sums, (th, tcd)):
                    total += np.bincount(ids.ravel(), rasters.read(dataset, tile).ravel(), len(total))
    return sums[:, 1:] / shapely.area(polygons)

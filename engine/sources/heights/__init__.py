"""Vegetation height, from a height model, from a surface and a terrain model, or from point clouds.

heights = open_heights(HeightFiles(points=["tiles/"])).read(grid)
"""

from .findings import Findings, NeedsTerrain
from .forms import HeightFiles, HeightSource, open_heights
from .raster import HeightRaster

__all__ = ["Findings", "HeightFiles", "HeightRaster", "HeightSource", "NeedsTerrain", "open_heights"]

"""Any raster, or set of rasters, read onto a metric grid.

    imagery = Imagery.open(["tiles/"], pixel_size=0.5)
    image, valid = imagery.read(grid)
    heights = open_heights(HeightFiles(height=["chm.tif"])).read(grid)

A pixel's value never depends on the window that it was read in.
"""

from .heights import HeightFiles, HeightRaster, HeightSource, open_heights
from .imagery import Imagery
from .surface import COVER, TERRAIN, TREE_HEIGHT, Surface

__all__ = [
    "COVER",
    "TERRAIN",
    "TREE_HEIGHT",
    "HeightFiles",
    "HeightRaster",
    "HeightSource",
    "Imagery",
    "Surface",
    "open_heights",
]

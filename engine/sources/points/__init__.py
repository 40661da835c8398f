"""Lidar point clouds as vegetation height.

Each file is read once, in chunks, into the highest point and the lowest ground point of each square metre
(`cells`). That does not depend on the order of the points or on the file that they are in, so tiles leave no
seams. The ground is then interpolated (`ground`) and subtracted, and holes and pits are filled (`pits`).
"""

from .cloud import PointCloud

__all__ = ["PointCloud"]

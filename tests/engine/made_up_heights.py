"""Made-up woods, as height models and as point clouds."""

import laspy
import numpy as np
import pyproj
from made_up import NORTH, WEST


def wood(side=150, pixel=1, seed=0, trees=160):
    """Metres (rows, columns): rough, round crowns of 8 to 30 m on open ground."""
    rng = np.random.default_rng(seed)
    down, right = (np.indices((round(side / pixel),) * 2) + 0.5) * pixel
    height = np.zeros(down.shape)
    for x, y, top in rng.uniform((0, 0, 8), (side, side, 30), (round(trees * (side / 150) ** 2), 3)):
        out = np.hypot(right - x, down - y) / (2 + top / 8)
        height = np.maximum(height, np.where(out < 1, top * (1 - 0.85 * out**2), 0))
    return (height - (height > 0) * rng.uniform(0, 1, height.shape)).round(2).astype(np.float32)


def hillside(right, down):
    """Altitude at so many metres from the north-west corner: steep, and gently folded."""
    return 1200 + 0.6 * right - 0.3 * down + 2 * np.sin(right / 15) * np.cos(down / 20)


def survey(height, terrain=hillside, density=6, seed=0):
    """Points (n, 4) of x, y, z and class over a height model at 1 m. Few pulses reach the ground under trees."""
    rng = np.random.default_rng(seed)
    down, right = (rng.uniform(0.01, side - 0.01, density * height.size).round(2) for side in height.shape)
    above = height[down.astype(int), right.astype(int)] * (rng.random(down.size) > 0.05)
    return np.column_stack(
        [WEST + right, NORTH - down, terrain(right, down) + above, np.where(above > 0, 5, 2)]
    )


def save_cloud(path, points, crs="EPSG:2056", point_format=6, withheld=None, scale=0.01):
    header = laspy.LasHeader(point_format=point_format, version="1.4" if point_format > 5 else "1.2")
    header.scales, header.offsets = (
        [scale, scale, 0.01],
        points[:, :3].min(0).round() if len(points) else [0] * 3,
    )
    if crs:
        header.add_crs(pyproj.CRS(crs))
    cloud = laspy.LasData(header)
    cloud.x, cloud.y, cloud.z = points[:, :3].T
    cloud.classification = points[:, 3].astype(np.uint8)
    if withheld is not None:
        cloud.withheld = withheld
    path.parent.mkdir(parents=True, exist_ok=True)
    cloud.write(path)
    return path

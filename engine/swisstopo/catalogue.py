"""Which files swisstopo has for an area."""

from __future__ import annotations

import dataclasses
import re
import urllib.parse
from collections.abc import Iterator, Sequence
from typing import Any

from ...core.errors import ForestLensError
from ...core.grid import Grid
from ...core.progress import Progress
from ..sources import crs as crss
from .web import Web

API = "https://data.geo.admin.ch/api/stac/v1/"
LV95 = "EPSG:2056"
COUNTRY = Grid(LV95, 2_484_000, 1_074_000, 2_835_000, 1_297_000)
"""Switzerland and Liechtenstein."""
TILE = 1000


@dataclasses.dataclass(frozen=True)
class Product:
    title: str
    collection: str
    suffix: str
    """A pattern for what follows the item's id in the file's name."""
    megabytes: int
    """Per km², about."""


IMAGE = Product("SWISSIMAGE", "ch.swisstopo.swissimage-dop10", r"_0\.\d+_2056\.tif", 50)
TERRAIN = Product("swissALTI3D", "ch.swisstopo.swissalti3d", r"_0\.5_2056_5728\.tif", 17)
_VEGETATION = "ch.bafu.landesforstinventar-vegetationshoehenmodell"
STEREO_HEIGHT = Product("Vegetation Height Model NFI", _VEGETATION, r"_stereo_2056\.tif", 5)
LIDAR_HEIGHT = Product("Vegetation Height Model LiDAR NFI", f"{_VEGETATION}_lidar", r"_2056\.tif", 20)


@dataclasses.dataclass(frozen=True)
class Asset:
    name: str
    url: str
    year: int
    sha256: str | None
    tile: Grid | None
    """None for a file that spans the country."""


def assets(web: Web, api: str, product: Product, area: Grid, progress: Progress) -> list[Asset]:
    """Every edition of every file that reaches into `area`."""
    found = (_asset(product, item) for item in _items(web, api, product, area, progress))
    # The search is by a box in degrees, which also catches the neighbours.
    return [asset for asset in found if asset and (asset.tile is None or asset.tile.overlap(area))]


def by_preference(editions: Sequence[Asset], year: int | None) -> list[Asset]:
    """The newest first, or the nearest to `year`, the older of two that are as near."""
    return sorted(
        editions, key=lambda asset: (abs(asset.year - year), asset.year) if year else (-asset.year,)
    )


def _items(web: Web, api: str, product: Product, area: Grid, progress: Progress) -> Iterator[dict[str, Any]]:
    """All pages, since the oldest year comes first."""
    box = ",".join(f"{value:.6f}" for value in crss.moved(area.bounds, LV95, crss.WGS84) or ())
    url: str | None = f"{api.rstrip('/')}/collections/{product.collection}/items?bbox={box}&limit=100"
    seen = set()
    while url and url not in seen:
        seen.add(url)
        page = web.json(url, progress)
        if not isinstance(page.get("features"), list):
            raise ForestLensError("{api} does not answer as a STAC API; check the address.", api=api)
        yield from page["features"]
        following = [link["href"] for link in page.get("links", ()) if link.get("rel") == "next"]
        url = urllib.parse.urljoin(url, following[0]) if following else None


def _asset(product: Product, item: dict[str, Any]) -> Asset | None:
    stem = re.escape(product.collection.split(".")[-1])
    match = re.fullmatch(rf"{stem}_(\d{{4}})(?:_(\d{{4}})-(\d{{4}}))?", str(item.get("id")))
    if not match or bool(match[2]) != (product in (IMAGE, TERRAIN)):
        return None
    tile = None
    if match[2]:
        west, south = int(match[2]) * TILE, int(match[3]) * TILE
        tile = Grid(LV95, west, south, west + TILE, south + TILE)
    for name, fields in sorted(item.get("assets", {}).items()):
        if re.fullmatch(re.escape(match[0]) + product.suffix, name) and "href" in fields:
            multihash = str(fields.get("file:checksum") or fields.get("checksum:multihash")).lower()
            sha256 = multihash[4:] if re.fullmatch("1220[0-9a-f]{64}", multihash) else None
            return Asset(name, fields["href"], int(match[1]), sha256, tile)
    return None

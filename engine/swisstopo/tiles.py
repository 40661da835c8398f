"""SWISSIMAGE and swissALTI3D: an edition of each square kilometre, joined in a virtual raster."""

from __future__ import annotations

import collections
import dataclasses
import os
from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring  # nosec B405: only to write

from rasterio.dtypes import dtype_rev, typename_fwd

from ...core.files import replacing
from ...core.grid import Grid
from ...core.progress import Progress
from ...core.text import later
from ..sources import crs as crss
from ..sources.header import Header, read_headers
from . import cache as caches
from .catalogue import LV95, Asset, by_preference
from .web import Refused, Web

CREDIT = "©swisstopo"


@dataclasses.dataclass
class Fetched:
    assets: list[Asset] = dataclasses.field(default_factory=list)
    downloaded: int = 0
    """Bytes."""
    warnings: list[str] = dataclasses.field(default_factory=list)


def editions(assets: Sequence[Asset], year: int | None) -> list[list[Asset]]:
    """Those of each tile, the wanted one first."""
    tiles: dict[Grid | None, list[Asset]] = collections.defaultdict(list)
    for asset in assets:
        tiles[asset.tile].append(asset)
    return [by_preference(some, year) for some in tiles.values()]


def fetch(web: Web, cache: Path, tiles: Sequence[Sequence[Asset]], progress: Progress) -> Fetched:
    """One file at a time, as fair use asks. If a listed file is not served, another year is taken."""
    fetched = Fetched()
    for done, choices in enumerate(tiles):
        step = progress.part(done / len(tiles), (done + 1) / len(tiles))
        for asset in choices:
            try:
                step(0, later("Fetching tile {done} of {count}", done=done + 1, count=len(tiles)))
                if not caches.holds(cache, asset, step):
                    fetched.downloaded += caches.download(web, cache, asset, step)
            except Refused:
                if asset is choices[-1]:
                    raise
                fetched.warnings.append(
                    later("{asset} is listed but not served, so another year was taken.", asset=asset.name)
                )
            else:
                fetched.assets.append(asset)
                break
    return fetched


def write_vrt(path: Path, files: Sequence[Path]) -> None:
    """One raster of the tiles, with their credit. It finds them by relative paths where it can."""
    caches.check_fetched_earlier(path, CREDIT)
    headers = read_headers(files, LV95)
    west, south, east, north = crss.union([header.bounds for header in headers])
    size = min(header.transform.a for header in headers)
    root = Element(
        "VRTDataset",
        rasterXSize=str(round((east - west) / size)),
        rasterYSize=str(round((north - south) / size)),
    )
    SubElement(root, "SRS").text = crss.parsed(LV95).to_wkt()
    SubElement(root, "GeoTransform").text = f"{west}, {size}, 0, {north}, 0, {-size}"
    SubElement(SubElement(root, "Metadata"), "MDI", key="TIFFTAG_COPYRIGHT").text = CREDIT
    first = min(headers, key=lambda header: header.layout.count)  # the bands that all editions have
    kind = typename_fwd[dtype_rev[first.layout.dtype]]
    for number, colour in enumerate(first.layout.colours, 1):
        band = SubElement(root, "VRTRasterBand", dataType=kind, band=str(number))
        if colour in ("red", "green", "blue"):
            SubElement(band, "ColorInterp").text = colour.title()
        if first.nodata is not None:
            SubElement(band, "NoDataValue").text = repr(first.nodata)
        for header in headers:
            left, bottom, right, top = header.bounds
            place = (left - west, north - top, right - left, top - bottom)
            _add_source(band, header, number, [round(value / size) for value in place], path.parent)
    if shared := sorted(set.intersection(*(set(header.overviews) for header in headers))):
        SubElement(root, "OverviewList").text = " ".join(map(str, shared))
    indent(root)
    with replacing(path) as scratch:
        scratch.write_bytes(tostring(root, "utf-8"))


def _add_source(band: Element, header: Header, number: int, place: Sequence[int], folder: Path) -> None:
    source = SubElement(band, "SimpleSource")
    try:
        name, relative = Path(os.path.relpath(header.path, folder)).as_posix(), "1"
    except ValueError:  # on another Windows drive
        name, relative = str(header.path), "0"
    SubElement(source, "SourceFilename", relativeToVRT=relative).text = name
    SubElement(source, "SourceBand").text = str(number)
    for tag, values in (("SrcRect", (0, 0, header.width, header.height)), ("DstRect", place)):
        SubElement(source, tag, dict(zip(("xOff", "yOff", "xSize", "ySize"), map(str, values))))

"""Tiles on disk. One takes its name only after its checksum is proven, and is never fetched twice."""

from __future__ import annotations

import contextlib
import hashlib
from pathlib import Path
from typing import Any

import rasterio
from rasterio.errors import RasterioIOError

from ...core.errors import ForestLensError
from ...core.files import replacing
from ...core.progress import Progress
from ...core.text import later
from .catalogue import Asset
from .web import Garbled, Web, chunks


def holds(cache: Path, asset: Asset, progress: Progress) -> bool:
    """A tile that was republished, or damaged on disk, counts as missing."""
    path = cache / asset.name
    if not path.is_file() or asset.sha256 is None:
        return path.is_file()
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while chunk := file.read(2**22):
            progress(None)
            digest.update(chunk)
    return digest.hexdigest() == asset.sha256


def check_fetched_earlier(path: Path, credit: str) -> None:
    """The user named only the folder, so a raster in it is replaced only if it bears our `credit`."""
    if not path.exists():
        return
    with contextlib.suppress(RasterioIOError), rasterio.open(path) as dataset:
        if dataset.tags().get("TIFFTAG_COPYRIGHT") == credit:
            return
    raise ForestLensError("{path} holds other data, which would be lost; choose another folder.", path=path)


def download(web: Web, cache: Path, asset: Asset, progress: Progress) -> int:
    """Returns the file's size."""

    def save(response: Any) -> int:
        expected = asset.sha256 or response.headers.get("x-amz-meta-sha256", "").lower()
        digest, size, length = hashlib.sha256(), 0, response.length
        with replacing(cache / asset.name) as scratch, scratch.open("wb") as file:
            for chunk in chunks(response, progress):
                digest.update(chunk)
                size += file.write(chunk)
                progress(size / length if length else None)
            if expected and digest.hexdigest() != expected:
                raise Garbled(later("the checksum of {asset} is wrong", asset=asset.name))
        return size

    return web.get(asset.url, save, progress)

"""The forest inventory's vegetation height: one file a year for the whole country, read in ranges."""

from __future__ import annotations

import collections
import contextlib
import io
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.enums import Resampling
from rasterio.errors import RasterioIOError
from rasterio.vrt import WarpedVRT

from ...core.errors import ForestLensError
from ...core.files import replacing
from ...core.grid import Grid
from ...core.progress import Progress
from ...core.text import later
from .. import rasters
from .cache import check_fetched_earlier
from .catalogue import Asset
from .web import Garbled, Refused, Web, chunks

CREDIT = "Vegetation Height Model NFI, WSL and FOEN"
_PAGE, _PAGES_HELD = 2**18, 64


def fetch(web: Web, editions: Sequence[Asset], area: Grid, path: Path, progress: Progress) -> list[int]:
    """Write `area` at 1 m, each pixel from the first edition that has it. Returns the years that were used.

    A year's file holds only the part of the country that was flown then.
    """
    check_fetched_earlier(path, CREDIT)
    years: set[int] = set()
    parts = list(area.tiles(1024))
    remotes = [_Remote(web, asset.url, progress) for asset in editions]
    with replacing(path) as scratch:
        with rasters.create(scratch, area, np.float32) as target:
            target.update_tags(TIFFTAG_COPYRIGHT=CREDIT)
            for done, part in enumerate(parts):
                progress(done / len(parts), "Fetching vegetation heights")
                height = np.full(part.shape, np.nan, np.float32)
                for asset, remote in zip(editions, remotes):
                    gaps = np.isnan(height)
                    if not gaps.any():
                        break
                    with contextlib.suppress(Refused):
                        height[gaps] = _read(remote, part)[gaps]
                    if not np.isnan(height[gaps]).all():
                        years.add(asset.year)
                target.write(height, 1, window=rasters.window(area, part))
        rasters.check_written(scratch)
        if not years:
            raise ForestLensError(
                "There are no vegetation heights for this area; choose another, or leave them out."
            )
    return sorted(years)


def _read(remote: _Remote, part: Grid) -> np.ndarray:
    grid = {"transform": rasters.transform(part), "width": part.width, "height": part.height}
    with (
        remote.opened() as source,
        WarpedVRT(source, **grid, dtype="float32", nodata=np.nan, resampling=Resampling.max) as view,
    ):
        return view.read(1) * np.float32(source.scales[0])


class _Remote:
    """A file on the web, for GDAL to read through our proxy and our retries."""

    def __init__(self, web: Web, url: str, progress: Progress) -> None:
        self._web, self._url, self._progress = web, url, progress
        self._pages: collections.OrderedDict[int, bytes] = collections.OrderedDict()
        self.size = 0
        self.fault: BaseException | None = None

    @contextlib.contextmanager
    def opened(self) -> Iterator[Any]:
        def opener(name: str, mode: str = "rb") -> _Reader:
            if name != "heights.tif":
                raise FileNotFoundError(name)
            return _Reader(self)

        self.page(0)
        try:
            with rasterio.open("heights.tif", opener=opener) as dataset:
                yield dataset
        except RasterioIOError:
            raise self.fault or ForestLensError("{url} is damaged; try again later.", url=self._url) from None
        if self.fault:
            raise self.fault

    def page(self, number: int) -> bytes:
        if number not in self._pages:
            span = {"Range": f"bytes={number * _PAGE}-{(number + 1) * _PAGE - 1}"}
            self._pages[number] = self._web.get(self._url, self._body, self._progress, span)
            if len(self._pages) > _PAGES_HELD:
                self._pages.popitem(last=False)
        self._pages.move_to_end(number)
        return self._pages[number]

    def _body(self, response: Any) -> bytes:
        total = response.headers.get("Content-Range", "").rpartition("/")[2]
        if response.status != 206 or not total.isdigit():
            raise Garbled(later("it does not send parts of a file"))
        self.size = int(total)
        return b"".join(chunks(response, self._progress))


class _Reader(io.RawIOBase):
    def __init__(self, remote: _Remote) -> None:
        self._remote, self._position = remote, 0

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._remote.size)[whence]
        return self._position

    def read(self, size: int = -1) -> bytes:
        start, remote = self._position, self._remote
        end = remote.size if size < 0 else min(start + size, remote.size)
        if remote.fault or start >= end:
            return b""
        try:
            pages = b"".join(map(remote.page, range(start // _PAGE, (end - 1) // _PAGE + 1)))
        except BaseException as fault:  # it cannot pass through GDAL, so it is raised afterwards
            remote.fault = fault
            return b""
        self._position = end
        return pages[start % _PAGE :][: end - start]

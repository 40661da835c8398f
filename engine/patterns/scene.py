"""A Sentinel-2 scene on the 10 m grid: files that hold all bands, or a product with a file for each."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from rasterio.enums import Resampling

from ...core.errors import ForestLensError
from ...core.grid import Grid
from ...core.patterns import BAND_SETS, PIXEL_SIZE, SCENE_PIXEL_SIZES
from ...core.progress import SILENT, Progress
from ..companions.patch_files import PatchFile
from ..sources.header import Header, Paths, listed, read_headers
from ..sources.mosaic import Mosaic
from ..sources.resample import Pixels
from ..sources.sample import by_layout
from .bands import NEWER_OFFSET, Reflectance, band_in, given_bands, lacking

_RESOLUTION = re.compile(r"_([126]0)m$")


@dataclasses.dataclass(frozen=True)
class SceneOptions:
    """What the user said about the files. What is None is found out."""

    bands: str | None = None
    offset: float | None = None
    crs: str | None = None

    def __post_init__(self) -> None:
        if self.offset is not None and abs(self.offset) not in (0, NEWER_OFFSET):
            raise ForestLensError(
                "The offset is {offset:g}; Sentinel-2 has one of 0 or 1000.", offset=self.offset
            )

    def decoder(self, headers: Sequence[Header], names: Sequence[str] | None = None) -> Reflectance:
        names = names or (given_bands(self.bands) if self.bands else None)
        return Reflectance.of(headers, names, None if self.offset is None else abs(self.offset))


@dataclasses.dataclass(frozen=True)
class SatelliteScene:
    mosaics: list[Mosaic]
    """One for all bands, or one for each."""
    decoders: list[Reflectance]
    bands: tuple[str, ...]

    @classmethod
    def open(
        cls,
        paths: Paths,
        choices: Sequence[Sequence[str]],
        reading: SceneOptions,
        progress: Progress = SILENT,
    ) -> SatelliteScene:
        """Reads the first of the band sets in `choices` that the files have."""
        if not listed(paths):
            raise ForestLensError("No scene is given; choose a Sentinel-2 scene.")
        if files := _band_files(listed(paths)):
            return cls._of_band_files(files, richest(choices, [list(files)]), reading, progress)
        headers = read_headers(paths, reading.crs, progress)
        layouts = by_layout(headers)
        found = {layout: reading.decoder(some) for layout, some in layouts.items()}
        bands = richest(choices, [decoder.names for decoder in found.values()])
        decoders = {layout: found[layout].reading(bands, some[0].path) for layout, some in layouts.items()}
        mosaic = Mosaic(headers, decoders, PIXEL_SIZE, Resampling.nearest, progress)
        check_pixel_size(*mosaic.coarsest)
        return cls([mosaic], list(decoders.values()), bands)

    @classmethod
    def _of_band_files(
        cls, files: dict[str, list[Path]], bands: tuple[str, ...], reading: SceneOptions, progress: Progress
    ) -> SatelliteScene:
        if missing := [band for band in bands if band not in files]:
            raise lacking(next(iter(files.values()))[0].parent, missing, bands)
        headers = {band: read_headers(files[band], reading.crs, progress) for band in bands}
        # Red is dark wherever plants grow, so it tells the offset for all.
        red = reading.decoder(next(iter(by_layout(headers["B4"]).values())), ["B4"])
        mosaics = []
        for band, some in headers.items():
            decoder = dataclasses.replace(red, names=(band,), wanted=(band,))
            decoders = dict.fromkeys(by_layout(some), decoder)
            mosaics.append(Mosaic(some, decoders, PIXEL_SIZE, Resampling.nearest, progress))
        return cls(mosaics, [red], bands)

    @property
    def kind(self) -> str:
        return one_kind(self.decoders)

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(doubt for decoder in self.decoders for doubt in decoder.doubts))

    @property
    def offset(self) -> float:
        return self.decoders[0].offset_of(self.mosaics[0].headers[0])

    def read(self, grid: Grid, progress: Progress = SILENT) -> Pixels:
        """Reflectance (bands, rows, columns), and where all bands are valid."""
        values, valid = zip(*(mosaic.read(grid, progress) for mosaic in self.mosaics))
        return np.concatenate(values), np.logical_and.reduce(valid)


def band_choices(count: int | None) -> list[tuple[str, ...]]:
    return [BAND_SETS[count]] if count else list(BAND_SETS.values())


def richest(choices: Sequence[Sequence[str]], offers: Sequence[Sequence[str]]) -> tuple[str, ...]:
    """The first choice that every offer holds; else the last, so that the refusal names the least needed."""
    fitting = (choice for choice in choices if all(set(choice) <= set(offer) for offer in offers))
    return tuple(next(fitting, choices[-1]))


def one_kind(decoders: Sequence[Reflectance]) -> str:
    if len({decoder.kind for decoder in decoders}) > 1:
        raise ForestLensError(
            "The files are a mix of 8-bit pictures, level 1C and level 2A, which cannot be compared; "
            "give files of one kind."
        )
    return decoders[0].kind


def check_pixel_size(size: float, path: Path) -> None:
    if not SCENE_PIXEL_SIZES[0] <= size <= SCENE_PIXEL_SIZES[1]:
        raise ForestLensError(
            "{path} has pixels of {size:.3g} m, so it is not Sentinel-2; choose a scene with pixels of 10 m.",
            path=path,
            size=size,
        )


def _band_files(paths: Sequence[Path]) -> dict[str, list[Path]]:
    """The files of each band, at its finest resolution. Empty unless three bands have files of their own."""
    files: dict[str, list[Path]] = {}
    for path in paths:
        for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
            is_band = file.suffix.lower() in (".jp2", ".tif", ".tiff") and not file.name.startswith(
                ("MSK_", ".")
            )
            if is_band and (band := band_in(file.stem)):
                files.setdefault(band, []).append(file)

    def resolution(file: Path) -> int:
        return int(match[1]) if (match := _RESOLUTION.search(file.stem)) else 0

    # Tiles may be named B2, B3 and B4 too, but they hold several bands.
    if len(files) < 3 or PatchFile.open(next(iter(files.values()))[0], 0).header.layout.count > 1:
        return {}
    return {
        band: [file for file in some if resolution(file) == min(map(resolution, some))]
        for band, some in files.items()
    }

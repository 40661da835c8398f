"""Which Sentinel-2 band is which, and what its numbers mean."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from rasterio.windows import Window

from ...core.errors import ForestLensError
from ...core.patterns import BAND_SETS
from ...core.text import later
from ..sources.header import Header
from ..sources.resample import Pixels
from ..sources.sample import declared_valid, sample

NEWER_OFFSET = 1000
"""What products have added to every value since processing baseline 04.00, of January 2022."""
WHITE = 0.275
"""The reflectance that is taken for 255 in an 8-bit picture, as in EuroSAT's."""
LEVEL_1C = ("B1", "B2", "B3", "B4", "B5", "B6", "B7", "B8", "B8A", "B9", "B10", "B11", "B12")
_COLOURS = {"blue": "B2", "green": "B3", "red": "B4", "nir": "B8"}
_ORDERS = {**BAND_SETS, 12: tuple(band for band in LEVEL_1C if band != "B10"), 13: LEVEL_1C}
_SCALE = 10_000
_DARKEST_WITH_OFFSET = 900


def band_in(text: str) -> str:
    """The band that a text such as "B02", "T34TFR_B8A_20m" or "red" names, or else ""."""
    found = re.findall(r"(?<![A-Z0-9])B0?(8A|1[0-2]|[1-9])(?![A-Z0-9])", text.upper())
    return f"B{found[-1]}" if found else _COLOURS.get(text.strip().lower(), "")


def given_bands(text: str) -> tuple[str, ...]:
    words = re.split(r"[,;\s]+", text.strip(" ,;"))
    if strange := [word for word in words if not band_in(word) and word.lower() != "skip"]:
        raise ForestLensError(
            "'{strange}' is not a Sentinel-2 band; write such as B2,B3,B4,B8, or skip.", strange=strange[0]
        )
    return tuple(map(band_in, words))


@dataclasses.dataclass(frozen=True)
class Reflectance:
    """Reads the files of one layout as reflectance from 0 to 1."""

    names: tuple[str, ...]
    """Of the files' bands."""
    kind: str
    """picture (8 bits), level-1c or level-2a."""
    scale: float
    offset: float | None
    """What is subtracted first, where a file does not say."""
    forced: bool = False
    doubts: tuple[str, ...] = ()
    wanted: tuple[str, ...] = ()
    dtype = np.float32

    @classmethod
    def of(cls, headers: Sequence[Header], names: Sequence[str] | None, offset: float | None) -> Reflectance:
        """`names` and `offset` are guessed unless they are given."""
        first = headers[0]
        samples = [sample([header], max(4, 144 // len(headers))) for header in headers]
        samples = [pixels[:, pixels[:3].any(0) & np.isfinite(pixels).all(0)] for pixels in samples]
        pixels = np.concatenate(samples, 1)
        if not pixels.size:
            pixels = np.zeros((first.layout.count, 1))
        names, doubts = (tuple(names), []) if names else _names(first, pixels)
        if len(names) != first.layout.count:
            raise ForestLensError(
                "{count} bands are named, but {path} has {other_count}; name each of them.",
                count=len(names),
                path=first.path,
                other_count=first.layout.count,
            )
        if first.layout.dtype == "uint8":
            return cls(names, "picture", WHITE / 255, 0, True, tuple(doubts))
        kind = "level-1c" if "B10" in names or "MSIL1C" in str(first.path) else "level-2a"
        spectral = [index for index, name in enumerate(names) if name] or [0]
        if pixels.dtype.kind == "f" and np.median(pixels[spectral]) < 2:
            return cls(names, kind, 1, (offset or 0) / _SCALE, True, tuple(doubts))
        if offset is not None:
            return cls(names, kind, 1 / _SCALE, offset, True, tuple(doubts))
        if declared_offset(first) is None:
            offset, doubt = _guessed_offset([some[spectral] for some in samples if some.size])
            doubts += doubt
        return cls(names, kind, 1 / _SCALE, offset, False, tuple(doubts))

    def reading(self, wanted: Sequence[str], path: Path) -> Reflectance:
        if missing := [band for band in wanted if band not in self.names]:
            raise lacking(path, missing, wanted)
        return dataclasses.replace(self, wanted=tuple(wanted))

    @property
    def count(self) -> int:
        return len(self.wanted)

    def offset_of(self, header: Header) -> float:
        declared = None if self.forced else declared_offset(header)
        return (self.offset or 0) if declared is None else declared

    def __call__(self, dataset: Any, header: Header, window: Window) -> Pixels:
        values = dataset.read([self.names.index(band) + 1 for band in self.wanted], window=window)
        valid = declared_valid(dataset, header, window, values) & values.any(0) & np.isfinite(values).all(0)
        if self.kind == "picture" and header.layout.colours[-1] == "alpha" and not self.names[-1]:
            valid &= dataset.read(header.layout.count, window=window) > 0
        reflectance = (values.astype(np.float32) - np.float32(self.offset_of(header))) * np.float32(
            self.scale
        )
        return np.where(valid, reflectance.clip(0, 1), np.float32(0)), valid


def lacking(path: Path, missing: Sequence[str], wanted: Sequence[str]) -> ForestLensError:
    return ForestLensError(
        "The model reads the Sentinel-2 bands {wanted}, and {path} lacks {missing}; choose a scene "
        "that has them, or train a model on fewer bands.",
        wanted=", ".join(wanted),
        path=path,
        missing=", ".join(missing),
    )


def declared_offset(header: Header) -> float | None:
    """From the file's own scale and offset, or from the baseline in the name of its product."""
    if header.layout.offset:
        return round(-header.layout.offset / header.layout.scale)
    baseline = re.search(r"MSIL(?:2A|1C)_\d{8}T\d{6}_N(\d{4})_", str(header.path))
    # Only the producer's own files: those who convert them often take the offset out and keep the name.
    if baseline and header.path.suffix.lower() == ".jp2":
        return NEWER_OFFSET if int(baseline[1]) >= 400 else 0
    return None


def _guessed_offset(samples: Sequence[np.ndarray]) -> tuple[float, list[str]]:
    """Land has dark pixels in some band, unless 1000 was added to all of them."""
    lifted = [np.percentile(pixels, 0.5, axis=1).min() >= _DARKEST_WITH_OFFSET for pixels in samples]
    if lifted and all(lifted):
        return NEWER_OFFSET, [
            later(
                "The scene has no dark values, so the offset of 1000 that Sentinel-2 has had since 2022 "
                "was subtracted; set the offset to 0 if that is wrong."
            )
        ]
    if sum(lifted) > len(lifted) / 4:
        return 0, [
            later(
                "Some files seem to have the offset of 1000 that Sentinel-2 has had since 2022, and "
                "others not; none was subtracted, so export them all alike or set the offset."
            )
        ]
    return 0, []


def _names(header: Header, pixels: np.ndarray) -> tuple[tuple[str, ...], list[str]]:
    layout = header.layout
    described = tuple(map(band_in, layout.descriptions))
    if len(set(described) - {""}) >= 3:
        return described, []
    tagged = tuple(map(band_in, layout.colours))
    if layout.dtype == "uint8" and layout.count in (3, 4):
        return (*(tagged[:3] if all(tagged[:3]) else ("B4", "B3", "B2")), "")[: layout.count], []
    if layout.count not in _ORDERS:
        raise ForestLensError(
            "{path} is not a Sentinel-2 scene with 3, 4, 10, 12 or 13 bands; choose one, or name its "
            "bands in their order, such as B2,B3,B4,B8,skip.",
            path=header.path,
            flag="--bands",
        )
    names = _ORDERS[layout.count]
    if layout.count == 13 and np.median(pixels, axis=1).argmin() == 9:  # the cirrus band is nearly black
        return (*(band for band in names if band != "B8A"), "B8A"), []
    if layout.count > 4:
        return names, []
    if all(tagged[:3]):
        names = (*tagged[:3], *names[3:])
    return names, [
        later(
            "The bands have no names and were read as {names}; name them if that is wrong.",
            names=", ".join(names),
        )
    ]

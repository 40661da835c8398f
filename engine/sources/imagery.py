"""Colour imagery of any depth and band order, as the bytes that a network reads."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from rasterio.enums import Resampling
from rasterio.windows import Window

from ...core.errors import ForestLensError
from ...core.grid import Grid
from ...core.progress import SILENT, Progress
from ...core.text import later
from . import collars
from .bands import RGB, given_roles, guess_roles, looks_false_colour
from .header import Header, Paths, read_headers
from .mosaic import Mosaic
from .resample import Pixels
from .sample import by_layout, declared_valid, sample
from .stretch import Stretch


@dataclasses.dataclass(frozen=True)
class ColourLayout:
    """How to read the files of one layout."""

    roles: tuple[str, ...]
    wanted: tuple[str, ...]
    stretches: tuple[Stretch, ...] = ()
    """One for each wanted band, unless they are bytes."""
    fills: tuple[float, ...] = (0,)
    doubt: str = ""
    dtype = np.uint8

    @property
    def count(self) -> int:
        return len(self.wanted)

    def __call__(self, dataset: Any, header: Header, window: Window) -> Pixels:
        wide, (rows, columns) = header.widened(window, collars.REACH)
        values, valid = self._read(dataset, header, wide)
        if (collar := collars.collar(values[:3], self.fills, header.halved)) is not None:
            valid &= ~collar
        values, valid = values[:, rows, columns], valid[rows, columns]
        if self.stretches:
            values = np.stack([stretch(band) for stretch, band in zip(self.stretches, values)])
        return (values if valid.all() else values * valid), valid

    def _read(self, dataset: Any, header: Header, window: Window) -> Pixels:
        if header.layout.colours[0] == "palette":
            entries = dataset.read([1], window=window)
            table = np.zeros((4, np.iinfo(entries.dtype).max + 1), np.uint8)
            for entry, colour in dataset.colormap(1).items():
                table[:, entry] = colour
            rgba = table[:, entries[0]]
            values = rgba[[RGB.index(role) for role in self.wanted]]
            return values, declared_valid(dataset, header, window, entries) & (rgba[3] > 127)
        values = dataset.read([self.roles.index(role) + 1 for role in self.wanted], window=window)
        valid = declared_valid(dataset, header, window, values)
        if "alpha" in self.roles:
            valid &= dataset.read(self.roles.index("alpha") + 1, window=window) > 0
        return values, valid


@dataclasses.dataclass(frozen=True)
class Imagery:
    mosaic: Mosaic
    colours: list[ColourLayout]

    @classmethod
    def open(
        cls,
        paths: Paths,
        pixel_size: float,
        bands: Sequence[str] = RGB,
        *,
        roles: str | Sequence[str] | None = None,
        crs: str | None = None,
        progress: Progress = SILENT,
    ) -> Imagery:
        """`bands` are what `read` gives. `roles` name the files' bands, and are guessed if not given."""
        headers = read_headers(paths, crs, progress)
        named = given_roles(roles) if roles else None
        colours = {
            layout: colours_of(some, tuple(bands), named) for layout, some in by_layout(headers).items()
        }
        return cls(Mosaic(headers, colours, pixel_size, Resampling.cubic, progress), list(colours.values()))

    def read(self, grid: Grid, progress: Progress = SILENT) -> Pixels:
        """Bytes (bands, rows, columns), and where they are valid."""
        return self.mosaic.read(grid, progress)

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(colours.doubt for colours in self.colours if colours.doubt))

    def describe(self) -> dict[str, Any]:
        """What shaped the reading, for the run's record."""
        first = self.colours[0]
        stretch = dataclasses.asdict(first.stretches[0]) if first.stretches else None
        return {"bands": list(first.roles), "stretch": stretch}


@functools.lru_cache(maxsize=16)
def colours_of(
    headers: tuple[Header, ...], wanted: tuple[str, ...], roles: tuple[str, ...] | None
) -> ColourLayout:
    first = headers[0]
    if first.layout.colours[0] == "palette":
        _require(wanted, RGB, first)
        return ColourLayout(RGB, wanted)
    if roles and len(roles) > first.layout.count:
        raise ForestLensError(
            "{count} band roles are given, but {path} has {other_count} bands; give one role for each band.",
            count=len(roles),
            path=first.path,
            other_count=first.layout.count,
        )
    is_bytes = first.layout.dtype == "uint8"
    pixels = sample(headers, 16 if is_bytes and first.layout.count == 3 else 144)
    guessed = not (roles or any(first.layout.descriptions))
    roles = roles or guess_roles(first, pixels)
    _require(wanted, roles, first)
    pixels = pixels[: len(roles)]
    if "alpha" in roles:
        pixels = pixels[:, pixels[roles.index("alpha")] > 0]
    visible = pixels[[roles.index(role) for role in RGB if role in roles] or [0]]
    return ColourLayout(
        roles,
        wanted,
        stretches=() if is_bytes else _stretches(wanted, visible, pixels[[role == "nir" for role in roles]]),
        fills=collars.fills(headers),
        doubt=_doubt(visible, guessed and roles[0] == "nir"),
    )


def _stretches(wanted: Sequence[str], visible: np.ndarray, infrared: np.ndarray) -> tuple[Stretch, ...]:
    """Raw infrared is several times brighter than the colours, so it has a stretch of its own."""
    common = Stretch.fitted(visible)
    return tuple(Stretch.fitted(infrared) if role == "nir" and common.low else common for role in wanted)


def _doubt(visible: np.ndarray, reordered: bool) -> str:
    if reordered:
        return later(
            "The bands were read as infrared, red, green and blue; set the band roles if that is wrong."
        )
    if len(visible) == 3 and looks_false_colour(visible):
        return later(
            "The imagery looks like false-colour infrared, which the model will misread; use "
            "true-colour imagery, or set the band roles."
        )
    return ""


def _require(wanted: Sequence[str], roles: Sequence[str], header: Header) -> None:
    if missing := [later("near-infrared") if role == "nir" else role for role in wanted if role not in roles]:
        raise ForestLensError(
            "The model needs a {missing} band, and {path} has only {roles}; choose other imagery or "
            "another model, or set the band roles.",
            missing=missing[0],
            path=header.path,
            roles=", ".join(roles),
        )

"""The jobs that download data."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypedDict

from ..text import later
from .declaration import Job, JobOutput, Offered, option
from .kinds import (
    BoundingBox,
    FilePath,
    InputFolder,
    OneOf,
    OutputFolder,
    OutputRaster,
    SomeOf,
    Switch,
    Text,
    WholeNumber,
)

_PRODUCTS = {"image": later("Aerial imagery"), "dem": later("Terrain"), "height": later("Vegetation heights")}


class FetchedLayer(TypedDict):
    path: str
    title: str
    years: list[int]
    credit: str


class FetchResult(TypedDict):
    out: str
    km2: float
    bytes: int
    free_bytes: int
    layers: dict[str, FetchedLayer]
    warnings: list[str]


def _layer(role: str) -> JobOutput:
    return JobOutput(
        role.upper(), _PRODUCTS[role], "raster", lambda result: result["layers"].get(role, {}).get("path")
    )


@dataclass(frozen=True)
class FetchJob(Job[FetchResult]):
    NAME, TITLE = "fetch", later("Get swisstopo data")
    HELP = later(
        "Downloads SWISSIMAGE (about 50 MB for each km²) and, if you wish, the swissALTI3D terrain and the forest "
        "inventory's vegetation heights, for an area in Switzerland or Liechtenstein.\nThe data is free. Whatever "
        "you make from it must name its source, ©swisstopo."
    )
    OUTPUTS = tuple(map(_layer, _PRODUCTS))

    provider: str = option(
        "Provider",
        "Who has the data",
        OneOf(["swisstopo"]),
        "swisstopo",
        flag="PROVIDER",
        offered=Offered.COMMAND,
    )
    bounds: Sequence[float] = option(
        "Extent", "Whole tiles of 1 km² are fetched", BoundingBox(), required=True, parameter="EXTENT"
    )
    bounds_crs: str | None = option(
        "Coordinate system of the extent", "LV95 or degrees, if left out", Text(), offered=Offered.COMMAND
    )
    products: Sequence[str] | None = option(
        "Products", "Imagery and terrain, if left out", SomeOf(_PRODUCTS), offered=Offered.COMMAND
    )
    with_dem: bool = option(
        "Terrain (swissALTI3D)", "The published Swiss models need it", Switch(), True, offered=Offered.IN_QGIS
    )
    with_height: bool = option(
        "Vegetation heights",
        "The forest inventory's height model, to map from or to adapt a model with",
        Switch(),
        offered=Offered.IN_QGIS,
    )
    year: int | None = option(
        "Year", "The nearest edition of each tile is taken; the newest, if left out", WholeNumber(1900, 2100)
    )
    cache: FilePath | None = option(
        "Folder for the tiles",
        "Give the same one each time, and no tile is downloaded twice",
        InputFolder(),  # it is only added to, and several fetches may share it
        advanced=True,
    )
    dry_run: bool = option(
        "Download nothing", "Only tell how much it would be", Switch(), offered=Offered.COMMAND
    )
    out: FilePath = option("Folder", "Where the data is kept", OutputFolder(), required=True)

    @property
    def roles(self) -> list[str]:
        return list(
            dict.fromkeys(
                self.products or ["image", *["dem"] * self.with_dem, *["height"] * self.with_height]
            )
        )


class SampleResult(TypedDict):
    out: str
    credit: str


@dataclass(frozen=True)
class SampleJob(Job[SampleResult]):
    NAME, TITLE, OFFERED = "sample", later("Get a sample image"), Offered.COMMAND
    HELP = later("Downloads an image of 230 × 247 m, which shows a forest edge in Yellowstone.")

    out: FilePath = option("Aerial imagery", "The file to write", OutputRaster(), required=True)

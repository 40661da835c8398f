"""Options that several jobs have: groups to inherit from, and single ones to assign."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypedDict

from ..card import SUFFIX
from ..companions import required_starter_model
from ..text import later
from .declaration import Offered, advanced, option, options_of, rare
from .kinds import (
    AreaPolygons,
    BoundingBox,
    CrsName,
    FilePath,
    FilePaths,
    InputModel,
    InputPointClouds,
    InputRasters,
    InputRun,
    Number,
    OneOf,
    OutputFile,
    OutputFolder,
    Text,
    WholeNumber,
)

GUESSED = later("Guessed")
SEED = WholeNumber(0, 2**32 - 1)


def run_option(**more: Any) -> Any:
    return option(
        "Map (its folder)",
        "The folder of a finished map, which holds run.json",
        InputRun(),
        **{"required": True, "flag": "RUN", **more},
    )


def new_folder_option() -> Any:
    return option(
        "Folder for the new map",
        "A new or empty folder. A map is never overwritten.",
        OutputFolder(),
        required=True,
    )


def band_roles_option() -> Any:
    return advanced("Band roles", "Such as nir,red,green,blue. They are guessed if left out.", Text())


def height_unit_option() -> Any:
    return advanced("Unit of the heights", "m, dm, cm, mm or ft. It is guessed if left out.", Text())


def crs_option() -> Any:
    return rare("Coordinate system", "For files that name none, such as EPSG:2056", CrsName())


def device_option() -> Any:
    return rare(
        "Run on",
        "A graphics card is used if there is one, unless you choose the processor",
        OneOf(("auto", "cpu", "cuda", "mps")),
        "auto",
    )


def minutes_option(usual: float) -> Any:
    return option("Minutes", "How long to train", Number(0.001, 1e6), usual=usual)


def trained_model_option(method: str) -> Any:
    return option("Model", "Your own model. The starter model, if left out.", InputModel(method=method))


@dataclass(frozen=True)
class HeightInputs:
    """Where measured heights come from, for `map`, `estimate`, `adapt` and `stands`."""

    height: FilePaths = option(
        "Canopy height model", "The height of the vegetation above the ground", InputRasters(holds="heights")
    )
    surface: FilePaths = advanced(
        "Surface model",
        "The heights are above sea level, so the terrain has to be subtracted",
        InputRasters(),
    )
    points: FilePaths = advanced(
        "Lidar points", "LAS, LAZ or COPC files, or a folder of them", InputPointClouds()
    )
    dem: FilePaths = advanced(
        "Terrain",
        "The ground's altitude: for a surface model, for points with no ground class, or for a model that takes it",
        InputRasters(),
    )
    height_unit: str | None = height_unit_option()
    height_gaps: str | None = advanced(
        "Gaps in the heights",
        "What pixels without a value are. It is guessed if left out.",
        OneOf({"ground": later("Ground"), "no-data": later("No data")}, GUESSED),
    )
    crs: str | None = crs_option()


@dataclass(frozen=True)
class AreaOptions:
    bounds: Sequence[float] | None = option(
        "Extent", "All of the layer, if left out", BoundingBox(), parameter="EXTENT"
    )
    bounds_crs: str | None = option(
        "Coordinate system of the extent",
        "Such as EPSG:4326. That of the input, if left out.",
        Text(),
        offered=Offered.COMMAND,
    )
    polygons: str | Sequence[str] | None = option(
        "Only inside these polygons", "The rest is left blank", AreaPolygons(), offered=Offered.OUTSIDE_DOCK
    )


@dataclass(frozen=True)
class CompanionMapping(AreaOptions):
    """What mapping shrubs, species and patterns have in common."""

    crs: str | None = crs_option()
    device: str = device_option()
    tile: int | None = rare("Tile size", "In pixels. Smaller tiles need less memory.", WholeNumber(16, 4096))
    out: FilePath = new_folder_option()

    def __post_init__(self) -> None:
        super().__post_init__()  # type: ignore[misc]
        for name, declared in options_of(type(self)).items():
            if isinstance(declared.kind, InputModel) and getattr(self, name) is None:
                object.__setattr__(self, name, str(required_starter_model(declared.kind.method)))


@dataclass(frozen=True)
class NewModel:
    name: str | None = rare("Model's name", "That of its file, if left out", Text())
    out: FilePath = option("New model", "The file to write", OutputFile(SUFFIX), required=True)


@dataclass(frozen=True)
class TrainingBudget:
    """A job assigns `minutes` anew, with its own usual time."""

    minutes: float | None = minutes_option(10)
    steps: int | None = rare(
        "Steps", "In place of minutes, so that a training repeats exactly", WholeNumber(1, 10**9)
    )
    seed: int = rare("Seed", "Another seed gives other random choices", SEED, 0)
    device: str = device_option()

    @property
    def time_budget(self) -> float | None:
        """In minutes. None if only the steps count."""
        neither = self.minutes is None and self.steps is None
        return options_of(type(self))["minutes"].usual if neither else self.minutes


class LearningCurves(TypedDict):
    """Pairs of step and value."""

    loss: list[list[float]]
    validation: list[list[float]]


class TrainingResult(LearningCurves):
    model: FilePath
    card: dict[str, Any]
    warnings: list[str]


class CompanionMapResult(TypedDict):
    """The folder, and the record that lies in it."""

    folder: FilePath
    format_version: int
    forestlens: str
    warnings: list[str]

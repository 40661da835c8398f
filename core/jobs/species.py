"""The jobs that learn and map tree species."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TypedDict

from ..species import EXPLANATIONS, METHOD, MINUTES, PATCH_SIZE, THRESHOLD, score_lines
from ..text import later
from .declaration import Job, JobOutput, advanced, option
from .groups import (
    CompanionMapping,
    CompanionMapResult,
    NewModel,
    TrainingBudget,
    TrainingResult,
    band_roles_option,
    crs_option,
    minutes_option,
    trained_model_option,
)
from .kinds import (
    Column,
    FilePath,
    FilePaths,
    InputFile,
    InputFolder,
    InputRasters,
    InputRun,
    InputVectors,
    Number,
    OneOf,
    Switch,
    Text,
    WholeNumber,
)


@dataclass(frozen=True)
class SpeciesTrainJob(TrainingBudget, NewModel, Job[TrainingResult]):
    NAME, COMMAND, TITLE = "species_train", "species train", later("Tree species: train a model")
    HELP = later(
        "Learns tree species from labels for whole stands or images; no single tree need be marked. Give either "
        "imagery with stands and their species field, or a folder of small images with a table.\nThe scores on "
        "ground kept out of training are written to the log and kept in the model."
    )

    image: FilePaths = option(
        "Imagery", "Aerial imagery with pixels of 0.5 m or finer", InputRasters(holds="imagery")
    )
    stands: FilePath | None = option("Stands", "Polygons, each with its main species", InputVectors())
    field: str | None = option("Species", "The field that names the main species", Column("stands"))
    folder: FilePath | None = option("Images", "A folder of small images, of up to 128 m", InputFolder())
    labels: FilePath | None = option("Table", "A table of each image's name and its species", InputFile())
    minutes: float | None = minutes_option(MINUTES)
    patch_size: int = advanced(
        "Size of the squares",
        "The side of the squares that it learns from; a multiple of 4",
        WholeNumber(8, 128, 4, "m", multiples_only=True),
        PATCH_SIZE,
    )
    pixel_size: float | None = advanced(
        "Pixel size", "Only for images that are not georeferenced", Number(0, 100, 0.05, "m")
    )
    classes: str | None = advanced(
        "Class columns", "The table's columns of classes, such as pine,oak", Text()
    )
    bands: str | None = band_roles_option()
    nir: bool = advanced("Use near infrared too", "The model then needs that band wherever it maps", Switch())
    crs: str | None = crs_option()

    @staticmethod
    def in_words(result: TrainingResult) -> list[str]:
        return score_lines(result["card"])


class SpeciesClass(TypedDict):
    code: int
    name: str
    area_ha: float
    heat: str
    """The name of its heat map's file."""


class SpeciesMapResult(CompanionMapResult):
    model: dict[str, str]
    image: list[str]
    within: str | None
    trees_only: bool
    method: str
    seeds: int
    threshold: float
    classes: list[SpeciesClass]


def _heat_maps(result: SpeciesMapResult) -> list[str]:
    return [str(Path(result["folder"], entry["heat"])) for entry in result["classes"]]


@dataclass(frozen=True)
class SpeciesMapJob(CompanionMapping, Job[SpeciesMapResult]):
    NAME, COMMAND, TITLE = "species_map", "species map", later("Tree species: map")
    HELP = later(
        "Maps tree species on a 1 m grid, with a heat map for each. The starter model tells conifers from "
        "broadleaves, wherever there are trees.\nA model of your own gives every pixel one of its classes, so "
        "confine its map to the trees or to a mapped forest unless open ground is a class."
    )
    OUTPUTS = (
        JobOutput(
            "SPECIES", later("Tree species"), "raster", lambda result: Path(result["folder"], "species.tif")
        ),
        JobOutput("HEAT", later("Heat maps"), "rasters", _heat_maps),
    )

    model: FilePath = trained_model_option(METHOD)
    image: FilePaths = option(
        "Imagery",
        "Imagery like that which the model learned from. The starter model needs summer, and 0.5 m or finer.",
        InputRasters(holds="imagery"),
        required=True,
    )
    within: FilePath | None = option(
        "Only in the mapped forest",
        "Leave out all that a finished map calls non-forest",
        InputRun(),
        parameter="RUN",
    )
    trees_only: bool = option(
        "Only where there are trees",
        "Leave out gaps, roads and all else where the imagery shows no tree of 3 m. Some trees are missed. "
        "The starter model always does so.",
        Switch(),
    )
    method: str = advanced(
        "Method",
        "How the model's verdict on a square of ground is traced to its pixels",
        OneOf(EXPLANATIONS),
        "sem",
    )
    seeds: int = advanced(
        "Example pixels",
        "For the method of similar pixels: how many are taken as examples of a class",
        WholeNumber(1, 100),
        10,
    )
    threshold: float = advanced(
        "Threshold",
        "The likelihood above which a square of ground holds a class. Lower it to see more of the rare ones.",
        Number(0, 1, 0.05),
        THRESHOLD,
    )
    bands: str | None = band_roles_option()

    @staticmethod
    def in_words(result: SpeciesMapResult) -> list[str]:
        return [f"{entry['name']}: {entry['area_ha']:.2f} ha" for entry in result["classes"]]

"""The jobs that tell trees from shrubs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, TypedDict

from ..shrubs import checking, design
from ..shrubs.classes import LEGEND, METHOD, NAMES
from ..shrubs.rules import WeakRules
from ..text import later
from .declaration import Job, JobOutput, Offered, advanced, option, rare
from .groups import (
    AreaOptions,
    CompanionMapping,
    CompanionMapResult,
    NewModel,
    TrainingBudget,
    TrainingResult,
    band_roles_option,
    crs_option,
    height_unit_option,
    minutes_option,
    new_folder_option,
    trained_model_option,
)
from .kinds import (
    Column,
    CrsName,
    FilePath,
    FilePaths,
    InputFolder,
    InputRasters,
    InputVectors,
    Number,
    OneOf,
    OutputVectors,
    Text,
    WholeNumber,
)


def _image_option(required: bool) -> Any:
    return option(
        "Imagery",
        "Four bands with near infrared, or true colour",
        InputRasters(holds="imagery"),
        required=required,
    )


def _infrared_option() -> Any:
    return option(
        "Infrared", "Only beside true colour: the false-colour image, or the infrared band", InputRasters()
    )


def _height_option(required: bool) -> Any:
    return option(
        "Heights",
        "A canopy height model for part of the imagery",
        InputRasters(holds="heights"),
        required=required,
    )


def _shrub_map_option() -> Any:
    return option(
        "Shrub map",
        "A map of trees and shrubs, or the examples made from heights",
        InputRasters(many=False, holds="shrubs"),
        required=True,
        flag="MAP",
    )


@dataclass(frozen=True)
class ExampleRules:
    """The fields of `WeakRules`."""

    ndvi: float = advanced(
        "Least greenness (NDVI)",
        "What is less green than this is neither tree nor shrub",
        Number(-1, 1, 0.02),
        WeakRules.ndvi,
    )
    shrub_height: float = advanced(
        "Shrubs from", "What is lower is other ground", Number(0.01, 20, 0.05, "m"), WeakRules.shrub_height
    )
    tree_height: float = advanced(
        "Trees above", "What is taller is a tree", Number(0.1, 30, 0.25, "m"), WeakRules.tree_height
    )
    buffer: float = advanced(
        "Widen trees by",
        "So that the low rim of a crown is not taken for a shrub. Try 0.5 m.",
        Number(0, 5, 0.25, "m"),
        WeakRules.buffer,
    )
    discs: float = advanced(
        "Discs at treetops",
        "Adds a disc to each treetop, with this share of its height as the radius. Try 0.25.",
        Number(0, 1, 0.05),
        WeakRules.discs,
    )


@dataclass(frozen=True)
class _ExampleReading:
    pixel_size: float | None = advanced(
        "Pixel size",
        "Of the labels and the map. Finer is slower.",
        OneOf({size: f"{size:g} m" for size in design.PIXEL_SIZES}, later("As the recipe has it")),
    )
    bands: str | None = band_roles_option()
    height_unit: str | None = height_unit_option()
    crs: str | None = crs_option()


class _ShrubRaster(CompanionMapResult):
    map: FilePath
    image: list[str]
    infrared: list[str]
    areas_ha: dict[str, float]


class ShrubLabelsResult(_ShrubRaster):
    rules: dict[str, float]
    height: list[str]


class ShrubMapResult(_ShrubRaster):
    model: dict[str, str]


def _hectares(name: str, label: str) -> JobOutput:
    return JobOutput(f"{name.upper()}_HA", label, "hectares", lambda result: result["areas_ha"][name])


_MAP_OUTPUTS = (
    JobOutput("SHRUBS", later("Trees and shrubs"), "raster", lambda result: result["map"]),
    *(_hectares(name, entry.name) for name, entry in zip(NAMES, LEGEND)),
)


@dataclass(frozen=True)
class ShrubsLabelsJob(AreaOptions, ExampleRules, _ExampleReading, Job[ShrubLabelsResult]):
    NAME, COMMAND, TITLE = "shrubs_labels", "shrubs labels", later("Trees and shrubs: preview the examples")
    HELP = later(
        "Labels what is green as a shrub or a tree by its height. These are the examples that a model would learn "
        "from, so look at them on the imagery before you train."
    )
    OUTPUTS = _MAP_OUTPUTS

    image: FilePaths = _image_option(required=True)
    infrared: FilePaths = _infrared_option()
    height: FilePaths = _height_option(required=True)
    out: FilePath = new_folder_option()

    @staticmethod
    def in_words(result: ShrubLabelsResult) -> list[str]:
        return [checking.area_line(result["areas_ha"])]


@dataclass(frozen=True)
class ShrubsTrainJob(ExampleRules, _ExampleReading, TrainingBudget, NewModel, Job[TrainingResult]):
    NAME, COMMAND, TITLE = "shrubs_train", "shrubs train", later("Trees and shrubs: train a model")
    HELP = later(
        "Trains a network to tell trees from shrubs, on examples that it makes itself from greenness and height. Give "
        "imagery with heights for part of it, or a folder of training data.\nThe paper's recipe runs all its "
        "epochs, whatever the minutes, and needs a graphics card."
    )

    image: FilePaths = _image_option(required=False)
    infrared: FilePaths = _infrared_option()
    height: FilePaths = _height_option(required=False)
    data: FilePath | None = rare(
        "Folder of training data", "NAME_rgb.tif, NAME_nir.tif and NAME_height.tif", InputFolder()
    )
    minutes: float | None = minutes_option(design.DEFAULT_MINUTES)
    network: str = advanced(
        "Network", "KrakonosNet is a U-Net that overfits less", OneOf(design.NETWORKS), design.Design.network
    )
    recipe: str = advanced(
        "Recipe",
        "The paper's takes days without a graphics card, whatever the minutes",
        OneOf({"laptop": later("For a laptop"), "paper": later("As in the paper")}),
        "laptop",
    )
    width: int | None = advanced(
        "Width", "Half the width is about three times as quick", WholeNumber(*design.WIDTHS, 4)
    )

    @staticmethod
    def in_words(result: TrainingResult) -> list[str]:
        return [design.training_line(result["card"])]


@dataclass(frozen=True)
class ShrubsMapJob(CompanionMapping, Job[ShrubMapResult]):
    NAME, COMMAND, TITLE = "shrubs_map", "shrubs map", later("Trees and shrubs: map")
    HELP = later(
        "Maps trees and shrubs from aerial imagery. The starter model needs only true colour; a model that you "
        "have trained needs near infrared too. No heights are needed."
    )
    OUTPUTS = _MAP_OUTPUTS

    model: FilePath = trained_model_option(METHOD)
    image: FilePaths = _image_option(required=True)
    infrared: FilePaths = _infrared_option()
    bands: str | None = band_roles_option()

    @staticmethod
    def in_words(result: ShrubMapResult) -> list[str]:
        return [checking.area_line(result["areas_ha"])]


class ShrubSampleResult(TypedDict):
    out: FilePath
    layer: str
    points: dict[str, int]


@dataclass(frozen=True)
class ShrubsSampleJob(Job[ShrubSampleResult]):
    NAME, COMMAND, TITLE = "shrubs_sample", "shrubs sample", later("Trees and shrubs: draw points to check")
    HELP = later(
        "Draws random points on a shrub map, as many in each class. Fill in their field “reference” with what "
        "you see in the imagery or in the field, and then score the map."
    )

    map: FilePath = _shrub_map_option()
    count: int = option(
        "Points", "300 give the accuracy to within about 5 %", WholeNumber(len(NAMES), 100_000, 30), 300
    )
    seed: int = rare("Seed", "Another seed gives other points", WholeNumber(), 0)
    out: FilePath = option("Points to check", "A GeoPackage", OutputVectors(geometry="point"), required=True)


class ShrubScoreResult(TypedDict):
    checked: int
    unchecked: int
    outside: int
    by_points: dict[str, Any]
    by_area: dict[str, Any] | None
    warnings: list[str]


def _score(key: str, label: str) -> JobOutput:
    return JobOutput(key.upper(), label, "number", lambda result: result["by_points"][key])


@dataclass(frozen=True)
class ShrubsScoreJob(Job[ShrubScoreResult]):
    NAME, COMMAND, TITLE = "shrubs_score", "shrubs score", later("Trees and shrubs: score a map")
    HELP = later(
        "Compares a shrub map with points whose true class you have filled in. The outputs count every point "
        "alike; the log also has each class, and the scores weighted by area."
    )
    OUTPUTS = (
        _score("accuracy", later("Accuracy")),
        _score("mean_iou", later("Mean IoU")),
        _score("mean_f1", later("Mean F1")),
    )

    map: FilePath = _shrub_map_option()
    points: FilePath = option(
        "Points",
        "The points that you have checked",
        InputVectors(geometry="point", layer_option="layer"),
        required=True,
        flag="FILE",
    )
    layer: str | None = option("Layer", "If the file has several", Text(), offered=Offered.COMMAND)
    field: str = option("True class", "It holds other, shrub or tree", Column("points"), checking.FIELD)
    crs: str | None = rare(
        "CRS of the coordinates", "For points that name none. That of the map, if left out.", CrsName(False)
    )

    @staticmethod
    def in_words(result: ShrubScoreResult) -> list[str]:
        return checking.score_lines(result)

"""The jobs that learn and map natural (or protected) and human-made patterns."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypedDict

from .. import patterns
from ..classes import Entry
from ..text import later, tr
from .declaration import Job, JobOutput, Offered, advanced, option
from .groups import (
    GUESSED,
    CompanionMapping,
    CompanionMapResult,
    NewModel,
    TrainingBudget,
    TrainingResult,
    crs_option,
    minutes_option,
    trained_model_option,
)
from .kinds import (
    FilePath,
    FilePaths,
    InputFolder,
    InputRasters,
    InputVectors,
    Number,
    OneOf,
    Text,
    WholeNumber,
)

_OFFSETS = OneOf((0, 1000), GUESSED, otherwise=int)
_WHY_AN_OFFSET = later(
    "Since January 2022, Sentinel-2 adds 1000 to every value. Some providers take it out again."
)


@dataclass(frozen=True)
class _SceneReading:
    bands: str | None = advanced(
        "Band names", "The scene's bands in their order, such as B4,B3,B2,B8", Text()
    )
    offset: int | None = advanced("Offset", _WHY_AN_OFFSET, _OFFSETS)


@dataclass(frozen=True)
class PatternsTrainJob(_SceneReading, TrainingBudget, NewModel, Job[TrainingResult]):
    NAME, COMMAND, TITLE = "patterns_train", "patterns train", later("Landscape patterns: train a model")
    HELP = later(
        "Learns how protected land differs from built and farmed land in Sentinel-2. Give either a scene with "
        "polygons of both kinds, or a folder of small images for each kind.\nThe accuracy on ground that it "
        "has not seen is written to the log and kept in the model."
    )
    OUTPUTS = (
        JobOutput(
            "ACCURACY",
            later("Accuracy on ground that it has not seen"),
            "number",
            lambda result: result["card"]["scores"]["test"]["accuracy"],
        ),
    )

    image: FilePaths = option(
        "Scene", "Sentinel-2 without clouds, with 10, 4 or 3 bands", InputRasters(holds="satellite")
    )
    # Without a scene, these two take folders of patches as well. QGIS needs other controls for those.
    protected: FilePaths = option(
        "Protected", "Polygons of reserves and national parks", InputVectors(many=True)
    )
    human: FilePaths = option("Human-made", "Polygons of built and farmed land", InputVectors(many=True))
    protected_folder: FilePath | None = option(
        "Protected images", "A folder of images of protected land", InputFolder(), offered=Offered.IN_QGIS
    )
    human_folder: FilePath | None = option(
        "Human-made images",
        "A folder of images of built and farmed land",
        InputFolder(),
        offered=Offered.IN_QGIS,
    )
    minutes: float | None = minutes_option(patterns.MINUTES)
    band_count: int | None = advanced(
        "Bands",
        "The model needs these bands wherever it maps",
        OneOf(
            {10: "10", 4: later("4: colour and infrared"), 3: later("3: colour")},
            later("As many as there are"),
        ),
    )
    patch_size: int = advanced(
        "Patch size",
        "The side of the squares that it learns from, in pixels of 10 m; a multiple of 16",
        WholeNumber(32, 256, 16, multiples_only=True),
        patterns.PATCH_SIZE,
    )
    network: str = advanced(
        "Network",
        "The paper's is larger, needs several times as long, and may colour edges more than areas",
        OneOf({"compact": later("Compact"), "paper": later("As in the paper")}),
        "compact",
    )
    crs: str | None = crs_option()

    @staticmethod
    def in_words(result: TrainingResult) -> list[str]:
        return patterns.score_lines(result["card"])


class SceneUsed(TypedDict):
    files: list[str]
    kind: str
    offset: float


class PatternsMapResult(CompanionMapResult):
    model: dict[str, str]
    green: str
    method: str
    least_density: float
    bands: list[str]
    image: SceneUsed
    before: SceneUsed | None
    areas_ha: dict[str, list[float]]


def areas_shown(result: PatternsMapResult) -> list[tuple[Entry, float]]:
    """The hectares of each step of the change, or with one date of the patterns."""
    legends, areas = patterns.LEGENDS[result["green"]], result["areas_ha"]
    if "change" in areas:
        return list(zip(legends.changes, areas["change"]))
    return list(zip(legends.patterns, areas["patterns"]))


def _file(name: str, file: str, label: str, kind: Any) -> JobOutput:
    return JobOutput(
        name.upper(),
        label,
        kind,
        lambda result: path if (path := Path(result["folder"], file)).exists() else None,
    )


@dataclass(frozen=True)
class PatternsMapJob(_SceneReading, CompanionMapping, Job[PatternsMapResult]):
    NAME, COMMAND, TITLE = "patterns_map", "patterns map", later("Landscape patterns: map")
    HELP = later(
        "Maps where a Sentinel-2 scene looks like natural land (green) and where like built or farmed land "
        "(purple). With your own model, green is like your examples. Grey is too unlike the training data to be "
        "judged. With an earlier scene, it maps the change too.\nThe map shows a resemblance, not legal status or "
        "ecological value."
    )
    OUTPUTS = (
        *(_file(name, f"{name}.tif", title, "raster") for name, title in patterns.LAYERS.items()),
        _file("space", patterns.PICTURE, later("How the model sorts the land"), "file"),
    )

    model: FilePath = trained_model_option(patterns.METHOD)
    image: FilePaths = option(
        "Scene",
        "Sentinel-2 without clouds or snow. The starter model needs only its blue, green and red.",
        InputRasters(holds="satellite"),
        required=True,
    )
    before: FilePaths = option(
        "Earlier scene", "To see what has changed, choose one of the same season", InputRasters()
    )
    method: str = advanced(
        "Method",
        "How the model's verdict is traced to single pixels",
        OneOf(patterns.ATTRIBUTIONS),
        "gradcam",
    )
    least_density: float = advanced(
        "Grey below",
        "What training saw less often than this is grey; 1 is the average. Lower it to judge more.",
        Number(0, 100, 0.1),
        patterns.LEAST_DENSITY,
    )
    before_offset: int | None = advanced("Earlier offset", _WHY_AN_OFFSET, _OFFSETS)

    @staticmethod
    def in_words(result: PatternsMapResult) -> list[str]:
        return [f"{tr(entry.name)}: {area:.1f} ha" for entry, area in areas_shown(result)]

"""The jobs that make and score forest-type models."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypedDict

from ..card import FIGURES, NETWORKS, PUBLISHED_MODELS_URL, SUFFIX
from ..recipes import VARIANTS, variant_name
from ..text import later, tr
from .declaration import Job, JobOutput, Offered, advanced, option, rare
from .groups import (
    SEED,
    HeightInputs,
    LearningCurves,
    NewModel,
    TrainingBudget,
    TrainingResult,
    band_roles_option,
    crs_option,
    device_option,
    minutes_option,
)
from .kinds import (
    Assignments,
    FilePath,
    FilePaths,
    InputFile,
    InputFolder,
    InputModel,
    InputRasters,
    Number,
    OneOf,
    OutputFile,
    Switch,
    Text,
    WholeNumber,
)

_VARIANT = OneOf(VARIANTS, otherwise=variant_name)


def _parent_option() -> Any:
    return option(
        "Start from this model",
        "The bundled model, if left out",
        InputModel(),
        flag="--from",
        parameter="FROM",
    )


def _price_option() -> Any:
    return rare("Price of correcting", "Lower allows larger corrections", Number(0, 100, 0.1))


def _figure_lines(scores: Mapping[str, Mapping[str, float]]) -> list[str]:
    return [
        f"{part}: "
        + ", ".join(
            f"{tr(figure.label)} {figure.text(figures[key])}"
            for key, figure in FIGURES.items()
            if figures.get(key) is not None
        )
        for part, figures in scores.items()
    ]


@dataclass(frozen=True)
class ForestLabels:
    labels: FilePaths = advanced(
        "Forest map", "Known forest types: a raster, polygons, or a swissTLM3D delivery", InputFile(many=True)
    )
    label_field: str | None = advanced(
        "Type field", "The field that holds the forest type. Without one, every polygon is forest.", Text()
    )
    label_classes: Sequence[str] | None = advanced(
        "Meaning of the class codes",
        "Such as 7=OF. The classes are NF, OF, CF, SF, F (any forest) and skip.",
        Assignments(),
        flag="--label-class",
    )


class AdaptResult(LearningCurves):
    model: FilePath
    name: str
    better: bool
    before: dict[str, float]
    after: dict[str, float]
    warnings: list[str]


@dataclass(frozen=True)
class AdaptJob(HeightInputs, ForestLabels, TrainingBudget, NewModel, Job[AdaptResult]):
    NAME, TITLE = "adapt", later("Adapt to my area")
    HELP = later(
        "Trains a copy of a model on your own imagery, where you have measured heights. It is scored before and "
        "after, on ground that it never saw."
    )
    OUTPUTS = (
        JobOutput(
            "BETTER", later("Better than before (1 or 0)"), "number", lambda result: int(result["better"])
        ),
    )

    image: FilePaths = option(
        "Imagery", "Imagery like that which you will map", InputRasters(holds="imagery"), required=True
    )
    parent: FilePath | None = _parent_option()
    minutes: float | None = minutes_option(4)
    bands: str | None = band_roles_option()

    @staticmethod
    def in_words(result: AdaptResult) -> list[str]:
        return _figure_lines({tr("Before"): result["before"], tr("After"): result["after"]})


@dataclass(frozen=True)
class TrainJob(ForestLabels, TrainingBudget, NewModel, Job[TrainingResult]):
    NAME, TITLE = "train", later("Train a model")
    HELP = later(
        "Trains a model on imagery with measured vegetation heights. The folder holds pairs of NAME_rgb.tif and "
        "NAME_height.tif, either directly or in train and val.\nStarting from an existing model needs far less "
        "data and time. The scores on the held-out part are written to the log and kept in the model."
    )

    data: FilePaths = option(
        "Folder of training data",
        "Pairs of NAME_rgb.tif and NAME_height.tif",
        InputFolder(many=True),
        required=True,
    )
    parent: FilePath | None = option(
        "Start from this model",
        "If left out, the network starts untrained",
        InputModel(),
        flag="--from",
        parameter="FROM",
    )
    minutes: float | None = minutes_option(30)
    network: str | None = rare(
        "Network", "If left out, that of the model to start from, or else the compact one", OneOf(NETWORKS)
    )
    variant: str | None = rare("Variant", "One of the paper's", _VARIANT)
    terrain: bool = rare("Use terrain too", "The model then needs a terrain model wherever it maps", Switch())
    nir: bool = rare("Use near infrared too", "The model then needs that band wherever it maps", Switch())
    rate: float | None = rare(
        "Learning rate",
        "The highest that it reaches. It suits the network, if left out.",
        Number(1e-8, 1, 1e-4),
    )
    augment: float | None = rare(
        "Vary the imagery", "How hard its colours and sharpness are varied", Number(0, 1, 0.1)
    )
    lambda_corr: float | None = _price_option()
    as_published: bool = rare(
        "Train as the paper does",
        "The paper's network, with nothing added to the recipe that the paper describes",
        Switch(),
    )
    resume: bool = rare("Go on with a stopped training", "From the checkpoint beside the new model", Switch())
    crs: str | None = crs_option()

    @staticmethod
    def in_words(result: TrainingResult) -> list[str]:
        return _figure_lines(result["card"]["scores"])


class CorrectionResult(TypedDict):
    model: FilePath
    modes: list[dict[str, Any]]
    scores: dict[str, Any] | None


@dataclass(frozen=True)
class TrainCorrectionJob(Job[CorrectionResult]):
    NAME, TITLE = "train_correction", later("Learn the correction again")
    HELP = later(
        "Learns a model's correction again, from rasters of tree height, canopy density and known forest types. "
        "It needs no imagery."
    )

    data: FilePath = option(
        "Folder of training data",
        "NAME_th.tif, NAME_tcd.tif and NAME_labels.tif",
        InputFolder(),
        required=True,
    )
    parent: FilePath | None = _parent_option()
    lambda_corr: float | None = _price_option()
    steps: int | None = rare("Steps", "How long to train", WholeNumber(1, 10**9))
    seed: int = rare("Seed", "Another seed gives other random choices", SEED, 0)
    leave_one_out: bool = option("Score it", "By training without each tile in turn", Switch())
    crs: str | None = crs_option()
    out: FilePath = option("New model", "The file to write", OutputFile(SUFFIX), required=True)


class HeadlineScores(TypedDict, total=False):
    """Those that the data allows."""

    th_rmse: float
    th_bias: float
    tcd_rmse: float
    presence_agreement: float
    accuracy: float
    presence_accuracy: float


class EvaluateResult(HeadlineScores):
    model: str
    data: FilePath
    hectares: float
    overall: dict[str, Any]
    sources: dict[str, dict[str, Any]]
    plots: FilePath | None
    warnings: list[str]


def _figure(key: str) -> JobOutput:
    return JobOutput(key.upper(), FIGURES[key].label, "number", lambda result: result.get(key))


@dataclass(frozen=True)
class EvaluateJob(ForestLabels, Job[EvaluateResult]):
    NAME, TITLE = "evaluate", later("Score a model")
    HELP = later(
        "Scores a model against measured heights or known forest types, over all and for each source. A folder "
        "with train, val and test is scored on its test."
    )
    OUTPUTS = tuple(map(_figure, FIGURES))

    data: FilePath = option(
        "Folder", "Pairs of NAME_rgb.tif and NAME_height.tif", InputFolder(), required=True
    )
    model: FilePath | None = option("Model", "The bundled model, if left out", InputModel())
    crs: str | None = crs_option()
    device: str = device_option()
    plots: FilePath | None = option("Charts", "The scores, drawn as .png, .pdf or .svg", OutputFile(".png"))

    @staticmethod
    def in_words(result: EvaluateResult) -> list[str]:
        return _figure_lines({result["model"]: result})  # type: ignore[dict-item]


class ImportResult(TypedDict):
    model: FilePath
    card: dict[str, Any]


@dataclass(frozen=True)
class ImportModelJob(NewModel, Job[ImportResult]):
    NAME, TITLE, OFFERED = "import_model", later("Convert a checkpoint"), Offered.COMMAND
    HELP = later(
        "Converts a checkpoint of the paper's authors into a model file. Nothing in it is run. The published "
        "Swiss ones are linked from {address}"
    ).format(address=PUBLISHED_MODELS_URL)

    checkpoint: FilePath = option(
        "Checkpoint", "The authors' file", InputFile(suffix=".pt"), required=True, flag="CHECKPOINT"
    )
    variant: str | None = option("Variant", "If the file's name does not tell", _VARIANT)


class WarmUpResult(TypedDict):
    device: str
    device_warning: str
    python: str
    gdal: str
    torch: str
    numpy: str
    rasterio: str


@dataclass(frozen=True)
class WarmUpJob(Job[WarmUpResult]):
    NAME, OFFERED = "warm_up", Offered.NOWHERE

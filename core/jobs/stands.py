"""The job that measures stands."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypedDict

from ..stands.model import KIND, LEARNERS
from ..stands.record import TREETOP_LAYER
from ..stands.report import verdict
from ..text import later, tr
from .declaration import Job, JobOutput, Offered, advanced, option, rare
from .groups import SEED, HeightInputs
from .kinds import (
    Column,
    FilePath,
    InputModel,
    InputRun,
    InputVectors,
    Number,
    OneOf,
    OutputFile,
    OutputVectors,
    Text,
    Texts,
)


class StandsResult(TypedDict):
    out: FilePath
    treetop_file: FilePath
    report: FilePath | None
    model: FilePath | None
    stands: int
    treetops: int
    no_data_ha: float
    """Within the stands."""
    flags: dict[str, int]
    naturalness: dict[str, int] | None
    thresholds: dict[str, Any] | None
    study: dict[str, Any] | None
    warnings: list[str]


def _treetops(result: StandsResult) -> str:
    file = result["treetop_file"]
    return f"{file}|layername={TREETOP_LAYER}" if file == result["out"] else str(file)


@dataclass(frozen=True)
class _StandOptions:
    polygons: FilePath | None = option(
        "Stands", "The stands' outlines", InputVectors(layer_option="layer"), parameter="STANDS"
    )
    layer: str | None = option("Layer", "If the file has several", Text(), offered=Offered.COMMAND)
    run: FilePath | None = option(
        "Map (its folder)",
        "A finished map gives the stands or the heights, if those are left out. Each patch of one forest type "
        "is a stand.",
        InputRun(),
    )
    model: FilePath | None = option(
        "A saved model", "A model that you have trained", InputModel(suffix=".json", method=KIND)
    )
    label_field: str | None = option(
        "Labels",
        "The field that holds high or low, or 1 or 0. Leave a stand empty if you do not know.",
        Column("polygons"),
    )
    high: Sequence[str] | None = advanced(
        "High means", "Your own values for high naturalness, separated by semicolons", Texts()
    )
    learner: str = advanced("Classifier", "The report compares all three", OneOf(LEARNERS), "logistic")
    features: str | Sequence[str] | None = advanced(
        "Features",
        "The columns to learn from, such as THM for the mean canopy height. All eight, if left out.",
        Texts(),
    )
    square: float = advanced(
        "Squares", "Whole squares of this size are held out for the test", Number(100, 100_000, 10, "m"), 1280
    )
    seed: int = rare("Seed", "Another seed gives other random choices", SEED, 0)


@dataclass(frozen=True)
class StandsJob(HeightInputs, _StandOptions, Job[StandsResult]):
    NAME, TITLE = "stands", later("Stand structure and naturalness")
    HELP = later(
        "Measures eight features of each stand on a canopy height model, and finds the treetops.\nWith a field of "
        "labels it learns which stands are of high naturalness, and judges all. With a saved model it applies "
        "that. With neither, it only measures."
    )
    OUTPUTS = (
        JobOutput("TREETOPS", later("Treetops"), "vector", _treetops),
        JobOutput("COUNT", later("Number of stands"), "number", lambda result: result["stands"]),
    )

    out: FilePath = option("Stand structure", "A GeoPackage, or a CSV file", OutputVectors(), required=True)
    report: FilePath | None = option(
        "Report", "All cards, and the model's scores", OutputFile(".html", unasked=True)
    )
    save_model: FilePath | None = option("New model", "The file to write", OutputFile(".json"))

    def paths_written(self) -> list[Path]:
        out = Path(self.out)
        treetops = [out.with_name(f"{out.stem}_treetops.csv")] if out.suffix.lower() == ".csv" else []
        return [*super().paths_written(), *treetops]

    @staticmethod
    def in_words(result: StandsResult) -> list[str]:
        counts = tr("{stands} stands, {treetops} treetops.").format(**result)
        if result["no_data_ha"] >= 0.005:
            counts += " " + tr("No data: {area}.").format(area=f"{result['no_data_ha']:.2f} ha")
        return [counts, verdict(result["study"])] if result["study"] else [counts]

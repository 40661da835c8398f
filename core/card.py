"""What a model file says about itself. QGIS reads it too, so this needs only the standard library."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from .errors import ForestLensError
from .files import RESOURCES, check_version
from .json_text import parse_json
from .text import later

FORMAT_VERSION = 2
METADATA_KEY = "forestlens"
SUFFIX = ".safetensors"
BUNDLED_MODEL = RESOURCES / "models" / f"compact{SUFFIX}"
PUBLISHED_MODELS_URL = "https://github.com/thienanhng/ExplainableForestMapping"

NETWORKS = ("compact", "paper")
RGB = ("red", "green", "blue")
COVER_HEIGHTS = (0.5, 1.0, 2.0, 3.0, 5.0, 10.0)
RANGE_SHARE = 0.8
"""How often the true height should lie within a network's `th` ± `th_error`."""
_LARGEST_HEADER = 16 << 20


class Figure(NamedTuple):
    label: str
    pattern: str

    def text(self, value: float) -> str:
        return self.pattern.format(value)


FIGURES = {
    "hectares": Figure(later("Area scored"), "{:.1f} ha"),
    "th_rmse": Figure(later("Height error (RMSE)"), "{:.2f} m"),
    "th_bias": Figure(later("Height bias"), "{:+.2f} m"),
    "th_within_range": Figure(later("Share within the stated range"), "{:.2f}"),
    "tcd_rmse": Figure(later("Density error (RMSE)"), "{:.1f} %"),
    "presence_agreement": Figure(later("Forest or not, as the heights"), "{:.3f}"),
    "presence_accuracy": Figure(later("Forest or not, as the labels"), "{:.3f}"),
    "accuracy": Figure(later("Forest type, as the labels"), "{:.3f}"),
}
"""The scores on a card, which holds a set of them for each stretch of ground that it was scored on."""


@dataclasses.dataclass(frozen=True)
class ModelCard:
    """The first group of fields decides how the network is built; the rest is for people."""

    name: str
    network: str = "compact"
    bands: tuple[str, ...] = RGB
    terrain: bool = False
    black_box: bool = False
    single_task: bool = False  # a black box that chooses among four classes at once
    corrects: bool = False  # the network gives the image's share of the correction
    # The network gives `th_error` for each pixel. Not in the repr, by which a checkpoint knows its training.
    predicts_error: bool = dataclasses.field(default=False, repr=False)

    th_error: float | None = None  # typical validation errors near the thresholds, m and %
    tcd_error: float | None = None
    data: str = ""
    limits: tuple[str, ...] = ()
    licence: str = ""
    scores: Mapping[str, Mapping[str, float]] = dataclasses.field(default_factory=dict, hash=False)
    training: Mapping[str, Any] = dataclasses.field(default_factory=dict, hash=False)

    @property
    def pixel_size(self) -> float:
        return 0.5 if self.network == "compact" else 0.25

    @property
    def terrain_pixel_size(self) -> float:
        return 1.0 if self.network == "compact" else 0.5

    @property
    def cover_heights(self) -> tuple[float, ...]:
        """Empty where the network regresses TCD itself."""
        return COVER_HEIGHTS if self.network == "compact" else ()

    @property
    def typical_errors(self) -> tuple[float, float] | None:
        """The RMSE of TH in m and of TCD in %, as the card shows them first."""
        for key in ("tall_forest", "test", "held_out", "validation"):
            if {"th_rmse", "tcd_rmse"} <= (scores := self.scores.get(key, {})).keys():
                return scores["th_rmse"], scores["tcd_rmse"]
        return None

    def to_dict(self) -> dict[str, Any]:
        return dataclasses.asdict(self)

    @classmethod
    def from_dict(cls, content: Mapping[str, Any]) -> ModelCard:
        """Raises TypeError or ValueError if `content` is no card."""
        names = {field.name for field in dataclasses.fields(cls)}
        values: dict[str, Any] = {
            key: tuple(v) if isinstance(v, list) else v for key, v in content.items() if key in names
        }
        card = cls(**values)
        texts = (card.name, card.data, card.licence, *card.limits)
        numbers = [value for scores in dict(card.scores).values() for value in dict(scores).values()]
        numbers += [card.th_error or 0, card.tcd_error or 0]
        if not (
            card.network in NETWORKS
            and card.bands in (RGB, (*RGB, "nir"))
            and all(isinstance(text, str) for text in texts)
            and all(isinstance(number, (int, float)) for number in numbers)
        ):
            raise ValueError("a field has a value that no card has")
        return card


def read_metadata(path: str | Path) -> dict[str, Any]:
    """Our JSON in a safetensors file, which starts with the length of its header and the header."""
    path = Path(path)
    try:
        with path.open("rb") as file:
            start = file.read(8)
            length = int.from_bytes(start, "little")
            header = file.read(length) if length <= _LARGEST_HEADER else b""
        size = path.stat().st_size
    except OSError as error:
        raise ForestLensError(
            "The model {path} cannot be read ({strerror}); check the path.",
            path=path,
            strerror=error.strerror,
        ) from None
    if not header and start.startswith((b"PK", b"\x80")):
        raise ForestLensError(
            "{path} is a torch checkpoint, not a model file; import it on the Models tab.",
            path=path.name,
            flag="forestlens import-model",
        )
    try:
        entries = parse_json(header)
        metadata = dict(parse_json(entries.pop("__metadata__")[METADATA_KEY]))
        end = max((entry["data_offsets"][1] for entry in entries.values()), default=0)
        whole = size >= 8 + length + end
    except (ValueError, KeyError, TypeError, AttributeError, IndexError):
        raise ForestLensError(
            "{path} is not a ForestLens model; choose a file made by train, adapt or import-model.",
            path=path.name,
        ) from None
    check_version(metadata.get("format_version"), FORMAT_VERSION, path.name)
    if not whole:
        raise damaged(path)
    return metadata


def read_card(path: str | Path) -> ModelCard:
    metadata = read_metadata(path)
    refuse_companion(path, metadata)
    if "card" not in metadata:
        raise ForestLensError(
            "{path} holds only a run's correction; choose a whole model.", path=Path(path).name
        )
    try:
        return ModelCard.from_dict(metadata["card"])
    except (TypeError, ValueError, AttributeError):
        raise damaged(path) from None


def refuse_companion(path: str | Path, metadata: Mapping[str, Any]) -> None:
    if isinstance(companion := metadata.get("companion"), dict):
        method = companion.get("method")
        raise ForestLensError(
            "{path} is a {method} model, not a forest-type model; use it with that analysis, on the More tab.",
            path=Path(path).name,
            method=method,
            flag=f"forestlens {method} map",
        )


def damaged(path: str | Path) -> ForestLensError:
    return ForestLensError(
        "The model {path} is damaged or incomplete; copy or make it again.", path=Path(path).name
    )

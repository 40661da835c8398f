"""What the model file of a companion method (shrubs, species, patterns) says about itself.

QGIS reads it too, so this needs only the standard library.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from .card import BUNDLED_MODEL, SUFFIX, damaged, read_metadata
from .errors import ForestLensError

METADATA_ENTRY = "companion"


@dataclasses.dataclass(frozen=True)
class CompanionCard:
    method: str
    """The command that makes and applies the model, such as "species"."""
    name: str
    design: Mapping[str, Any]
    """What the method needs to build and feed its network: bands, classes, pixel size."""
    data: str = ""
    scores: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    training: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    limits: Sequence[str] = ()
    licence: str = ""
    """With the credits for the data. Only starter models have this and `limits`."""

    def to_dict(self) -> dict[str, Any]:
        return {**dataclasses.asdict(self), "limits": list(self.limits)}


def starter_model(method: str) -> Path | None:
    """The model that comes with ForestLens, if this method has one."""
    path = BUNDLED_MODEL.with_name(f"{method}{SUFFIX}")
    return path if path.is_file() else None


def required_starter_model(method: str) -> Path:
    if (path := starter_model(method)) is None:
        raise ForestLensError("There is no model yet; train one, or choose its file.", flag="--model")
    return path


def read_companion(path: str | Path, method: str) -> CompanionCard:
    """The card of a model for `method`. A model for anything else is refused."""
    metadata, file = read_metadata(path), Path(path).name
    if METADATA_ENTRY not in metadata:
        raise ForestLensError(
            "{file} is a forest-type model, not a {method} model; choose or train one for this analysis.",
            file=file,
            method=method,
        )
    try:
        content = metadata[METADATA_ENTRY]
        texts = {key: str(content[key]) for key in ("method", "name", "data")}
        tables = {key: dict(content[key]) for key in ("design", "scores", "training")}
        limits, licence = tuple(map(str, content.get("limits", ()))), str(content.get("licence", ""))
    except (KeyError, TypeError, ValueError):
        raise damaged(path) from None
    card = CompanionCard(**texts, **tables, limits=limits, licence=licence)  # type: ignore[arg-type]
    if card.method != method:
        raise ForestLensError(
            "{file} is a {method} model, not a {other_method} model; choose or train one for this analysis.",
            file=file,
            method=card.method,
            other_method=method,
        )
    return card

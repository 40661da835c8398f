"""What a layer of measured stands says about itself, so that its cards work in any project."""

from __future__ import annotations

import json
from typing import NamedTuple

from ..errors import ForestLensError
from ..files import check_version
from ..json_text import parse_json
from ..text import tr
from .model import NaturalnessModel, Values

FORMAT_VERSION = 1
LAYER, TREETOP_LAYER = "stands", "treetops"
METADATA_KEY = "FORESTLENS_STANDS"
"""Of the record, in the GeoPackage's metadata for the layer."""


class Record(NamedTuple):
    model: NaturalnessModel | None
    name_field: str | None
    """The user's column that tells the stands apart."""

    def name_of(self, stand: Values) -> str:
        name = stand.get(self.name_field or "") or stand["stand_no"]
        return tr("Stand {name}").format(name=f"{name:.0f}" if isinstance(name, float) else name)

    def to_text(self) -> str:
        model = self.model.to_dict() if self.model else None
        return json.dumps({"format_version": FORMAT_VERSION, "model": model, "name_field": self.name_field})

    @classmethod
    def from_text(cls, text: str, source: str) -> Record:
        try:
            content = parse_json(text)
            check_version(content["format_version"], FORMAT_VERSION, source)
            return cls(
                content["model"] and NaturalnessModel.from_dict(content["model"], source),
                content["name_field"],
            )
        except (ValueError, KeyError, TypeError):
            raise ForestLensError(
                "The record in {source} is damaged; measure the stands again.", source=source
            ) from None

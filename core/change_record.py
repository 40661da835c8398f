"""The folder that `change` writes: its codes, its styles and its record."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .classes import Entry
from .errors import ForestLensError
from .files import check_version
from .json_text import parse_json
from .text import Message, later, tr
from .vector_styles import categorised, channels, document, symbol, symbol_layer
from .version import __version__

CHANGE_VERSION = 1
RECORD_FILE, RASTER_FILE, PATCH_FILE, PATCH_LAYER = "change.json", "change.tif", "change.gpkg", "change"

GAIN, LOSS, DOUBTFUL_GAIN, DOUBTFUL_LOSS = 1, 2, 3, 4
CHANGE_KINDS = (
    Entry(0, later("No change found"), None),
    Entry(GAIN, later("Forest gained"), "#0072b2"),
    Entry(LOSS, later("Forest lost"), "#cc3399"),
    Entry(DOUBTFUL_GAIN, later("Doubtful gain"), "#a6d8f5"),
    Entry(DOUBTFUL_LOSS, later("Doubtful loss"), "#f5c2e0"),
)
LEGEND_ORDER = (LOSS, GAIN, DOUBTFUL_LOSS, DOUBTFUL_GAIN)
_IF_CERTAIN = {DOUBTFUL_GAIN: GAIN, DOUBTFUL_LOSS: LOSS}


@dataclasses.dataclass(frozen=True)
class SourceAgreement:
    """How two maps differ where nothing has changed."""

    shift_east_m: int
    shift_north_m: int
    """The earlier map is moved by these onto the later."""
    lean_m: float | None
    """By how much parts of it are still off. None if the crowns do not match at any shift."""
    height_ratio: float
    """The later heights of the same trees over the earlier."""
    noise: float | None
    """The standard deviation of the differences, as a share of the height. None without enough trees in both."""


@dataclasses.dataclass(frozen=True)
class ComparedRun:
    folder: str
    source: str
    model: str
    definition: str
    credits: list[str]


@dataclasses.dataclass(frozen=True)
class ChangeRecord:
    before: ComparedRun
    after: ComparedRun
    lost_ha: float
    gained_ha: float
    doubtful_lost_ha: float
    doubtful_gained_ha: float
    compared_ha: float
    patches: int
    tree_height_m: float
    smallest_area_m2: int
    smallest_width_m: int
    agreement: SourceAgreement
    warnings: list[str]

    @classmethod
    def open(cls, folder: Path) -> ChangeRecord:
        path = folder / RECORD_FILE
        try:
            content = parse_json(path.read_bytes())
            check_version(content["format_version"], CHANGE_VERSION, str(path))
            return cls.from_dict(content)
        except (OSError, ValueError, KeyError, TypeError):
            raise ForestLensError("{path} is missing or damaged; find the change again.", path=path) from None

    @classmethod
    def from_dict(cls, content: Mapping[str, Any]) -> ChangeRecord:
        values = {field.name: content[field.name] for field in dataclasses.fields(cls)}
        values |= {year: ComparedRun(**content[year]) for year in ("before", "after")}
        values["agreement"] = SourceAgreement(**content["agreement"])
        values["warnings"] = [Message.from_dict(each) for each in content["warning_templates"]]
        return cls(**values)

    def to_dict(self) -> dict[str, Any]:
        return {
            "format_version": CHANGE_VERSION,
            "forestlens": __version__,
            **dataclasses.asdict(self),
            "warning_templates": [text.to_dict() for text in self.warnings if isinstance(text, Message)],
        }

    def assumptions(self) -> list[str]:
        """What was left out and allowed for, in the user's language."""
        lines = [
            later(
                "{area:.2f} ha were compared. Changes smaller than {smallest} m² or narrower than about {width} m "
                "are left out.",
                area=self.compared_ha,
                smallest=self.smallest_area_m2,
                width=self.smallest_width_m,
            )
        ]
        agreement = self.agreement
        lines.append(
            later("No shift between the maps could be measured, so none is assumed.")
            if agreement.lean_m is None
            else later(
                "A shift of {shift:.0f} m is allowed for.",
                shift=math.hypot(agreement.shift_east_m, agreement.shift_north_m),
            )
        )
        if agreement.noise is not None:
            lines.append(
                later(
                    "The heights of standing trees differ by {bias:+d} % overall, with a noise of {noise:.0f} %.",
                    bias=round(100 * agreement.height_ratio - 100),
                    noise=100 * agreement.noise,
                )
            )
        return [tr(line) for line in lines]

    def areas(self) -> list[tuple[Entry, float]]:
        hectares = self.lost_ha, self.gained_ha, self.doubtful_lost_ha, self.doubtful_gained_ha
        return [(CHANGE_KINDS[code], area) for code, area in zip(LEGEND_ORDER, hectares)]


def patch_style() -> str:
    """The imagery shows through. What is doubtful has a dashed outline and a pale hatching."""
    entries, symbols = [CHANGE_KINDS[code] for code in LEGEND_ORDER], []
    for number, entry in enumerate(entries):
        doubtful, colour = entry.code in _IF_CERTAIN, channels(entry.colour)
        fill = symbol_layer(
            "SimpleFill",
            color=colour if doubtful else f"{colour.rpartition(',')[0]},70",
            style="b_diagonal" if doubtful else "solid",
            outline_color=channels(CHANGE_KINDS[_IF_CERTAIN.get(entry.code, entry.code)].colour),
            outline_style="dash" if doubtful else "solid",
            outline_width=0.4 if doubtful else 0.7,
        )
        symbols.append(symbol("fill", number, fill))
    return document(categorised("code", {entry.code: tr(entry.name) for entry in entries}, symbols))

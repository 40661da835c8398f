"""How a shrub network is built and fed. QGIS reads it too."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..card import damaged
from ..companions import CompanionCard, read_companion
from ..errors import ForestLensError
from ..text import tr
from .classes import METHOD

NETWORKS = {"krakonosnet": "KrakonosNet", "unet": "U-Net"}
TRUE_COLOUR = "compact"
"""The starter model's network, which needs no infrared. It is not one that users train."""
PAPER_WIDTHS = {"krakonosnet": 32, "unet": 64}
WIDTHS = (4, 64)
PIXEL_SIZES = (0.2, 0.25, 0.5, 1.0)
RECIPES = ("laptop", "paper")
DEFAULT_MINUTES = 10
POOLINGS = 4
_REACH = 112
"""Pixels: the networks' receptive field, rounded up to whole cells of their deepest level."""


@dataclasses.dataclass(frozen=True)
class Design:
    """The defaults suit a laptop."""

    network: str = "krakonosnet"
    width: int = 16
    """Feature maps at the first level. They double at each of the four below."""
    pixel_size: float = 0.5
    pair: bool = False
    """Six bands, as in the paper: a true-colour and a false-colour image. Else red, green, blue, infrared."""

    def __post_init__(self) -> None:
        if self.needs_infrared:
            _check_trainable(self.network)
        if not (isinstance(self.width, int) and WIDTHS[0] <= self.width <= WIDTHS[1]):
            raise ForestLensError(
                "The width cannot be {width}; choose a whole number from {widths} to {other_widths}.",
                width=self.width,
                widths=WIDTHS[0],
                other_widths=WIDTHS[1],
            )
        if self.pixel_size not in PIXEL_SIZES:
            raise ForestLensError(
                "The pixel size cannot be {pixel_size}; choose 0.2, 0.25, 0.5 or 1 m.",
                pixel_size=self.pixel_size,
            )

    @classmethod
    def chosen(cls, recipe: str, network: str, width: int | None, pixel_size: float | None) -> Design:
        """What is not given comes from the recipe."""
        if recipe not in RECIPES:
            raise ForestLensError(
                "'{recipe}' is not a recipe; use {recipes}.", recipe=recipe, recipes=" or ".join(RECIPES)
            )
        _check_trainable(network)
        usual = cls(network)
        if recipe == "paper":
            usual = cls(network, PAPER_WIDTHS[network], 0.2)
        return cls(
            network,
            usual.width if width is None else width,
            usual.pixel_size if pixel_size is None else pixel_size,
        )

    @property
    def needs_infrared(self) -> bool:
        return self.network != TRUE_COLOUR

    @property
    def bands(self) -> int:
        return 3 if not self.needs_infrared else 6 if self.pair else 4

    @property
    def margin(self) -> int:
        """Metres of context that make a map the same however it is tiled."""
        return math.ceil(_REACH * self.pixel_size)

    @property
    def stride(self) -> int:
        """The fewest whole metres that are whole cells of the deepest level."""
        cell = 2**POOLINGS
        return cell // math.gcd(cell, round(1 / self.pixel_size))


def _check_trainable(network: str) -> None:
    if network not in NETWORKS:
        raise ForestLensError(
            "'{network}' is not a shrub network; use {networks}.",
            network=network,
            networks=" or ".join(NETWORKS),
        )


def training_line(card: Mapping[str, Any]) -> str:
    """What a model was scored on, and how it did."""
    if scores := card["scores"].get("land_cover"):
        return tr(
            "On {area:.0f} ha at other places in France, against the official land cover, it finds {shrubs:.0f} % "
            "of the shrubs and {trees:.0f} % of the trees. Of what it calls shrubs, {right:.0f} % are shrubs."
        ).format(
            area=scores["hectares"],
            shrubs=100 * scores["found"]["shrub"],
            trees=100 * scores["found"]["tree"],
            right=100 * scores["right"]["shrub"],
        )
    return tr(
        "On ground that it did not learn from, its classes overlap the examples from the heights by {percent:.0f} %. "
        "That is not its accuracy: for that, check a sample of points."
    ).format(percent=100 * card["scores"]["weak_labels"]["mean_iou"])


def read_model(path: str | Path) -> tuple[CompanionCard, Design]:
    card = read_companion(path, METHOD)
    try:
        return card, Design(**card.design)
    except (TypeError, ForestLensError):
        raise damaged(path) from None

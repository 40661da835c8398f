"""How to read a plot file, and how to lay its plots on the map."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

from ..errors import ForestLensError
from ..tables.cells import squeezed
from .class_names import recognise
from .outcomes import CLASS_CODES
from .schemes import SCHEMES

SHAPES = ("square", "circle")
METHODS = ("centre", "majority")
SMALLEST, LARGEST = 2, 250
"""The limits of a footprint's size, in metres."""


@dataclasses.dataclass(frozen=True)
class Choices:
    """What the columns mean. None asks for a guess, and "" says that there is no such column."""

    layer: str | None = None
    encoding: str | None = None
    x_field: str | None = None
    y_field: str | None = None
    crs: str | None = None
    id_field: str | None = None
    class_field: str | None = None
    cover_field: str | None = None
    height_field: str | None = None
    year_field: str | None = None
    scheme: str | None = None
    codes: Mapping[str, str] = dataclasses.field(default_factory=dict)
    """The user's own class for a value of the class column."""

    def __post_init__(self) -> None:
        if self.scheme and self.scheme not in SCHEMES:
            raise ForestLensError(
                "“{scheme}” is no scheme of codes; choose one of {schemes}.",
                scheme=self.scheme,
                schemes=", ".join(SCHEMES),
            )
        object.__setattr__(self, "codes", {value: _class_key(cls) for value, cls in self.codes.items()})

    def to_dict(self) -> dict[str, Any]:
        return dataclasses.asdict(self)


@dataclasses.dataclass(frozen=True)
class Footprint:
    """The ground that a point plot stands for. A polygon plot stands for its polygon."""

    shape: str = "square"
    size: float = 50.0
    """The square's side or the circle's diameter, in metres."""
    method: str = "centre"

    def __post_init__(self) -> None:
        if self.shape not in SHAPES:
            raise ForestLensError("“{shape}” is no footprint; choose square or circle.", shape=self.shape)
        if self.method not in METHODS:
            raise ForestLensError(
                "“{method}” is no way to read the map; choose centre or majority.", method=self.method
            )
        if not SMALLEST <= self.size <= LARGEST:
            raise ForestLensError(
                "A footprint of {size:g} m is not possible; give a size from {smallest} to {largest} m.",
                size=self.size,
                smallest=SMALLEST,
                largest=LARGEST,
            )


def _class_key(name: str) -> str:
    if name in CLASS_CODES:
        return name
    key = "unknown" if squeezed(name) == "unknown" else recognise([name]).get(name)
    if key is None:
        raise ForestLensError(
            "“{name}” is no class; choose NF, OF, CF, SF, F (forest of any type) or unknown.", name=name
        )
    return key

"""What an option can hold. A kind reads a value as it is typed or sent, and refuses a wrong one."""

from __future__ import annotations

import dataclasses
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Callable, Literal, Union

from ..errors import ForestLensError
from ..run import Run

FilePath = Union[str, Path]
FilePaths = Union[FilePath, Sequence[FilePath], None]
"""A job gets each path in full, as text, and several as a tuple."""


@dataclasses.dataclass(frozen=True)
class OptionKind:
    def read(self, value: Any, name: str) -> Any:
        return value


class Switch(OptionKind):
    def read(self, value: Any, name: str) -> bool:
        return bool(value)


class Text(OptionKind):
    pass


@dataclasses.dataclass(frozen=True)
class Column(Text):
    of: str
    """The option that holds the table or the layer."""


@dataclasses.dataclass(frozen=True)
class CrsName(Text):
    of_rasters: bool = True
    """In QGIS it is then that of the job's first raster layer, unless it is given."""


class DefinitionName(OptionKind):
    """A preset's name, a file, or from Python a definition itself."""


@dataclasses.dataclass(frozen=True)
class Texts(OptionKind):
    separator: str = ";"
    """The pattern that parts them where they are typed in one line."""

    def read(self, value: Any, name: str) -> Any:
        return value if isinstance(value, Mapping) else (value,) if isinstance(value, str) else tuple(value)

    def split(self, line: str) -> list[Any]:
        return [part.strip() for part in re.split(self.separator, line.strip(",; \n")) if part.strip()]


class Assignments(Texts):
    """KEY=VALUE, one to each use of the flag. From Python it may be a mapping."""


class Phrases(Texts):
    """Lists of words, one to each use of the flag."""

    def split(self, line: str) -> list[Any]:
        return [phrase.split() for phrase in super().split(line)]


@dataclasses.dataclass(frozen=True)
class Number(OptionKind):
    low: float = -math.inf
    high: float = math.inf
    step: float = 1
    unit: str = ""

    def read(self, value: Any, name: str) -> float:
        try:
            number = float(str(value).strip().lower().removesuffix(self.unit).replace(",", "."))
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise ForestLensError("{name} is '{value}'; give a number.", name=name, value=value)
        if not self.low <= number <= self.high:
            raise ForestLensError(
                "{name} is {number:.10g}; give a value from {low:.10g} to {high:.10g}.",
                name=name,
                number=number,
                low=self.low,
                high=self.high,
            )
        return number


@dataclasses.dataclass(frozen=True)
class WholeNumber(Number):
    multiples_only: bool = False
    """Of `step`."""

    def read(self, value: Any, name: str) -> int:
        number = super().read(value, name)
        if number % 1:
            raise ForestLensError("{name} is {number:.10g}; give a whole number.", name=name, number=number)
        if self.multiples_only and number % self.step:
            raise ForestLensError(
                "{name} is {number:.10g}; give a multiple of {step:g}.",
                name=name,
                number=number,
                step=self.step,
            )
        return int(number)


class BoundingBox(OptionKind):
    """West, south, east and north. In QGIS it brings the job's `bounds_crs` and `polygons` with it."""

    def read(self, value: Any, name: str) -> tuple[float, ...]:
        try:
            west, south, east, north = (Number().read(side, name) for side in value)
        except (ForestLensError, ValueError):
            raise ForestLensError(
                "The bounds enclose no area; give them in the order west, south, east, north."
            ) from None
        return west, south, east, north


@dataclasses.dataclass(frozen=True)
class OneOf(OptionKind):
    values: Iterable[Any]
    """Names or numbers. A mapping gives the dock a title for each."""
    left_out: str = ""
    """The dock's title for none of them."""
    otherwise: Callable[[Any], Any] | None = None
    """Reads what is not among them."""

    def spellings(self) -> dict[str, Any]:
        return {value if isinstance(value, str) else f"{value:g}": value for value in self.values}

    def read(self, value: Any, name: str) -> Any:
        known = self.spellings()
        text = re.sub(r"\.0+$", "", str(value).strip().lower().replace(",", "."))
        if text in known or not text:
            return known.get(text, "")
        if self.otherwise:
            try:
                return self.otherwise(value)
            except ValueError:
                pass
        raise ForestLensError(
            "{name} cannot be {value}; choose from {known}.", name=name, value=value, known=", ".join(known)
        )


class SomeOf(OneOf):
    def read(self, value: Any, name: str) -> tuple[Any, ...]:
        return tuple(OneOf.read(self, each, name) for each in Texts().read(value, name))


class PathKind(OptionKind):
    def read(self, value: Any, name: str) -> Any:
        return str(Path(value).expanduser().absolute()) if str(value) else None

    def paths(self, value: str | tuple[str, ...] | None) -> list[Path]:
        """The files and folders that a value names, without the `|layername=` of a layer."""
        given = (value,) if isinstance(value, str) else value or ()
        return [Path(path.partition("|layername=")[0]) for path in given]


@dataclasses.dataclass(frozen=True)
class InputPath(PathKind):
    """Something that the job reads."""

    many: bool = False

    def read(self, value: Any, name: str) -> Any:
        if not self.many:
            return super().read(value, name)
        given = [value] if isinstance(value, (str, Path)) else value
        return tuple(filter(None, (PathKind.read(self, each, name) for each in given)))


@dataclasses.dataclass(frozen=True)
class InputRasters(InputPath):
    """Files, or folders of tiles. In QGIS, a layer."""

    many: bool = True
    holds: Literal["imagery", "satellite", "heights", "shrubs", ""] = ""
    """The dock starts with a layer that looks like it."""


@dataclasses.dataclass(frozen=True)
class InputVectors(InputPath):
    geometry: Literal["polygon", "point", "any"] = "polygon"
    layer_option: str = ""
    """The option that takes the name of the file's layer. Without one, `|layername=` follows the path."""


class AreaPolygons(InputVectors):
    """A vector file or, from QGIS, a list of WKT."""

    def read(self, value: Any, name: str) -> Any:
        return super().read(value, name) if isinstance(value, (str, Path)) else tuple(value)

    def paths(self, value: str | tuple[str, ...] | None) -> list[Path]:
        return super().paths(value) if isinstance(value, str) else []


@dataclasses.dataclass(frozen=True)
class InputFile(InputPath):
    suffix: str = ""


@dataclasses.dataclass(frozen=True)
class InputPointClouds(InputFile):
    """Files, or folders of tiles. In QGIS, a layer too."""

    many: bool = True


@dataclasses.dataclass(frozen=True)
class InputModel(InputFile):
    suffix: str = ".safetensors"
    method: str = ""
    """The dock remembers the last model of each."""


class InputFolder(InputPath):
    pass


class InputRun(InputFolder):
    def read(self, value: Any, name: str) -> Any:
        return super().read(value.folder if isinstance(value, Run) else value, name)


@dataclasses.dataclass(frozen=True)
class OutputPath(PathKind):
    """Something that the job writes."""

    suffix: str = ""


class OutputFolder(OutputPath):
    pass


@dataclasses.dataclass(frozen=True)
class OutputFile(OutputPath):
    unasked: bool = False
    """Whether Processing writes it to a temporary file if it is optional and left out."""


@dataclasses.dataclass(frozen=True)
class OutputRaster(OutputPath):
    suffix: str = ".tif"


@dataclasses.dataclass(frozen=True)
class OutputVectors(OutputPath):
    suffix: str = ".gpkg"
    geometry: Literal["polygon", "point"] = "polygon"

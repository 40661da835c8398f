"""The options by which a job that makes a run is given her word on land use."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..classes import ABBREVIATIONS, FOREST_TYPES
from ..errors import ForestLensError
from ..land_use import LandUseKind
from .declaration import advanced, internal, option
from .kinds import FilePath, FilePaths, InputVectors, OneOf, Text, Texts


@dataclass(frozen=True)
class GivenPolygons:
    """A layer or a drawing on its way into a run."""

    kind: LandUseKind
    polygons: str | Sequence[str]
    """A vector file, or a list of WKT."""
    label: str
    crs: str | None = None
    """Unless the file has its own. That of the run, if there is neither."""
    forest_class: str | None = None
    source: str = ""

    @classmethod
    def of_file(cls, kind: LandUseKind, path: str, name: str | None) -> GivenPolygons:
        file, _, layer = path.partition("|layername=")
        return cls(kind, path, name or layer or Path(file).stem, source=path)


@dataclass(frozen=True)
class LandUseOptions:
    exclude: FilePaths = option(
        "Never forest",
        "Polygons such as settlements, orchards and parks. The map keeps them through all edits.",
        InputVectors(many=True),
    )
    include: FilePaths = option(
        "Always forest",
        "Polygons such as felled, windthrown and young stands. The map keeps them through all edits.",
        InputVectors(many=True),
    )

    land_use_names: Mapping[str, str] | None = internal()
    """By kind, for a file that is only a copy of a layer."""

    def given_polygons(self) -> list[GivenPolygons]:
        files: dict[LandUseKind, Any] = {"exclude": self.exclude or (), "include": self.include or ()}
        for path in set(files["exclude"]) & set(files["include"]):
            raise ForestLensError(
                "{path} is given as both never and always forest; leave out one of the two.", path=path
            )
        names = self.land_use_names or {}
        return [
            GivenPolygons.of_file(kind, path, names.get(kind))
            for kind, paths in files.items()
            for path in paths
        ]


@dataclass(frozen=True)
class LandUseEdits(LandUseOptions):
    draw: FilePath | None = advanced(
        "Drawn polygons", "Their ground takes the class that you choose for them", InputVectors()
    )
    draw_class: str | None = advanced(
        "Class of the drawn polygons",
        "Non-forest, or open, closed or shrub forest",
        OneOf({key.lower(): entry.name for key, entry in zip(ABBREVIATIONS, FOREST_TYPES)}),
        flag="--class",
    )
    reason: str | None = advanced("Reason", "Why the drawn polygons have that class", Text())
    take_back: Sequence[str] | None = advanced(
        "Land use to take back", "The numbers of layers and drawings, or last, or all", Texts(r"[,;\s]+")
    )
    from_canvas: Sequence[Mapping[str, Any]] = internal(())
    """The fields of more `GivenPolygons`."""

    def given_polygons(self) -> list[GivenPolygons]:
        given = [*super().given_polygons(), *(GivenPolygons(**fields) for fields in self.from_canvas)]
        if not (self.draw or self.draw_class or self.reason):
            return given
        if not (self.draw and self.draw_class):
            raise ForestLensError(
                "Drawn polygons and their class go together; give both.", flag="--draw and --class"
            )
        drawn = GivenPolygons("drawn", str(self.draw), self.reason or "", None, self.draw_class.upper())
        return [*given, drawn]

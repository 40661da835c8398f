"""The jobs that make a run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypedDict

from ..classes import ABBREVIATIONS, FOREST_TYPES
from ..definition import DEFAULT_PRESET, Definition, resolve
from ..land_use import EFFECTS_OF_WORD
from ..modes import MOST_MODES
from ..text import later
from .declaration import Job, JobOutput, Offered, advanced, internal, option, rare
from .groups import AreaOptions, HeightInputs, band_roles_option, device_option, new_folder_option, run_option
from .height_fit_options import HeightFitOptions
from .kinds import (
    Assignments,
    DefinitionName,
    FilePath,
    FilePaths,
    InputFile,
    InputFolder,
    InputModel,
    InputRasters,
    InputRun,
    Switch,
    Text,
    WholeNumber,
)
from .land_use import LandUseEdits, LandUseOptions


@dataclass(frozen=True)
class MapInputs(HeightInputs):
    """What a map is made from. The engine's `Recipe` takes them by these names."""

    image: FilePaths = option(
        "Aerial imagery", "True-colour imagery, taken with the leaves on", InputRasters(holds="imagery")
    )
    th: FilePaths = rare(
        "Tree height (m)",
        "A ready raster of it, together with one of canopy density",
        InputRasters(),
        parameter="READY_TH",
    )
    tcd: FilePaths = rare(
        "Canopy density (%)",
        "A ready raster of it, together with one of tree height",
        InputRasters(),
        parameter="READY_TCD",
    )
    model: FilePath | None = advanced("Model", "The bundled model, if left out", InputModel())
    bands: str | Sequence[str] | None = band_roles_option()
    device: str = device_option()
    tile_size: int | None = internal()


def _definition_option(usual: str | None) -> Any:
    return option("Forest definition", "One of the presets", DefinitionName(), usual=usual)


@dataclass(frozen=True)
class DefinitionOptions:
    definition: Definition | Mapping[str, Any] | FilePath | None = _definition_option(None)
    definition_file: FilePath | None = advanced(
        "Definition file",
        "A definition that you have saved. It is used in place of the preset.",
        InputFile(suffix=".json"),
        offered=Offered.IN_QGIS,
    )
    settings: Mapping[str, Any] | Sequence[str] | None = option(
        "Changes to the definition",
        "Such as tree_height=5; min_area=5000",
        Assignments(r"[,;\s]+(?=\w+\s*=)"),  # a comma may be a decimal one
        flag="--set",
    )
    shrubs: FilePath | None = advanced(
        "Shrub map",
        "It settles whether low vegetation is shrub forest, where the rules leave that open",
        InputFile(suffix=".tif"),
    )

    def chosen_definition(self, otherwise: Definition | None = None) -> Definition:
        """Before its `settings`."""
        return resolve(self.definition_file or self.definition or otherwise)


class _RunOnRequest(TypedDict, total=False):
    correction_sums: list[list[float]]
    name: str
    parts: list[list[int]]
    land_use: list[dict[str, Any]]
    land_use_ha: dict[str, float]
    shrub_map: str
    height_fit: dict[str, Any] | None
    not_followed: list[str]
    warning_templates: dict[str, Any]


class RunResult(_RunOnRequest):
    """The run's folder, and its record."""

    run: str
    format_version: int
    made_by: str
    created: str
    family: str
    grid: dict[str, Any]
    source: str
    inputs: dict[str, Any]
    model: dict[str, Any]
    device: str
    warnings: list[str]
    credits: list[str]
    definition: dict[str, Any]
    areas_ha: dict[str, float]
    rule_areas_ha: dict[str, float]
    no_data_ha: float
    epsilon: float
    modes: list[dict[str, Any]]
    modes_from: str
    timings: dict[str, float]


class MapResult(RunResult):
    resumed_blocks: int


def _raster(layer: str, label: str) -> JobOutput:
    def file(result: RunResult) -> Path | None:
        return path if (path := Path(result["run"]) / f"{layer}.tif").is_file() else None

    return JobOutput(layer.upper(), label, "raster", file)


def _hectares(key: str, label: str) -> JobOutput:
    return JobOutput(f"{key}_HA", label, "hectares", lambda result: result["areas_ha"][key])


def _by_her_word(key: str, label: str) -> JobOutput:
    name = f"LAND_USE_{key.upper()}_HA"
    return JobOutput(name, label, "hectares", lambda result: result.get("land_use_ha", {}).get(key, 0.0))


_RUN_OUTPUTS = (
    _raster("forest_type", later("Forest type")),
    _raster("rules", later("Rules only")),
    _raster("th", later("Tree height (m)")),
    _raster("tcd", later("Canopy density (%)")),
    _raster("height", later("Canopy height model")),
    _raster("correction_modes", later("Correction modes")),
    *(_hectares(key, entry.name) for key, entry in zip(ABBREVIATIONS, FOREST_TYPES)),
    JobOutput("NO_DATA_HA", later("No data"), "hectares", lambda result: result["no_data_ha"]),
    *(_by_her_word(key, entry.name) for key, entry in EFFECTS_OF_WORD.items()),
)


@dataclass(frozen=True)
class _MapDefinition(DefinitionOptions):
    definition: Definition | Mapping[str, Any] | FilePath | None = _definition_option(DEFAULT_PRESET)


@dataclass(frozen=True)
class _Growing:
    add_to: FilePath | None = option(
        "Add to the map (its folder)",
        "The new map then holds that map's ground too, and keeps its definition and land use",
        InputRun(),
    )


@dataclass(frozen=True)
class MapJob(MapInputs, AreaOptions, _MapDefinition, _Growing, LandUseOptions, Job[MapResult]):
    NAME, TITLE = "map", later("Map forest")
    HELP = later(
        "Maps non-forest and open, closed and shrub forest on a 1 m grid, from aerial imagery or from a canopy "
        "height model. Give one of the two. Imagery should have pixels of 0.75 m or finer.\nThe result is a "
        "folder of styled rasters. If a long run is stopped, run it again with the same folder, and it goes on "
        "where it was."
    )
    OUTPUTS = _RUN_OUTPUTS

    out: FilePath = new_folder_option()
    name: str | None = advanced("Name of the map", "That of its folder, if left out", Text())
    scheduler: str | None = rare(
        "Dask scheduler", "The address of a cluster whose workers see the input files", Text()
    )
    # For the run's record. `names` are those of the layers that QGIS copied, by role.
    credits: Sequence[str] = internal(())
    names: dict[str, str] | None = internal()
    warnings: Sequence[str] = internal(())


class EstimateResult(TypedDict):
    grid: dict[str, Any]
    km2: float
    seconds: float
    bytes: float
    free_bytes: int
    device: str
    unfinished: Any
    context: dict[str, Any]
    """The ground that is read."""
    pixel_size: float
    """The metres at which it is read."""
    terrain: bool
    warnings: list[str]


@dataclass(frozen=True)
class EstimateJob(MapInputs, AreaOptions, _Growing, Job[EstimateResult]):
    NAME, TITLE, OFFERED = "estimate", later("Estimate a map"), Offered.COMMAND
    HELP = later("Tells how long a map would take, and how much disk space. It writes nothing.")

    out: FilePath = option("Folder", "A folder on the disk that the map is for", InputFolder(), ".")
    layer: dict[str, Any] | None = internal()
    """An input that QGIS has yet to copy: its `source` (image, height or concepts), `role`, `name`, `crs`, `extent`
    and, if it has one, `pixel_size` in the units of that CRS."""


@dataclass(frozen=True)
class RegenerateJob(DefinitionOptions, LandUseEdits, HeightFitOptions, Job[RunResult]):
    NAME, TITLE = "regenerate", later("Apply another definition")
    HELP = later(
        "Makes a new map from a finished one, with another forest definition. The network does not run again, "
        "so it is quick, and the imagery is not needed.\nIf you choose no definition, the changes apply to the "
        "map's own."
    )
    OUTPUTS = _RUN_OUTPUTS

    run: FilePath = run_option()
    modes: int | None = rare(
        "Correction modes",
        "Groups this map's corrections anew into so many. 0 goes back to the model's.",
        WholeNumber(0, MOST_MODES),
    )
    no_shrubs: bool = advanced(
        "Do without the map's shrub map",
        "Otherwise a shrub map that the map was made with is used again",
        Switch(),
    )
    out: FilePath = new_folder_option()

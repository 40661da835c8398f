"""A finished run: a folder of rasters and its run.json."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from .definition import COVER_KEYS, KEYS, Definition, resolve
from .errors import ForestLensError
from .files import check_version
from .grid import Grid
from .height_fit import HeightFit
from .json_text import parse_json
from .land_use import LandUseEntry
from .text import Message, later, tr
from .version import __version__

FORMAT_VERSION = 2
MADE_BY = f"ForestLens {__version__}"
MANIFEST = "run.json"
ASSUMED_ERRORS = (1.0, 5.0)
WORTH_KEEPING = 20
"""Seconds of work. A map that is stopped sooner leaves nothing behind; after that, it can be resumed."""


def partial_folder(out: Path) -> Path:
    """Where the run `out` is built until it is whole."""
    return out.with_name(f"{out.name}.forestlens-partial")


@dataclasses.dataclass(frozen=True)
class About:
    """Where a run's kept values came from. It stays the same through every edit of the definition."""

    source: str
    """One of image, height and concepts."""
    inputs: dict[str, Any]
    """The files by role (image, dem, height, surface, points, th, tcd), and whatever else shaped the reading."""
    model: dict[str, Any]
    """`name`, `network`, `sha256`; for imagery also `black_box`, `cover_heights`, `th_error`, `tcd_error`."""
    device: str = "cpu"
    warnings: list[str] = dataclasses.field(default_factory=list)
    credits: list[str] = dataclasses.field(default_factory=list)
    height_fit: HeightFit | None = None
    """What the kept heights pass through, if they were set from known ones."""

    @property
    def black_box(self) -> bool:
        return bool(self.model.get("black_box"))

    @property
    def made_height_model(self) -> bool:
        """Whether the heights came as points or as a surface model, so that the run has a layer of them."""
        return "points" in self.inputs or "surface" in self.inputs

    @property
    def cover_heights(self) -> list[float]:
        return list(self.model.get("cover_heights") or ()) if self.source == "image" else []

    @property
    def errors(self) -> tuple[float, float]:
        """Typical errors of height (m) and density (%): the model's own, else assumed ones."""
        own = self.model if self.source == "image" else {}
        return own.get("th_error") or ASSUMED_ERRORS[0], own.get("tcd_error") or ASSUMED_ERRORS[1]

    def locked(self) -> dict[str, str]:
        """The keys of a definition that such a run cannot follow, each with the reason."""
        if self.black_box:
            reason = later("A black-box model gives the classes directly, so there is nothing to edit.")
            return dict.fromkeys(KEYS, reason)
        if self.source == "concepts":
            reason = later(
                "This run was made from a ready density raster, whose cover height and radius are fixed."
            )
        elif self.source == "image" and not self.cover_heights:
            reason = later(
                "This model estimates density directly, for a cover height of 1 m and a radius of 28 m."
            )
        else:
            return {}
        return dict.fromkeys(COVER_KEYS, reason)

    def cover_height_limits(self) -> tuple[float, float]:
        heights = self.cover_heights or [KEYS["cover_height"].low, KEYS["cover_height"].high]
        return min(heights), max(heights)

    def fitted(self, definition: Definition) -> Definition:
        """The nearest definition that such a run can follow."""
        low, high = self.cover_height_limits()
        fixed = {key: getattr(Definition(), key) for key in self.locked()}
        return definition.edited(**{"cover_height": min(max(definition.cover_height, low), high), **fixed})

    def not_followed(self, definition: Definition) -> list[str]:
        """What such a run uses in place of the values that it cannot follow, as a sentence if there are any."""
        fitted = self.fitted(definition)
        values = ", ".join(
            f"{tr(about.label)} {getattr(fitted, key):g} {about.unit}".strip()
            for key, about in KEYS.items()
            if getattr(fitted, key) != getattr(definition, key)
        )
        sentence = tr("This map cannot follow all of {name}, and uses: {values}.")
        return [sentence.format(name=definition.title, values=values)] if values else []

    def applied(
        self, definition: Definition, settings: Mapping[str, Any] | Iterable[str] | None
    ) -> tuple[Definition, list[str]]:
        """A whole definition is followed as far as can be, with a remark. An impossible setting is refused."""
        self.check(wanted := resolve(definition if self.black_box else self.fitted(definition), settings))
        return wanted, self.not_followed(resolve(definition, settings))

    def check(self, definition: Definition) -> None:
        """Refuse a definition that such a run cannot follow."""
        fitted = self.fitted(definition)
        for key in KEYS:
            wanted, possible = getattr(definition, key), getattr(fitted, key)
            if wanted != possible:
                low, high = self.cover_height_limits()
                reason = self.locked().get(
                    key, later("This model knows cover from {low:g} to {high:g} m only.", low=low, high=high)
                )
                raise ForestLensError(
                    "{key} cannot be {wanted:g}; set {key}={possible:g}. {reason}",
                    key=key,
                    wanted=wanted,
                    reason=reason,
                    possible=possible,
                )


@dataclasses.dataclass(frozen=True)
class Run:
    folder: Path
    manifest: dict[str, Any] = dataclasses.field(compare=False, repr=False)

    @classmethod
    def open(cls, folder: str | Path) -> Run:
        """Open a run by its folder, or by any file in it."""
        folder = Path(folder).absolute()
        if folder.is_file():
            folder = folder.parent
        if not (folder / MANIFEST).is_file():
            raise ForestLensError(
                "{folder} is not a run, as it has no {manifest}; choose a finished run's folder.",
                folder=folder,
                manifest=MANIFEST,
            )
        try:
            run = cls(folder, parse_json((folder / MANIFEST).read_bytes()))
            check_version(
                run.manifest["format_version"], FORMAT_VERSION, later("The run {folder}", folder=folder.name)
            )
            _ = run.grid, run.definition, run.about, run.areas, run.family, run.land_use, run.parts
        except (ValueError, KeyError, TypeError) as error:
            raise ForestLensError(
                "{folder} is damaged ({error}); map the area again.", folder=folder / MANIFEST, error=error
            ) from None
        return run

    @property
    def family(self) -> str:
        """An id that a run shares with all that are regenerated or grown from it."""
        return str(self.manifest["family"])

    @property
    def name(self) -> str:
        """Her name for the map, which edits and additions keep. It may be empty."""
        return str(self.manifest.get("name", ""))

    @property
    def title(self) -> str:
        return self.name or self.folder.name

    @property
    def parts(self) -> list[Grid]:
        """The rectangles that were mapped, in their order. `grid` is the one around them."""
        return [Grid(self.grid.crs, *bounds) for bounds in self.manifest.get("parts", ())] or [self.grid]

    @property
    def land_use(self) -> list[LandUseEntry]:
        """Her own layers and drawings, oldest first."""
        return [LandUseEntry.from_dict(entry) for entry in self.manifest.get("land_use", ())]

    @property
    def land_use_areas(self) -> dict[str, float]:
        """The hectares of forest that her word has removed, added and retyped. Empty if she has given none."""
        return dict(self.manifest.get("land_use_ha", {}))

    @property
    def grid(self) -> Grid:
        return Grid.from_dict(self.manifest["grid"])

    @property
    def definition(self) -> Definition:
        return Definition.from_dict(self.manifest["definition"])

    @property
    def about(self) -> About:
        fit = self.manifest.get("height_fit")
        stored = {**self.manifest, "height_fit": fit and HeightFit.from_dict(fit)}
        fields = {field.name: stored[field.name] for field in dataclasses.fields(About)}
        templates = self.manifest.get("warning_templates", {})
        fields["warnings"] = [
            Message.from_dict(templates[text]) if text in templates else text for text in fields["warnings"]
        ]
        return About(**fields)

    @property
    def areas(self) -> dict[str, float]:
        """Hectares by NF, OF, CF and SF."""
        return dict(self.manifest["areas_ha"])

    @property
    def rule_areas(self) -> dict[str, float]:
        """The same by the rules alone, with their ties broken. Empty for a black box."""
        return dict(self.manifest["rule_areas_ha"])

    @property
    def modes(self) -> list[dict[str, Any]]:
        """The `name`, `centre`, `area_ha` and, from format 2 on, `changed_ha` of each correction mode."""
        return list(self.manifest["modes"])

    @property
    def has_own_modes(self) -> bool:
        """Whether the modes were clustered from this run, not taken from the model."""
        return bool(self.manifest["modes_from"] == "run")

    @property
    def shrub_map(self) -> str | None:
        """The file of the shrub map that settles this run's ties, if it was given one."""
        return self.manifest.get("shrub_map")

    @property
    def epsilon(self) -> float:
        return float(self.manifest["epsilon"])

    def path(self, layer: str) -> Path:
        """The raster of a layer such as "forest_type", "rules", "th", "tcd" or "correction"."""
        return self.folder / f"{layer}.tif"

    def has(self, layer: str) -> bool:
        return self.path(layer).is_file()

    def summary(self) -> dict[str, Any]:
        """What a job that made this run returns."""
        warnings = [*self.about.warnings, *self.manifest.get("not_followed", ())]
        return {"run": str(self.folder), **self.manifest, "warnings": warnings}

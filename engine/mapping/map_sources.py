"""What a map is made from."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from pathlib import Path

from ...core.card import BUNDLED_MODEL
from ...core.errors import ForestLensError
from ..sources import HeightFiles
from ..sources.header import Paths, listed

ROLES = ("image", "dem", "height", "surface", "points", "th", "tcd")


@dataclasses.dataclass(frozen=True)
class MapSources:
    """Plain values, from which any process opens the same sources and the same model."""

    image: tuple[str, ...] = ()
    dem: tuple[str, ...] = ()
    height: tuple[str, ...] = ()
    surface: tuple[str, ...] = ()
    points: tuple[str, ...] = ()
    th: tuple[str, ...] = ()
    tcd: tuple[str, ...] = ()
    model: str | None = None
    bands: str | None = None
    height_unit: str | None = None
    height_gaps: str | None = None
    crs: str | None = None
    device: str = "auto"
    tile_size: int | None = None

    @classmethod
    def of(
        cls,
        *,
        model: str | Path | None = None,
        bands: str | Sequence[str] | None = None,
        height_unit: str | None = None,
        height_gaps: str | None = None,
        crs: str | None = None,
        device: str = "auto",
        tile_size: int | None = None,
        **files: Paths,
    ) -> MapSources:
        """From a job's arguments. `files` are by role."""
        paths = {role: tuple(map(str, listed(given))) for role, given in files.items()}
        return cls(
            **paths,
            model=str(Path(model).expanduser().absolute()) if model else None,
            bands=(bands if isinstance(bands, str) else ",".join(bands or ())) or None,
            height_unit=height_unit or None,
            height_gaps=height_gaps or None,
            crs=crs or None,
            device=device or "auto",
            tile_size=tile_size,
        )

    @property
    def source(self) -> str:
        """One of image, height and concepts."""
        given = {"image": self.image, "height": self.heights.form, "concepts": self.th or self.tcd}
        sources = [source for source, paths in given.items() if paths]
        if len(sources) != 1:
            raise ForestLensError(
                "A map is made from one kind of input; give imagery, a canopy height model, a surface model, "
                "lidar points, or tree height with canopy density."
            )
        if bool(self.th) != bool(self.tcd):
            raise ForestLensError(
                "Tree height and canopy density go together; give both.", flag="--th and --tcd"
            )
        return sources[0]

    @property
    def main_role(self) -> str:
        """One of image, height, surface, points and th."""
        return next(role for role in self.files if role not in ("dem", "tcd")) if self.source else ""

    @property
    def heights(self) -> HeightFiles:
        return HeightFiles(
            self.height, self.surface, self.points, self.dem, self.height_unit, self.height_gaps, self.crs
        )

    @property
    def model_path(self) -> Path:
        return Path(self.model) if self.model else BUNDLED_MODEL

    @property
    def files(self) -> dict[str, list[str]]:
        return {role: list(getattr(self, role)) for role in ROLES if getattr(self, role)}

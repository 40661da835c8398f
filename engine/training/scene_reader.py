"""From rasters of any kind to scenes on the network's grid."""

from __future__ import annotations

import copy
import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...core.card import RGB, ModelCard
from ...core.errors import ForestLensError
from ...core.grid import Grid
from ...core.progress import SILENT, Progress
from ...models.training.scenes import UNKNOWN, TrainingScene
from ..sources import TERRAIN, HeightFiles, Imagery, Surface, open_heights
from ..sources import crs as crss
from ..sources.codes import read_codes
from ..sources.coverage import Coverage
from ..sources.header import Paths, listed, read_headers
from .labels import LabelSource

BLOCK = 512  # metres; larger ground is cut up
COARSEST_IMAGERY, COARSEST_HEIGHTS = 2.0, 5.0
_WIDE_GAP = 16
_FLAIR_WOODY = {6: 1, 7: 1, 8: 2}  # conifer and deciduous are trees; then brushwood


@dataclasses.dataclass(frozen=True)
class Files:
    """The rasters of one piece of ground. Each may be several files, or folders."""

    name: str
    image: Paths
    height: Paths = None
    surface: Paths = None  # with `dem`, in place of `height`
    dem: Paths = None
    nir: Paths = None  # where it is not a band of `image`
    landcover: Paths = None  # in FLAIR's codes
    labels: LabelSource | None = None
    source: str = "own"
    site: str = ""
    measured: bool = True
    roles: str | None = None
    height_unit: str | None = None
    crs: str | None = None
    points: Paths = None  # in place of `height`
    height_gaps: str | None = None

    @property
    def heights(self) -> HeightFiles:
        surface = None if listed(self.height) else self.surface
        return HeightFiles(
            self.height, surface, self.points, self.dem, self.height_unit, self.height_gaps, self.crs
        )


class SceneReader:
    """Opens `files` for a network whose bands, terrain and pixel sizes are those of `card`."""

    def __init__(self, files: Files, card: ModelCard, progress: Progress = SILENT) -> None:
        self.files, self.card = files, card
        common: dict[str, Any] = {"crs": files.crs, "progress": progress}
        apart = "nir" in card.bands and bool(listed(files.nir))
        bands = RGB if apart else card.bands
        self.imagery = Imagery.open(files.image, card.pixel_size, bands, roles=files.roles, **common)
        self.nir = Imagery.open(files.nir, card.pixel_size, ["nir"], roles="nir", **common) if apart else None
        if files.heights.form == "surface" and not listed(files.dem):
            raise ForestLensError(
                "The surface model of {files} needs a terrain model to subtract; add one.", files=files.name
            )
        self.height = open_heights(files.heights, progress) if files.heights.form else None
        self._coverage = self.height.coverages[0] if self.height else None
        self.terrain = None
        if card.terrain and listed(files.dem):
            self.terrain = Surface.open(files.dem, TERRAIN, card.terrain_pixel_size, **common)
        self._check()

    def _check(self) -> None:
        name, heights = self.files.name, self._coverage
        if self.card.terrain and not self.terrain:
            raise ForestLensError(
                "The model takes terrain, and {name} has none; add a terrain model.", name=name
            )
        if not heights and not self.files.labels:
            raise ForestLensError(
                "{name} has nothing to learn from; add a height model or forest labels.", name=name
            )
        if (size := self.imagery.mosaic.coarsest[0]) > COARSEST_IMAGERY:
            raise ForestLensError(
                "The imagery of {name} has pixels of {size:.1f} m, in which crowns cannot be seen; "
                "use imagery of 1 m or finer.",
                name=name,
                size=size,
            )
        if heights and (size := heights.coarsest[0]) > COARSEST_HEIGHTS:
            raise ForestLensError(
                "The heights of {name} have pixels of {size:.1f} m, too coarse to learn from; use 2 m "
                "or finer.",
                name=name,
                size=size,
            )

    @property
    def warnings(self) -> list[str]:
        return [*self.imagery.warnings, *(self.height.warnings if self.height else ())]

    @property
    def credits(self) -> list[str]:
        parts = (self.imagery.mosaic, self._coverage, self.terrain and self.terrain.mosaic)
        return [credit for part in parts if part for credit in part.credits]

    def blocks(self) -> list[Grid]:
        """Where both the imagery and the heights have files."""
        image, heights = self.imagery.mosaic, self._coverage
        crs = crss.metric(image.crs, *crss.centre(image.headers[0].bounds))
        extent = _extent(image, crs)
        if extent and heights:
            extent = extent.overlap(other) if (other := _extent(heights, crs)) else None
        if not extent:
            raise ForestLensError(
                "The imagery and the heights of {files} do not overlap; check that they show the same "
                "place, and their CRS.",
                files=self.files.name,
            )
        if max(extent.shape) <= BLOCK:
            return [extent]
        mosaics = [image, heights] if heights else [image]
        return [block for block in extent.tiles(BLOCK) if all(mosaic.touches(block) for mosaic in mosaics)]

    def read(self, block: Grid, progress: Progress = SILENT) -> list[TrainingScene]:
        """The parts of a block that have something to learn."""
        height = self._height(block, progress)
        labels = self.files.labels.read(block) if self.files.labels else None
        if np.isnan(height).all() and (labels is None or (labels == UNKNOWN).all()):
            return []
        image, valid = self.imagery.read(block, progress)
        if self.nir:
            image = np.concatenate([image, self.nir.read(block, progress)[0]])
        k = round(1 / self.card.pixel_size)
        seen = valid.reshape(block.height, k, block.width, k).all((1, 3))
        scene = TrainingScene(
            self.files.name,
            self.files.source,
            self.files.site or self.files.name,
            image,
            valid,
            height=np.where(seen, height, np.float32("nan")),
            terrain=self.terrain.read(block, progress) if self.terrain else None,
            labels=None if labels is None else np.where(seen, labels, np.uint8(UNKNOWN)),
            woody=self._woody(block),
            corner=(block.west, block.north),
            measured=self.files.measured,
        )
        return _trimmed(scene)

    def scenes(self, progress: Progress = SILENT) -> Iterator[TrainingScene]:
        return (scene for block in self.blocks() for scene in self.read(block, progress))

    def _height(self, block: Grid, progress: Progress) -> np.ndarray:
        if self.height:
            return np.maximum(self.height.read(block, progress), 0)
        return np.full(block.shape, np.nan, np.float32)

    def _woody(self, block: Grid) -> np.ndarray | None:
        if not listed(self.files.landcover):
            return None
        cover = read_codes(read_headers(self.files.landcover, block.crs)[0], block)
        kinds = np.select([cover == code for code in _FLAIR_WOODY], list(_FLAIR_WOODY.values()), 0)
        return np.where(cover == UNKNOWN, UNKNOWN, kinds).astype(np.uint8)


def _extent(mosaic: Coverage[Any], crs: str) -> Grid | None:
    boxes = crss.moved_extents(mosaic.extents(), crs)
    return Grid.covering(crs, *crss.union(boxes)) if boxes else None


def _trimmed(scene: TrainingScene) -> list[TrainingScene]:
    """Cut along every strip in which nothing is known, so that scattered plots become scenes of their own."""
    for axis in (0, 1):
        filled = np.pad(scene.known.any(1 - axis), 1)
        spans = np.flatnonzero(np.diff(filled)).reshape(-1, 2).tolist()
        for index in range(len(spans) - 1, 0, -1):
            if spans[index][0] - spans[index - 1][1] < _WIDE_GAP:
                spans[index - 1][1] = spans.pop(index)[1]
        if spans != [[0, scene.shape[axis]]]:
            rows, columns = scene.shape
            boxes = ((a, 0, b - a, columns) if axis == 0 else (0, a, rows, b - a) for a, b in spans)
            return [piece for box in boxes for piece in _trimmed(scene.crop(*box))]
    # A copy, or a small piece would keep its whole block in memory.
    return [copy.deepcopy(scene)]

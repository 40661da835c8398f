"""Training patches with the classes that each holds, from stand polygons or from a folder and a table."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import shapely
import torch
from rasterio.features import rasterize
from rasterio.windows import Window
from torch.nn import functional as F

from ...core.card import RGB
from ...core.errors import ForestLensError
from ...core.grid import Grid
from ...core.progress import SILENT, Progress
from ...core.species import MOST_CLASSES, PIXEL_SIZE
from ...core.tables.species import LEAST_SHARE, ClassNames
from ...core.text import later
from ...models.species.network import COARSEST, PIXELS_PER_CELL, SIDES
from ...models.species.training import SpeciesExamples
from .. import rasters
from ..companions import places
from ..companions.patch_files import PatchFile
from ..companions.polygons import read_polygons
from ..mapping.area import MappedArea
from ..sources import Imagery
from ..sources.bands import given_roles
from ..sources.imagery import ColourLayout, colours_of
from ..sources.sample import by_layout

FEWEST, FEWEST_OF_A_CLASS = 10, 3
COARSEST_IMAGERY = 1.05
_HELD_OUT = 0.15
_GAP = 200
_LEAST_COVERED = 0.5
_MOST_BYTES = 1_000_000_000
_SAMPLED = later("There are more squares than fit in memory; a sample was taken.")


@dataclasses.dataclass(frozen=True)
class SpeciesPatches:
    examples: SpeciesExamples
    classes: list[str]
    places: np.ndarray
    warnings: list[str]
    masks: np.ndarray | None = None
    """The stands on the 1 m grid, for scoring alone."""

    @property
    def side(self) -> int:
        """Metres."""
        return self.examples.images.shape[-1] // PIXELS_PER_CELL

    def held_out(self) -> np.ndarray:
        return places.split(self.places, _GAP, [_HELD_OUT], self.examples.labels) > 0

    def checked(self) -> SpeciesPatches:
        """Without the classes that are too rare to learn, and without the patches that hold them."""
        labels = self.examples.labels
        rare = labels.sum(0) < FEWEST_OF_A_CLASS
        kept = ~labels[:, rare].any(1)
        classes = [name for name, drop in zip(self.classes, rare) if not drop]
        if kept.sum() < FEWEST or len(classes) < 2:
            raise ForestLensError(
                "There are {kept} usable squares of {count} classes, and training needs {fewest} "
                "squares and 2 classes, better hundreds of squares; give more labelled ground.",
                kept=kept.sum(),
                count=len(classes),
                fewest=FEWEST,
            )
        if not rare.any():
            return self
        names = ", ".join(name for name in self.classes if name not in classes)
        warning = later(
            "Too few squares hold {names}; these classes and their squares were left out.", names=names
        )
        codes = np.concatenate([[0], np.cumsum(~rare)]).astype(np.uint8)
        return SpeciesPatches(
            SpeciesExamples(self.examples.images[kept], labels[kept][:, ~rare]),
            classes,
            self.places[kept],
            [*self.warnings, warning],
            None if self.masks is None else codes[self.masks[kept]],
        )


def check_resolution(size: float, path: Path) -> None:
    if size > COARSEST_IMAGERY:
        raise ForestLensError(
            "{path} has pixels of {size:.3g} m, in which crowns cannot be seen; use imagery of 0.5 m "
            "or finer.",
            path=path,
            size=size,
        )


def from_stands(
    imagery: Imagery, stands: Path, field: str, side: int, progress: Progress = SILENT
) -> SpeciesPatches:
    """The squares of a lattice that are mostly within stands. What lies outside them is blanked."""

    check_resolution(*imagery.mosaic.coarsest)
    extent = MappedArea.choose(imagery.mosaic.extents()).grid
    shapes, values = read_polygons(stands, extent, field)
    spelling = ClassNames()
    names = [spelling(value) for value in values]
    classes = spelling.sorted()
    if not 2 <= len(classes) <= MOST_CLASSES:
        raise ForestLensError(
            "The field {field} has {count} different values on the imagery; choose the field that "
            "names each stand's main species, with 2 to {most_classes} of them.",
            field=field,
            count=len(classes),
            most_classes=MOST_CLASSES,
        )
    named = np.array(list(map(bool, names)))
    codes = np.array([classes.index(name) + 1 for name in names if name])
    tree = shapely.STRtree(shapes[named])
    squares = _squares(tree, extent, side)

    images, masks, corners, warnings = [], [], [], list(imagery.warnings)
    for done, index in enumerate(np.random.default_rng(0).permutation(len(squares))):
        progress(done / len(squares), "Reading the training data")
        square = squares[index]
        near = np.sort(tree.query(shapely.box(*square.bounds)))
        stands_here = zip(tree.geometries[near], codes[near].tolist())
        mask = rasterize(stands_here, square.shape, transform=rasters.transform(square), dtype="uint8")
        if (mask > 0).mean() < _LEAST_COVERED:
            continue
        image, valid = imagery.read(square)
        mask *= valid[::PIXELS_PER_CELL, ::PIXELS_PER_CELL]
        if (mask > 0).mean() < _LEAST_COVERED:
            continue
        valid = valid & (mask > 0).repeat(PIXELS_PER_CELL, 0).repeat(PIXELS_PER_CELL, 1)
        images.append(image.clip(min=1) * valid)
        masks.append(mask)
        corners.append((square.west, square.north))
        if len(images) * image.nbytes > _MOST_BYTES:
            warnings.append(_SAMPLED)
            break
    if not images:
        raise ForestLensError(
            "No square of {side} m lies mostly within stands and on the imagery; choose smaller squares.",
            side=side,
        )
    areas = np.array([np.bincount(mask.ravel(), minlength=len(classes) + 1)[1:] for mask in masks])
    examples = SpeciesExamples(np.stack(images), areas >= LEAST_SHARE * areas.sum(1, keepdims=True))
    where = places.on_earth(extent.crs, *zip(*corners))
    return SpeciesPatches(examples, classes, where, warnings, np.stack(masks)).checked()


def _squares(tree: shapely.STRtree, extent: Grid, side: int) -> list[Grid]:
    """Those that touch a polygon."""
    boxes = (Grid.covering(extent.crs, *shape.bounds).overlap(extent) for shape in tree.geometries)
    squares = list(dict.fromkeys(square for box in boxes if box for square in box.snapped(side).tiles(side)))
    return [square for square in squares if len(tree.query(shapely.box(*square.bounds), "intersects"))]


def from_files(
    labels: Mapping[Path, Sequence[str]],
    classes: Sequence[str],
    bands: Sequence[str] = RGB,
    roles: str | None = None,
    pixel_size: float | None = None,
    progress: Progress = SILENT,
) -> SpeciesPatches:
    """Each image is one patch. `pixel_size` is for those that are not georeferenced."""
    files, sizes = [], []
    for number, path in enumerate(labels):
        progress(0.3 * number / len(labels), "Reading the training data")
        files.append(file := PatchFile.open(path, number))
        if not (size := file.pixel_size or pixel_size) or not size > 0:
            raise ForestLensError(
                "{path} is not georeferenced; give its pixel size, such as 0.2 m.", path=path
            )
        check_resolution(size, path)
        sizes.append(size)
    metres = [max(file.header.width, file.header.height) * size for file, size in zip(files, sizes)]
    side = max(SIDES[0], COARSEST * math.ceil(max(metres) / COARSEST - 0.1))
    if side not in SIDES:
        raise ForestLensError(
            "{path} is {metres:.0f} m across, and the limit is 128 m; cut it up, or train from "
            "imagery and stand polygons.",
            path=files[np.argmax(metres)].header.path,
            metres=max(metres),
        )
    named = given_roles(roles) if roles else None
    layouts = by_layout([file.header for file in files])
    colours = {layout: colours_of(some, tuple(bands), named) for layout, some in layouts.items()}
    warnings = list(dict.fromkeys(one.doubt for one in colours.values() if one.doubt))
    shape = len(bands), side * PIXELS_PER_CELL, side * PIXELS_PER_CELL
    chosen = np.sort(np.random.default_rng(0).permutation(len(files))[: _MOST_BYTES // math.prod(shape)])
    if len(chosen) < len(files):
        warnings.append(_SAMPLED)

    images = np.zeros((len(chosen), *shape), np.uint8)
    for done, index in enumerate(chosen):
        progress(0.3 + 0.7 * done / len(chosen))
        image = _resampled(files[index], colours[files[index].header.layout], sizes[index])
        images[done, :, : image.shape[1], : image.shape[2]] = image[:, : shape[1], : shape[2]]
    headers = [files[index].header for index in chosen]
    held = np.array([[name in labels[header.path] for name in classes] for header in headers])
    where = np.stack([files[index].place(0, 0) for index in chosen])
    return SpeciesPatches(SpeciesExamples(images, held), list(classes), where, warnings).checked()


def _resampled(file: PatchFile, colours: ColourLayout, size: float) -> np.ndarray:
    header = file.header
    with header.opened() as dataset:
        values, valid = colours(dataset, header, Window(0, 0, header.width, header.height))
    shape = [max(1, round(length * size / PIXEL_SIZE)) for length in valid.shape]
    stack = torch.from_numpy(np.concatenate([values, valid[None]])).float()
    stack = F.interpolate(stack[None], shape, mode="bicubic", antialias=True)[0]
    image, weight = stack[:-1], stack[-1]
    return ((image / weight.clamp(min=0.5)).round().clamp(1, 255) * (weight > 0.5)).byte().numpy()

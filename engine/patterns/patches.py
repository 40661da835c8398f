"""Training patches of both kinds, from folders or from a scene with two sets of polygons."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np
import shapely
from rasterio.windows import Window

from ...core.errors import ForestLensError
from ...core.grid import Grid
from ...core.patterns import PIXEL_SIZE
from ...core.progress import SILENT, Progress
from ...core.text import later
from ...models.patterns.training import PatternExamples
from ..companions import places
from ..companions.patch_files import PatchFile
from ..companions.polygons import read_polygons
from ..mapping.area import MappedArea
from ..sources.header import Paths, listed, raster_files
from ..sources.sample import by_layout
from .scene import SatelliteScene, SceneOptions, check_pixel_size, one_kind, richest

FEWEST = 5
GAP = 10_000
"""Patches that are further apart than this many metres belong to different clusters."""
_MOST_VALUES = 400_000_000  # of each kind; 0.8 GB
_LEAST_INSIDE = 0.9
_LEAST_VALID = 0.99


@dataclasses.dataclass(frozen=True)
class PatternPatches:
    examples: PatternExamples
    places: np.ndarray
    bands: tuple[str, ...]
    kind: str
    warnings: list[str]

    def split(self) -> tuple[PatternExamples, PatternExamples, PatternExamples]:
        """Training, validation and test: 80, 10 and 10 % of each kind, in whole clusters."""
        sets = np.zeros(len(self.examples), int)
        for members in (self.examples.protected, ~self.examples.protected):
            sets[members] = places.split(self.places[members], GAP, (0.1, 0.1))
            if len(set(sets[members])) < 3:
                raise ForestLensError(
                    "The patches of one kind come from fewer than three places, so none can be held out; "
                    "add images of other places."
                )
        training, validation, test = (self.examples.take(sets == number) for number in range(3))
        return training, validation, test


Found = list[tuple[np.ndarray, np.ndarray]]
"""Each patch with its place."""


def from_folders(
    protected: Paths,
    human: Paths,
    side: int,
    choices: Sequence[Sequence[str]],
    reading: SceneOptions,
    progress: Progress = SILENT,
) -> PatternPatches:
    """Images that are larger than a patch are cut up."""
    paths = [[file for path in listed(kind) for file in raster_files(path)] for kind in (protected, human)]
    if both := set(paths[0]) & set(paths[1]):
        raise ForestLensError(
            "{both} is both protected and human-made; give two separate folders.", both=min(both)
        )
    files = []
    for number, path in enumerate([*paths[0], *paths[1]]):
        progress(0.3 * number / sum(map(len, paths)), "Reading the training data")
        files.append(PatchFile.open(path, number))
    layouts = by_layout([file.header for file in files])
    offered = {layout: reading.decoder(some) for layout, some in layouts.items()}
    bands = richest(choices, [decoder.names for decoder in offered.values()])
    decoders = {layout: offered[layout].reading(bands, some[0].path) for layout, some in layouts.items()}
    kind = one_kind(list(decoders.values()))
    warnings = [doubt for decoder in decoders.values() for doubt in decoder.doubts]
    if not all(file.header.crs for file in files):
        warnings.append(
            later(
                "Images without a position were held out at random, not by place, so the scores may flatter."
            )
        )

    found: tuple[Found, Found] = [], []
    for done, number in enumerate(np.random.default_rng(0).permutation(len(files))):
        progress(0.3 + 0.7 * done / len(files))
        file, header, into = files[number], files[number].header, found[int(number >= len(paths[0]))]
        if size := file.pixel_size:
            check_pixel_size(size, header.path)
        with header.opened() as dataset:
            for row, column in np.ndindex(header.height // side, header.width // side):
                if _is_full(into):
                    break
                window = Window(column * side, row * side, side, side)
                values, valid = decoders[header.layout](dataset, header, window)
                if valid.mean() >= _LEAST_VALID:
                    into.append(
                        (values.astype(np.float16), file.place((column + 0.5) * side, (row + 0.5) * side))
                    )
    return _gathered(found, side, bands, kind, warnings)


def from_polygons(
    scene: SatelliteScene, protected: Paths, human: Paths, side: int, progress: Progress = SILENT
) -> PatternPatches:
    """The squares of a lattice that lie within the polygons of one kind and clear of the other's."""
    extent = MappedArea.choose(scene.mosaics[0].extents()).grid
    outlines = [
        shapely.union_all([shape for path in listed(kind) for shape in read_polygons(path, extent).shapes])
        for kind in (protected, human)
    ]
    found: tuple[Found, Found] = [], []
    for number, into in enumerate(found):
        squares = _squares(outlines[number].difference(outlines[1 - number]), extent, side * PIXEL_SIZE)
        for done, index in enumerate(np.random.default_rng(0).permutation(len(squares))):
            progress((number + done / len(squares)) / 2, "Reading the training data")
            if _is_full(into):
                break
            square = squares[index]
            values, valid = scene.read(square)
            if valid.mean() >= _LEAST_VALID:
                place = places.on_earth(square.crs, [square.west], [square.north])[0]
                into.append((values.astype(np.float16), place))
    return _gathered(found, side, scene.bands, scene.kind, scene.warnings)


def _squares(outline: shapely.Geometry, extent: Grid, metres: int) -> list[Grid]:
    shapely.prepare(outline)
    squares = list(extent.snapped(metres).tiles(metres))
    boxes = shapely.box(*np.array([square.bounds for square in squares]).T)
    inside = shapely.contains(outline, boxes)
    cut = shapely.intersects(outline, boxes) & ~inside
    inside[cut] = shapely.area(shapely.intersection(outline, boxes[cut])) >= _LEAST_INSIDE * metres**2
    return [square for square, wanted in zip(squares, inside) if wanted]


def _is_full(found: Found) -> bool:
    return bool(found) and len(found) * found[0][0].size >= _MOST_VALUES


def _gathered(
    found: tuple[Found, Found], side: int, bands: tuple[str, ...], kind: str, warnings: list[str]
) -> PatternPatches:
    protected, human = map(len, found)
    if min(protected, human) < FEWEST:
        raise ForestLensError(
            "There are {protected} protected and {human} human-made patches of {side} pixels "
            "({other_side} m), and each kind needs {fewest}, better hundreds; give more or larger "
            "areas, or a smaller patch size.",
            protected=protected,
            human=human,
            side=side,
            other_side=side * PIXEL_SIZE,
            fewest=FEWEST,
        )
    if any(map(_is_full, found)):
        warnings = [*warnings, later("There are more patches than fit in memory; a sample was taken.")]
    images, where = zip(*found[0], *found[1])
    examples = PatternExamples(np.stack(images), np.arange(len(images)) < protected)
    return PatternPatches(examples, np.stack(where), bands, kind, list(dict.fromkeys(warnings)))

"""Her polygons as a run keeps them: whole, in its CRS, so that they also hold on ground that is added later."""

from __future__ import annotations

import dataclasses
import datetime
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...core import land_use, minimum_sizes
from ...core.classes import NODATA
from ...core.definition import Definition
from ...core.errors import ForestLensError
from ...core.grid import Grid
from ...core.jobs.land_use import GivenPolygons
from ...core.land_use import WEAKEST_FIRST, LandUseEntry
from ...core.patches import TiledMap
from ...core.progress import Progress
from ...core.text import tr
from ..canopy_store import CanopyStore
from ..mapping.outline import NoPolygons, Outline
from ..sources import crs as crss

FILE_PREFIX = "land_use_"


class LandUseChange:
    """What a job does to a run's entries. Making one reads and checks the polygons, and writes nothing."""

    def __init__(
        self,
        earlier: Sequence[LandUseEntry],
        given: Sequence[GivenPolygons],
        grid: Grid,
        taken_back: Sequence[str] = (),
    ) -> None:
        self.entries = _without(earlier, taken_back)
        self.remarks: list[str] = []
        self._new: dict[str, Outline] = {}
        for number, one in enumerate(given, max((entry.number for entry in earlier), default=0) + 1):
            outline = _read(one, grid.crs)
            file, today = f"{FILE_PREFIX}{outline.digest[:16]}.wkb", datetime.date.today().isoformat()
            self._new[file] = outline
            self.entries = [old for old in self.entries if not (one.source and old.source == one.source)]
            self.entries.append(
                LandUseEntry(number, one.kind, one.label, file, today, one.forest_class, one.source)
            )
            if not outline.touches(grid):
                remark = tr("“{name}” lies outside the mapped area, so it changes nothing there.")
                self.remarks.append(remark.format(name=self.entries[-1].title))

    def keep(self, store: CanopyStore) -> None:
        wanted = {entry.file for entry in self.entries}
        for path in store.folder.glob(f"{FILE_PREFIX}*"):
            if path.name not in wanted:
                path.unlink()
        for file in wanted & self._new.keys():
            self._new[file].save(store.folder / file)


def _without(entries: Sequence[LandUseEntry], taken_back: Sequence[str]) -> list[LandUseEntry]:
    numbers = [str(entry.number) for entry in entries]
    meant = {**{number: [number] for number in numbers}, "all": numbers, "last": numbers[-1:]}
    gone = set()
    for word in (str(word).strip().lower() for word in taken_back):
        if not numbers:
            raise ForestLensError("This map has no word on land use, so there is none to take back.")
        if word not in meant:
            raise ForestLensError(
                "This map's land use has no entry {word}; choose from {known}.",
                word=word,
                known=", ".join(meant),
            )
        gone.update(meant[word])
    return [entry for entry in entries if str(entry.number) not in gone]


def _read(given: GivenPolygons, crs: str) -> Outline:
    try:
        outline = Outline.read(given.polygons, crss.named(given.crs) if given.crs else crs)
    except NoPolygons:
        name = Path(given.polygons).name if isinstance(given.polygons, str) else given.label
        raise ForestLensError(
            "“{name}” encloses no ground; land use is given as polygons.", name=name
        ) from None
    return outline.moved(crs)


class KeptLandUse:
    """A run's entries, laid over the ground. A drawing beats a layer, and a later drawing an earlier one."""

    def __init__(self, store: CanopyStore, entries: Sequence[LandUseEntry]) -> None:
        self._entries = sorted(entries, key=lambda entry: (WEAKEST_FIRST.index(entry.kind), entry.number))
        self._outlines = [Outline.load(store.folder / entry.file, store.grid.crs) for entry in self._entries]
        self._codes = np.array([land_use.NO_WORD, *(entry.code for entry in self._entries)], np.uint8)
        self._pixels = np.zeros((2, len(self._codes)), np.int64)

    def entry_at(self, place: Grid) -> LandUseEntry | None:
        return [None, *self._entries][self._places(place).item()]

    def limited(
        self, types: TiledMap, dense: TiledMap, definition: Definition, progress: Progress
    ) -> TiledMap:
        """Stands are measured as her word leaves them, and within her polygons no size changes that."""
        word, before, after = (TiledMap(types.tiles) for _ in range(3))
        for tile in types.tiles:
            progress()
            word.write(tile, codes := self._codes[self._places(tile)])
            before.write(
                tile, land_use.imposed(types.read(tile), codes, land_use.by_density(dense.read(tile)))
            )
        limited = minimum_sizes.limited(before, dense, definition, progress)
        for tile in types.tiles:
            after.write(tile, land_use.imposed(limited.read(tile), word.read(tile), before.read(tile)))
        return after

    def tally(self, tile: Grid, without: np.ndarray, final: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Counts a tile. Returns its codes of land_use.tif, and what they changed of the map `without`."""
        places, known = self._places(tile), final != NODATA
        word = np.where(known, self._codes[places], np.uint8(NODATA))
        effects = land_use.effects_of_word(without, final, word) * known
        for total, where in zip(self._pixels, (known & (places > 0), effects > 0)):
            total += np.bincount(places[where], minlength=len(total))
        return word, effects

    def tallied(self) -> list[LandUseEntry]:
        """The entries with their hectares, oldest first."""
        entries = (
            dataclasses.replace(entry, area_ha=area, changed_ha=changed)
            for entry, area, changed in zip(self._entries, *(self._pixels[:, 1:] / 1e4).tolist())
        )
        return sorted(entries, key=lambda entry: entry.number)

    def _places(self, part: Grid) -> np.ndarray:
        """For each pixel, the entry that has the last word, counted from 1."""
        places = np.zeros(part.shape, np.uint16)
        for place, outline in enumerate(self._outlines, 1):
            if outline.touches(part):
                places[outline.mask(part) > 0] = place
        return places

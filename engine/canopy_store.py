"""A run's kept/ folder: what the network or the height model gave, so that no edit needs them again.

Each layer is held in blocks, one GeoTIFF each, anchored to the CRS's origin. A block is either whole or
absent, so any process may write one, and a stopped run goes on with those that are missing.
Each addition to a map lists its own blocks, which count only where the earlier ones have no value.

| Layer       | From                  | Values                                            |
|-------------|-----------------------|---------------------------------------------------|
| height      | a height model        | vegetation height in m                            |
| th          | a network or a raster | m                                                 |
| th_error    | a network             | m: half the range in which the true height lies   |
| cover       | the compact network   | a probability for each of its cover heights       |
| tcd         | a network or a raster | per cent                                          |
| correction  | a network             | the image's share of OF, CF and presence          |
| logits      | a black box           | OF, CF, SF and presence                           |
| familiarity | a network             | 0 to 1                                            |
| mask        | the chosen polygons   | 1 inside, 0 outside: only the inside is mapped    |
"""

from __future__ import annotations

import dataclasses
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..core.classes import NODATA
from ..core.concepts import COVER_STEPS
from ..core.errors import ForestLensError
from ..core.files import link_or_copy, replacing, write_json
from ..core.grid import Grid
from ..core.json_text import parse_json
from . import rasters

CONTEXT_MARGIN = 96
"""Metres kept beyond the extent: the largest cover radius and the correction's reach."""
BLOCK_SIZE = 1024
Values = dict[str, np.ndarray]
"""One block of each layer."""
_SHARES = ("cover", "familiarity", "mask")
_FROM_BYTES = np.where(np.arange(256) == NODATA, np.nan, np.arange(256) / COVER_STEPS).astype(np.float32)


def coarsened(values: np.ndarray, steps: int = 64) -> np.ndarray:
    """Rounded to 1/`steps`, far below any model's error: it halves the files. For network outputs only."""
    return np.rint(values * np.float32(steps)) / np.float32(steps)


def as_kept(layer: str, output: np.ndarray) -> np.ndarray:
    """A network's output, no finer than it is stored."""
    return _as_bytes(output) if layer in _SHARES else coarsened(output, 8 if layer == "th_error" else 64)


def no_values(layers: Mapping[str, int], block: Grid) -> Values:
    kinds = {layer: np.uint8 if layer in _SHARES else np.float32 for layer in layers}
    return {
        layer: np.full((layers[layer], *block.shape), rasters.nodata(kind), kind)
        for layer, kind in kinds.items()
    }


def _as_bytes(shares: np.ndarray) -> np.ndarray:
    """In strips that stay in the cache."""
    out = np.empty(shares.shape, np.uint8)
    for top in range(0, shares.shape[1], 32):
        strip = np.s_[:, top : top + 32]
        out[strip] = np.fmin(np.rint(shares[strip].clip(0, 1) * np.float32(COVER_STEPS)), NODATA)
    return out


@dataclasses.dataclass(frozen=True)
class Addition:
    """Ground that was added to a finished map."""

    area: Grid
    blocks: list[Grid]
    outline: str | None = None
    """The file in kept/ of the polygons within `area`, if she chose any."""

    def to_dict(self) -> dict[str, Any]:
        blocks = [block.bounds for block in self.blocks]
        return {"area": self.area.bounds, "blocks": blocks, "outline": self.outline}

    @classmethod
    def from_dict(cls, content: Mapping[str, Any], crs: str) -> Addition:
        blocks = [Grid(crs, *bounds) for bounds in content["blocks"]]
        return cls(Grid(crs, *content["area"]), blocks, content["outline"])


class CanopyStore:
    """The kept/ folder of the run in `run_folder`."""

    def __init__(self, run_folder: Path) -> None:
        self.folder = Path(run_folder) / "kept"
        try:
            index = parse_json((self.folder / "index.json").read_bytes())
        except (OSError, ValueError):
            raise ForestLensError(
                "{folder} is missing or damaged, so the run cannot be edited; map the area again.",
                folder=self.folder,
            ) from None
        self._index = index
        self._first = first = Grid.from_dict(index["grid"])
        self.additions = [Addition.from_dict(each, first.crs) for each in index.get("additions", ())]
        self.first_area = Grid(first.crs, *index["first_area"]) if self.additions else None
        """What was mapped before any addition."""
        self.grid = first.joined(*(block for addition in self.additions for block in addition.blocks))
        self.layers: dict[str, int] = index["layers"]
        self.block_size: int = index["block_size"]

    @classmethod
    def create(
        cls, run_folder: Path, grid: Grid, layers: Mapping[str, int], block_size: int = BLOCK_SIZE
    ) -> CanopyStore:
        """`grid` is the extent with its margin, cut to the input. `layers` gives each one's band count."""
        index = {"grid": grid.to_dict(), "layers": dict(layers), "block_size": block_size}
        write_json(Path(run_folder) / "kept" / "index.json", index)
        return cls(run_folder)

    @property
    def corrector(self) -> Path:
        """Where the run's own copy of the correction is. A black box has none."""
        return self.folder / "correction.safetensors"

    @property
    def shrubs(self) -> Path:
        """Where the evidence of a shrub map is, if the run was given one."""
        return self.folder / "shrubs.tif"

    @property
    def has_polygons(self) -> bool:
        """Whether any of its ground was chosen by polygons."""
        return "mask" in self.layers or any(addition.outline for addition in self.additions)

    def settings(self) -> list[str]:
        """The names of the files that bear on all of the ground, such as the correction."""
        blocks = tuple(f"{layer}_" for layer in self.layers)
        return sorted(
            path.name
            for path in self.folder.iterdir()
            if not (path.name == "index.json" or path.suffix == ".wkb")
            and not (path.suffix == ".tif" and path.name.startswith(blocks))
        )

    def with_addition(self, mapped: Grid, addition: Addition) -> CanopyStore:
        """`mapped` is the run's grid so far. From then on, `blocks` and `write` are those of the addition."""
        additions = [each.to_dict() for each in (*self.additions, addition)]
        more = {"first_area": (self.first_area or mapped).bounds, "additions": additions}
        write_json(self.folder / "index.json", {**self._index, **more})
        return CanopyStore(self.folder.parent)

    def blocks(self) -> list[Grid]:
        return self.additions[-1].blocks if self.additions else list(self.grid.tiles(self.block_size))

    def covered(self, part: Grid) -> np.ndarray:
        """Where there is a block, with values or without."""
        covered = np.zeros(part.shape, bool)
        for _, block in self._blocks_in(part):
            covered[part.slices(block.overlap(part) or block)] = True
        return covered

    def is_written(self, block: Grid) -> bool:
        return all(self._path(layer, block, len(self.additions)).is_file() for layer in self.block_layers)

    @property
    def block_layers(self) -> dict[str, int]:
        """Those that `write` takes. An addition has its outline in place of a mask."""
        return {layer: count for layer, count in self.layers.items() if layer != "mask" or not self.additions}

    def write(self, block: Grid, values: Mapping[str, np.ndarray]) -> None:
        """Store each layer (bands, rows, columns) for one of `blocks()`: floats with NaN for no data, or `as_kept`."""
        for layer, count in self.block_layers.items():
            array = np.asarray(values[layer]).reshape(count, *block.shape)
            if layer not in _SHARES:
                array = array.astype(np.float32, copy=False)
            elif array.dtype != np.uint8:
                array = _as_bytes(array.astype(np.float32, copy=False))
            with replacing(self._path(layer, block, len(self.additions))) as scratch:
                with rasters.create(scratch, block, array.dtype, count, private=True) as dataset:
                    dataset.write(array)
                rasters.check_written(scratch)

    def read(self, layer: str, part: Grid, bands: Sequence[int] | None = None) -> np.ndarray:
        """Floats (bands, rows, columns) on any grid, with NaN where nothing is kept."""
        dtype = np.uint8 if layer in _SHARES else np.float32
        count = self.layers[layer] if bands is None else len(bands)
        out = np.full((count, *part.shape), rasters.nodata(dtype), dtype)
        # The earliest value stands, so it is laid down last.
        for turn, (addition, block) in enumerate(reversed(self._blocks_in(part))):
            if addition and layer == "mask":
                continue
            with rasters.opened(self._path(layer, block, addition)) as dataset:
                if not (turn and self.additions):
                    rasters.read_into(dataset, part, out, bands)
                elif shared := block.overlap(part):
                    values = np.empty((count, *shared.shape), dtype)
                    rasters.read_into(dataset, shared, values, bands)
                    known = values != NODATA if layer in _SHARES else ~np.isnan(values)
                    np.copyto(out[(..., *part.slices(shared))], values, where=known)
        return _FROM_BYTES.take(out) if layer in _SHARES else out

    def share_with(self, run_folder: Path) -> CanopyStore:
        """Give another run the same values, at no cost in space where the disk allows it."""
        shutil.copytree(
            self.folder, run_folder / "kept", copy_function=lambda a, b: link_or_copy(Path(a), Path(b))
        )
        return CanopyStore(run_folder)

    def _blocks_in(self, part: Grid) -> list[tuple[int, Grid]]:
        """Each with the number of its addition; 0 for the first ground."""
        first = self._first.overlap(part)
        found = [(0, tile) for tile in first.tiles(self.block_size)] if first else []
        for number, addition in enumerate(self.additions, 1):
            if addition.area.overlap(part.grown(CONTEXT_MARGIN)):
                found += [(number, block) for block in addition.blocks if block.overlap(part)]
        return found

    def _path(self, layer: str, tile: Grid, addition: int) -> Path:
        if addition:
            return self.folder / f"{layer}_{tile.west}_{tile.south}_added{addition}.tif"
        return self.folder / f"{layer}_{tile.west // self.block_size}_{tile.south // self.block_size}.tif"

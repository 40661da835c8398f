"""Adding ground to a finished run: whether it may be, and which of it is yet to be computed."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...core.errors import ForestLensError
from ...core.grid import Grid
from ...core.progress import Progress
from ...core.run import About, Run
from ...core.text import later, tr
from ..canopy_store import Addition, CanopyStore
from .map_sources import ROLES
from .mapped_ground import MappedGround
from .plan import Plan, digest

_KINDS = {
    "image": later("Aerial imagery"),
    "height": later("Canopy height model"),
    "surface": later("Surface model"),
    "points": later("Lidar points"),
    "th": later("Tree height (m)"),
}
_CELL = 128
_STRAIGHT = 48
"""A shorter edge of the kept ground is taken for a step in a slanting one, which is not worth following."""


def check_alike(earlier: Run, role: str, model: Path) -> None:
    """`role` is that of the addition's main input. From heights, the run's own correction is used."""
    about = earlier.about
    if role != (own := next(kind for kind in _KINDS if kind in about.inputs)):
        raise ForestLensError(
            "A map has one kind of source, and that of “{name}” ({own}) is not this one ({other}); make a new map.",
            name=earlier.title,
            own=_KINDS[own],
            other=_KINDS[role],
        )
    if role == "image" and digest(model) != about.model["sha256"]:
        raise ForestLensError(
            "“{name}” was made with another model, or another version of it ({model}), which would leave a "
            "seam; choose that model's file, or make a new map.",
            name=earlier.title,
            model=about.model["name"],
        )


def joined_about(earlier: About, added: About) -> About:
    """The record names the files, credits and warnings of both."""
    files = {
        role: list(dict.fromkeys([*earlier.inputs.get(role, ()), *added.inputs[role]]))
        for role in ROLES
        if role in added.inputs
    }
    return dataclasses.replace(
        earlier,
        inputs={**earlier.inputs, **files},
        warnings=list(dict.fromkeys([*earlier.warnings, *added.warnings])),
        credits=list(dict.fromkeys([*earlier.credits, *added.credits])),
    )


def remarks(earlier: Run, plan: Plan, about: About, *, new_shrub_map: bool) -> list[str]:
    """What she might not expect of this addition."""
    ground, outline = MappedGround(CanopyStore(earlier.folder), earlier.grid), plan.area.outline
    again = new = 0
    for tile in plan.area.grid.tiles(1024):
        before, wanted = ground.inside(tile), outline.mask(tile) > 0 if outline else True
        again += int(np.count_nonzero(before & wanted))
        new += int(np.count_nonzero(~before & wanted))
    found = []
    if not new:
        found.append(tr("All of this ground was in the map already."))
    if again and about.inputs != earlier.about.inputs:
        remark = tr("{area} ha were in the map already, and keep the values from their earlier source.")
        found.append(remark.format(area=f"{again / 1e4:.2f}"))
    adjoins = any(part.overlap(plan.area.grid.grown(1)) for part in earlier.parts)
    if new and adjoins and about.inputs.get("image") != earlier.about.inputs.get("image"):
        found.append(
            tr(
                "Where one image ends and the next begins, heights are less sure; "
                "a layer that holds all images avoids that."
            )
        )
    if earlier.shrub_map and not new_shrub_map:
        found.append(tr("The map's shrub map does not hold for the added ground until you give it again."))
    return found


def grown_store(folder: Path, earlier: Run, plan: Plan, progress: Progress) -> CanopyStore:
    """The earlier run's kept values in `folder`, with the blocks of the addition yet to be written."""
    before = CanopyStore(earlier.folder)
    store = before.share_with(folder)
    outline = f"outline_{len(before.additions) + 1}.wkb" if plan.area.outline else None
    if plan.area.outline and outline:
        plan.area.outline.save(store.folder / outline)
    blocks = lacking_blocks(before, plan, progress)
    return store.with_addition(earlier.grid, Addition(plan.area.grid, blocks, outline))


def has_values(store: CanopyStore, area: Grid) -> bool:
    layer = next(iter(store.block_layers))
    return not all(np.isnan(store.read(layer, tile, [0])).all() for tile in area.tiles(store.block_size))


def lacking_blocks(store: CanopyStore, plan: Plan, progress: Progress) -> list[Grid]:
    """Rectangles over the ground that the plan needs and `store` has no values for."""
    layer, blocks = next(iter(store.block_layers)), []
    for tile in filter(plan.has_work, plan.area.with_margin.tiles(plan.block_size)):
        progress(None)
        if not store.grid.overlap(tile):
            blocks.append(tile)
            continue
        known = ~np.isnan(store.read(layer, tile, [0])[0])
        lacking = ~known
        for cell in tile.tiles(_CELL):
            lacking[tile.slices(cell)] &= plan.area.needs(cell)
        if plan.inputs.imagery and (gaps := lacking & store.covered(tile)).any():
            # A gap that these images have too is no reason to run the network around it again.
            valid = plan.inputs.imagery.read(tile, progress=progress)[1]
            scale = valid.shape[1] // tile.width
            share = valid.reshape(tile.height, scale, tile.width, scale).sum(axis=(1, 3)) / scale**2
            lacking &= ~gaps | (share >= 0.5)
        blocks += _rectangles(tile, lacking, known)
    return blocks


def _rectangles(part: Grid, lacking: np.ndarray, known: np.ndarray) -> Iterator[Grid]:
    """Few rectangles that cover what is `lacking` and spare what is `known`."""
    if not lacking.any():
        return
    rows, columns = box = _box(lacking)
    lacking, known = lacking[box], known[box]
    west, north = part.west + columns.start, part.north - rows.start
    part = Grid(part.crs, west, north - known.shape[0], west + known.shape[1], north)
    edges = [np.count_nonzero(np.diff(known, axis=axis), axis=1 - axis) for axis in (0, 1)]
    longest = [lengths.max(initial=0) for lengths in edges]
    if known.any() and (max(longest) >= _STRAIGHT or known[_box(known)].all()):
        axis = int(np.argmax(longest))
        cut = int(edges[axis].argmax()) + 1
    elif known.any() and max(part.shape) > _CELL:
        axis, cut = int(np.argmax(part.shape)), max(part.shape) // 2
    else:
        yield part
        return
    if axis == 0:
        halves = dataclasses.replace(part, south=north - cut), dataclasses.replace(part, north=north - cut)
    else:
        halves = dataclasses.replace(part, east=west + cut), dataclasses.replace(part, west=west + cut)
    for half in halves:
        yield from _rectangles(half, lacking[part.slices(half)], known[part.slices(half)])


def _box(mask: np.ndarray) -> tuple[slice, slice]:
    rows, columns = (np.flatnonzero(mask.any(axis=axis)).tolist() for axis in (1, 0))
    return slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)

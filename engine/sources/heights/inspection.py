"""The one inspection of a height model: its codes, spikes, unit, gaps, and whether it is altitude."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Sequence

import numpy as np

from ....core.errors import ForestLensError
from ....core.text import later
from .. import crs as crss
from .. import units
from ..header import Header
from ..sample import sampled, stored_values
from .codes import NO_DATA_CODES, USUAL_CODES, find_codes
from .findings import Findings, NeedsTerrain
from .spikes import crown_height, find_spikes, spike_limit, stands_alone

_FEW_SPIKES = 1e-4
"""A share of the pixels. Fewer, such as a mast, are left out without a word."""


@functools.lru_cache(maxsize=16)
def inspect(headers: tuple[Header, ...], unit: str | None, gaps: str | None) -> Findings:
    """Of files of one layout. `unit` and `gaps` are what the user has said, if anything."""
    from . import patterns  # loads scipy

    first, stored = headers[0], sampled(headers, stored_values)
    name, size = first.path.name, first.pixel_size
    codes = find_codes(stored)
    holes, patches = [is_gap(patch, codes) for patch in stored], _without_codes(stored, codes, first)
    top = robust_top(patches, size)
    taken = units.named(unit) if unit else units.declared(first) or units.of_vegetation(first, top)
    metres = [patch * taken.metres for patch in patches]
    limit = spike_limit(top * taken.metres)
    spikes = [find_spikes(patch, size, limit) for patch in metres]
    clean = [np.where(spike, np.nan, patch) for patch, spike in zip(metres, spikes)]
    trees, values = patterns.known_values(clean), patterns.known_values(patches)
    tallest = max(float(trees.max()), 0) if trees.size else None

    has_gaps = any(hole.any() for hole in holes)
    is_cut_off = has_gaps and patterns.gaps_are_ground(clean, holes, size, first.nodata == 0)
    guessed = is_cut_off and not gaps
    warnings = [] if unit else [units.doubt_of_vegetation(first, taken, top, tallest or 0)]

    if top > 90 and not _is_canopy(first, unit, top) and patterns.is_relief(patches, size, top):
        raise _altitude(first, np.percentile(values, 1))
    if top * taken.metres > units.TALLEST_TREE:
        raise too_tall(first, taken)
    if raised := patterns.raised_ground(clean, size, is_cut_off or gaps == "ground"):
        if raised.is_certain and not unit:
            raise _altitude(first, raised.level / taken.metres)
        warnings.append(
            later(
                "The ground in {name} seems to lie at {level:.0f} m, not at 0; if it is a surface model, "
                "give it as one, with a terrain model, or else open land is mapped as forest.",
                name=name,
                level=raised.level,
            )
        )
    if guessed:
        warnings.append(
            later(
                "{name} has no data between its crowns, so its gaps were read as ground; set the gaps to "
                "no data if that is wrong.",
                name=name,
            )
        )
    if named := [code for code in codes if code > 0 and code not in NO_DATA_CODES]:
        listing = ", ".join(f"{code:g}" for code in named)
        warnings.append(
            later(
                "In {name}, {listing} was taken for a code, such as for water, and read as no data.",
                name=name,
                listing=listing,
            )
        )
    if has_spikes := int(sum(map(np.count_nonzero, spikes))) > _FEW_SPIKES * values.size:
        warnings.append(
            later("{name} has spikes far above its trees, which were read as no data.", name=name)
        )
    return Findings(
        unit=taken,
        tallest=tallest,
        spikes_above=limit,
        has_spikes=has_spikes,
        codes=codes,
        may_be_surface=raised is not None,
        gaps=gaps or ("ground" if guessed else "no-data" if has_gaps else None),
        warnings=tuple(filter(None, warnings)),
    )


def unit_of_tree_height(headers: tuple[Header, ...]) -> units.Unit:
    """Ready TH passes through unchanged, so only its unit is guessed."""
    first, stored = headers[0], sampled(headers, stored_values)
    patches = _without_codes(stored, find_codes(stored), first)
    top = robust_top(patches, first.pixel_size)
    if top > 90 and (floor := min(np.nanmin(patch, initial=top) for patch in patches)) > 0.1 * top:
        raise _altitude(first, floor)
    unit = units.of_vegetation(first, top)
    return dataclasses.replace(unit, doubt=units.doubt_of_vegetation(first, unit, top, top * unit.metres))


def _without_codes(stored: Sequence[np.ndarray], codes: Sequence[float], header: Header) -> list[np.ndarray]:
    scale, offset = header.layout.scale, header.layout.offset
    return [
        np.where(is_gap(patch, codes) | np.isin(patch, codes), np.nan, patch * scale + offset)
        for patch in stored
    ]


def is_gap(stored: np.ndarray, codes: Sequence[float]) -> np.ndarray:
    """Where there is no value, or one that says so without being declared."""
    blanks = [code for code in codes if code < 0 or code in NO_DATA_CODES]
    return np.isnan(stored) | (stored <= -999) | np.isin(stored, blanks)


def codes_to_drop(findings: Findings, scale: float) -> list[float]:
    """Those that were seen, and the usual ones that no tree here comes near, which a sample can miss."""
    beyond = max(80, 2 * (findings.tallest or 0)) / (findings.unit.metres * scale)
    return [*findings.codes, *(code for code in USUAL_CODES if code > beyond)]


def robust_top(patches: Sequence[np.ndarray], pixel_size: float) -> float:
    """What all but 0.5 % of the vegetation is lower than, in any unit, however many spikes there are."""
    values = np.concatenate([patch[patch > 0] for patch in patches])
    if values.size == 0:
        return 0
    if pixel_size <= 2.5 and np.percentile(values, 99.5) > 45:
        crowns = np.concatenate([crown_height(patch, pixel_size)[patch > 0] for patch in patches])
        lone = np.concatenate([stands_alone(patch)[patch > 0] for patch in patches])
        if not lone.all():
            values, crowns = values[~lone], crowns[~lone]
        if (solid := crowns > 0).mean() > 0.5:
            values = values[values <= max(1.5 * np.percentile(crowns[solid], 99.5), values.min())]
    values = np.sort(values)
    # A bank of haze is as solid as a crown, but nothing leads up to it.
    leaps = np.flatnonzero((values[1:] > 2 * values[:-1]) & (values[1:] > 90) & (values[:-1] > 8))
    leaps = leaps[leaps > 0.8 * values.size]
    return float(np.percentile(values[: leaps[0] + 1] if leaps.size else values, 99.5))


def _is_canopy(header: Header, unit: str | None, top: float) -> bool:
    """Whether a unit that is known, not guessed, makes trees of values that are all high."""
    declared = units.declared(header)
    return bool(unit or (declared and top * declared.metres <= 90 and not crss.in_feet(header.crs)))


def too_tall(header: Header, unit: units.Unit) -> ForestLensError:
    return ForestLensError(
        "Much of {path} is taller than any tree if it is in {unit}; set its height unit, and check "
        "that it is height above the ground.",
        path=header.path,
        unit=unit.name,
    )


def _altitude(header: Header, level: float) -> NeedsTerrain:
    return NeedsTerrain(
        later(
            "{path} looks like altitude, not vegetation height, as its ground lies at about {level:.0f}; "
            "give it as a surface model, with a terrain model, or set its height unit if it is a canopy "
            "height model.",
            path=header.path,
            level=level,
        )
    )

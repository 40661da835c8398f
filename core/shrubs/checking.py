"""Checking a map at a stratified random sample of points (section 3.2)."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..classes import NODATA
from ..errors import ForestLensError, first_few
from ..scores import class_scores, confusion
from ..tables.cells import is_missing, plain
from ..text import later, tr
from .classes import LEGEND, NAMES, OTHER, SHRUB, TREE

FIELD = "reference"
_WORDS = {
    OTHER: ("0", "other", "other ground", "background", "andere", "anderes", "sonstiges", "autre", "altro"),
    SHRUB: (
        "1",
        "shrub",
        "shrubs",
        "strauch",
        "straucher",
        "gebusch",
        "arbuste",
        "arbustes",
        "arbusto",
        "arbusti",
    ),
    TREE: ("2", "tree", "trees", "baum", "baume", "arbre", "arbres", "albero", "alberi"),
}
_CODES = {word: code for code, words in _WORDS.items() for word in words}
_BY = {"by_points": later("Counting points"), "by_area": later("Weighted by area")}


def allocate(pixels: np.ndarray, count: int) -> np.ndarray:
    """Points for each class: as many for each, so that a rare one is checked as well as a common one."""
    points = np.zeros(len(pixels), np.int64)
    for done, code in enumerate(np.argsort(pixels, kind="stable")):
        points[code] = min(pixels[code], (count - points.sum()) // (len(pixels) - done))
    return points


def read_classes(cells: Sequence[str], field: str) -> np.ndarray:
    """Codes, with no data for a point that has not been checked."""
    words = {
        cell: plain(cell.removesuffix(".0").removesuffix(",0")) for cell in cells if not is_missing(cell)
    }
    if unknown := [cell for cell, word in words.items() if word not in _CODES or cell.startswith("-")]:
        raise ForestLensError(
            "The column {field} holds {unknown}; use other, shrub and tree, or 0, 1 and 2.",
            field=field,
            unknown=first_few(unknown, 6),
        )
    return np.array([_CODES[words[cell]] if cell in words else NODATA for cell in cells], np.uint8)


def by_points(reference: np.ndarray, mapped: np.ndarray) -> dict[str, Any] | None:
    """As in the paper: every point counts alike."""
    return class_scores(confusion(reference, mapped, len(NAMES)), NAMES)


def by_area(
    reference: np.ndarray, mapped: np.ndarray, strata: np.ndarray, hectares: dict[int, float]
) -> dict[str, Any] | None:
    """Each point stands for an equal share of its stratum. None if a stratum has under two checked points."""
    matrix, variance, total = np.zeros((len(NAMES), len(NAMES))), 0.0, sum(hectares.values())
    for stratum, area in hectares.items():
        counts = confusion(reference[strata == stratum], mapped[strata == stratum], len(NAMES))
        if (points := counts.sum()) < 2:
            return None
        matrix += counts * area / points
        right = counts.trace() / points
        variance += (area / total) ** 2 * right * (1 - right) / (points - 1)
    scores = class_scores(matrix, NAMES)
    areas = dict(zip(NAMES, matrix.sum(1).tolist()))
    return scores and {**scores, "accuracy_standard_error": math.sqrt(variance), "areas_ha": areas}


def score_lines(result: Mapping[str, Any]) -> list[str]:
    """The result of the score job, in words."""
    lines = [tr("{checked} points checked, {unchecked} not yet, {outside} off the map.").format(**result)]
    for key, title in _BY.items():
        if scores := result[key]:
            overall = tr("{how}: {percent:.0f} % right")
            lines.append(overall.format(how=tr(title), percent=100 * scores["accuracy"]))
            overlap = tr("{kind}: the map and your points overlap by {percent:.0f} %")
            lines += [
                "  " + overlap.format(kind=tr(entry.name), percent=100 * scores["iou"][name])
                for entry, name in zip(LEGEND, NAMES)
                if name in scores["iou"]
            ]
    return lines


def area_line(areas: dict[str, float]) -> str:
    return ", ".join(f"{tr(entry.name)} {areas[name]:.2f} ha" for entry, name in zip(LEGEND, NAMES))

"""A run's heights as set from top heights that are known: a rising curve of three straight pieces.

It leaves heights up to `GROUND` as they are, joins the fitted line at its knee, and follows that from there on.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .text import tr

GROUND = 1.0
"""Metres. Bare ground, grass and crops never change."""
_STEPS = 64
_FAR = 1000.0
_ERROR_BASE = np.float32(4)


@dataclasses.dataclass(frozen=True)
class HeightFit:
    """It is written to run.json, so it holds nothing from which a plot's position could be found."""

    knee: float
    """A height as the map read it."""
    knee_height: float
    """What that becomes."""
    slope: float
    """Above the knee."""
    allowance: float = 0.0
    """The share of a top height that the map is expected to miss for being smooth."""
    error_before: float = 0.0
    """The RMSE of the plots' top heights."""
    error_after: float = 0.0
    """The same with the fit, each plot judged by a fit that was made without it."""
    marks: tuple[str, ...] = ()
    """One for each plot that was used. See `engine.plots.height_marks`."""

    def __post_init__(self) -> None:
        if not all(
            low < value < math.inf
            for low, value in ((GROUND, self.knee), (GROUND, self.knee_height), (0, self.slope))
        ):
            raise ValueError("the fit of the heights does not rise")

    @classmethod
    def from_dict(cls, content: Mapping[str, Any]) -> HeightFit:
        return cls(**{**content, "marks": tuple(content["marks"])})

    def to_dict(self) -> dict[str, Any]:
        return {**dataclasses.asdict(self), "marks": list(self.marks)}

    @property
    def helps(self) -> bool:
        """As the errors are shown, to a decimal."""
        return round(self.error_after, 1) < round(self.error_before, 1)

    def applied(self, heights: Any) -> np.ndarray:
        """Changed heights are rounded to 1/64 m, which halves the files. NaN stays NaN."""
        heights = np.asarray(heights, np.float32)
        changed = np.rint(np.interp(heights, *self._corners) * _STEPS) / _STEPS
        return np.where(heights > GROUND, changed.astype(np.float32), heights)

    def undone(self, heights: Any) -> np.ndarray:
        """What the map read where it now shows `heights`."""
        return np.where(np.greater(heights, GROUND), np.interp(heights, *self._corners[::-1]), heights)

    def errors(self, heights: np.ndarray, errors: np.ndarray) -> np.ndarray:
        """The `errors` of unfitted `heights`, after the fit. As in the network, they go with 4 m plus the height."""
        heights = np.maximum(heights, 0)
        return errors * (_ERROR_BASE + self.applied(heights)) / (_ERROR_BASE + heights)

    def at_one_place(self, height: float) -> str:
        """For "Why here?", where the map now shows `height`."""
        if not height > GROUND:
            return tr(
                "The map’s heights were set from {count} known ones, which changes nothing this low."
            ).format(count=len(self.marks))
        return tr(
            "The map’s heights were set from {count} known ones; before that it read {before} m here."
        ).format(count=len(self.marks), before=f"{self.undone(height):.1f}")

    @property
    def _corners(self) -> tuple[list[float], list[float]]:
        return (
            [GROUND, self.knee, self.knee + _FAR],
            [GROUND, self.knee_height, self.knee_height + self.slope * _FAR],
        )

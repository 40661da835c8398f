"""How a run knows again the plots that set its heights, without knowing where they are.

A digest of a position would not do: a map has so few square metres that each could be tried. A mark is made from
the plot's name and height alone, and a name with room for a position gives only one of sixteen values to it.
"""

from __future__ import annotations

import hashlib
import zlib

import numpy as np

from ...core.height_fit import HeightFit
from .confidential import is_harmless
from .loading import Plots


def marks_of(plots: Plots) -> list[str]:
    names = (name if is_harmless(name) else zlib.crc32(name.encode()) % 16 for name in plots.names)
    texts = (f"{name!r} {height:.1f}" for name, height in zip(names, plots.height))
    return [hashlib.sha256(text.encode()).hexdigest()[:10] for text in texts]


def used_for(fit: HeightFit | None, plots: Plots) -> np.ndarray:
    return np.isin(marks_of(plots), fit.marks) if fit else np.zeros(len(plots.names), bool)

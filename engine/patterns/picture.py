"""A picture of the activation space: each hypercube that is not masked, in the colour of its attribution."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from ...core.styles import Stop
from ...core.text import tr
from ...models.patterns.space import centres


def draw_space(path: Path, table: np.ndarray, density: np.ndarray, ramp: Sequence[Stop]) -> None:
    """From two sides. Larger dots are more common in the training data; masked cubes are grey specks."""
    points, known = centres().numpy(), ~np.isnan(table)
    rare = ~known & (density > 0)
    colours = LinearSegmentedColormap.from_list("patterns", [str(stop.colour) for stop in ramp])
    sizes = 14 + 16 * np.log1p(density[known])
    figure = Figure((11, 5.6))
    figure.suptitle(tr("How the model sorts the land"))
    for left, azimuth in ((0.0, -60), (0.48, 30)):
        axes: Any = figure.add_axes((left, 0.19, 0.5, 0.76), projection="3d")
        axes.scatter(*points[rare].T, color="#8c8c8c", s=2, alpha=0.3, linewidths=0)
        style = {"cmap": colours, "vmin": -1, "vmax": 1, "edgecolors": "#00000040", "linewidths": 0.3}
        dots = axes.scatter(*points[known].T, c=table[known], s=sizes, depthshade=False, **style)
        for number, axis in enumerate("xyz", start=1):
            label = tr("Trait {number}").format(number=number)
            axes.set(**{f"{axis}lim": (-1, 1), f"{axis}ticks": (-1, 0, 1), f"{axis}label": label})
        axes.view_init(22, azimuth)
    bar = figure.colorbar(dots, figure.add_axes((0.25, 0.11, 0.5, 0.025)), orientation="horizontal")
    bar.set_ticks([stop.value for stop in ramp], labels=[tr(stop.name) for stop in ramp])
    note = tr(
        "Each dot is a kind of ground. Larger ones are more common in the training data; grey ones are too rare."
    )
    figure.text(0.5, 0.02, note, ha="center", color="#555555")
    figure.savefig(path, dpi=100)

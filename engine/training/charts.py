"""The plots of an evaluation: estimates against targets, and confusion matrices, for each source."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from ...core.errors import ForestLensError
from ...core.files import replacing
from ...core.scores import Regression
from ...core.text import later, tr
from ...models.training.scoring import CLASSES, ScoreTally

FORMATS = (".png", ".pdf", ".svg")
_REGRESSIONS = {"th": later("Tree height (m)"), "tcd": later("Canopy density (%)")}
_MATRICES = {"rules": later("Rules"), "four_classes": later("Forest type against the labels")}


def check_format(path: str | Path) -> None:
    if Path(path).suffix.lower() not in FORMATS:
        raise ForestLensError(
            "Plots cannot be saved as {path}; use .png, .pdf or .svg.", path=Path(path).name
        )


def save_charts(path: str | Path, tallies: Mapping[str, ScoreTally]) -> None:
    """A row for each tally."""
    results = {name: tally.result() for name, tally in tallies.items()}
    keys = [key for key in (*_REGRESSIONS, *_MATRICES) if any(key in result for result in results.values())]
    figure = Figure((4 * len(keys), 3.9 * len(tallies)), layout="constrained")
    rows = figure.subfigures(len(tallies), 1, squeeze=False)[:, 0]
    for row, (name, tally) in zip(rows, tallies.items()):
        row.suptitle(f"{name}, {results[name]['hectares']:.1f} ha", fontweight="bold", parse_math=False)
        for axes, key in zip(row.subplots(1, len(keys), squeeze=False)[0], keys):
            if key not in results[name]:
                axes.set_axis_off()
            elif key in _REGRESSIONS:
                _scatter(axes, tr(_REGRESSIONS[key]), tally.regressions[key], results[name][key])
            else:
                _matrix(axes, tr(_MATRICES[key]), tally.matrices[key], CLASSES[key])
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=100)


def _scatter(axes: Any, title: str, regression: Regression, result: Mapping[str, Any]) -> None:
    top = regression.top
    counts = np.ma.masked_equal(regression.counts.T, 0)
    axes.imshow(counts, origin="lower", extent=(0, top, 0, top), norm=LogNorm(), cmap="viridis")
    axes.plot((0, top), (0, top), color="#d55e00", linewidth=1)
    figures = tr("RMSE {rmse:.1f}, bias {bias:+.1f}").format(**result)
    if result["r2"] is not None:
        figures += f", R² {result['r2']:.2f}"
    axes.set(title=f"{title}\n{figures}", xlabel=tr("Reference"), ylabel=tr("Model"))


def _matrix(axes: Any, title: str, matrix: np.ndarray, names: tuple[str, ...]) -> None:
    shares = matrix / np.maximum(matrix.sum(1, keepdims=True), 1)
    axes.imshow(shares, vmin=0, vmax=1, cmap="Blues")
    for (row, column), share in np.ndenumerate(shares):
        if matrix[row].any():
            axes.text(
                column, row, f"{share:.0%}", ha="center", va="center", color="w" if share > 0.6 else "k"
            )
    axes.set_xticks(range(len(names)), names)
    axes.set_yticks(range(len(names)), names)
    accuracy = tr("accuracy {value:.3f}").format(value=matrix.trace() / matrix.sum())
    axes.set(title=f"{title}\n{accuracy}", xlabel=tr("Model"), ylabel=tr("Reference"))

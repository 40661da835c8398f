"""What there is to see and to say at one plot."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import shapely

from ...core.classes import ABBREVIATIONS
from ...core.plots import records
from ...core.plots.choices import Footprint
from ...core.plots.smoothing import REACH
from ...core.progress import Progress
from ...core.rules import break_ties
from ...core.run import Run
from ...core.text import tr
from .. import rasters
from ..jobs import explain
from ..sources.imagery import Imagery
from .pictures import plot_pictures, surroundings
from .sampling import PlotSampler


def plot_card(
    run: Run, record: records.Record, footprint: Footprint, imagery: Imagery | None, progress: Progress
) -> dict[str, Any]:
    """For a plot whose centre lies on the run."""
    outline, x, y = shapely.from_wkt(records.outline(record, footprint)), record["x"], record["y"]
    top_height = None
    if run.has("th"):
        own = np.array([outline if record["outline"] else None], object)
        height = PlotSampler(run, np.array([x]), np.array([y]), own, footprint, progress).heights()[0, 0]
        top_height = float(height) if np.isfinite(height) else None
    return {
        "pictures": plot_pictures(run, imagery, outline, (x, y)),
        "bounds": surroundings(run, outline).bounds,
        "top_height": top_height,
        "explanation": _explanation(run, record, footprint),
    }


def _explanation(run: Run, record: records.Record, footprint: Footprint) -> str:
    """That of the nearest spot that is like the plot, so that it agrees with the plot's classes."""
    x, y, alike = _typical_spot(run, record, footprint)
    answer = explain.run(run=run.folder, x=x, y=y)
    distance = round(math.hypot(x - record["x"], y - record["y"]))
    if not alike:
        sentence = tr("No one spot is like the plot as a whole. At the centre: {explanation}")
    elif abs(x - record["x"]) <= 0.5 and abs(y - record["y"]) <= 0.5:
        sentence = tr("At the centre: {explanation}")
    else:
        sentence = tr("The centre is not typical of the plot. {distance} m from it: {explanation}")
    return sentence.format(distance=max(distance, 1), explanation=answer["text"])


def _typical_spot(run: Run, record: records.Record, footprint: Footprint) -> tuple[float, float, bool]:
    """With the plot's class on the map and by the rules alone. Else the centre, and False."""
    grid = run.grid
    # A plot on the run's eastern or southern edge is read at the last pixel.
    x, y = min(record["x"], grid.east - 0.5), max(record["y"], grid.south + 0.5)
    reach = max(REACH, math.ceil(footprint.size / 2))
    around = (grid.pixel(x, y) or grid).grown(reach)
    alike = np.ones(around.shape, bool)
    for layer, key, to_classes in (
        ("forest_type", "map_class", np.asarray),
        ("rules", "rules_class", break_ties),
    ):
        if record[key]:
            with rasters.opened(run.path(layer)) as dataset:
                alike &= to_classes(rasters.read(dataset, around)[0]) == ABBREVIATIONS.index(record[key])
    south, east = (offsets - reach for offsets in np.nonzero(alike))
    if not len(south):
        return x, y, False
    nearest = np.hypot(south, east).argmin()
    return x + float(east[nearest]), y - float(south[nearest]), True

"""Where there are trees, for a species model that knows no open ground."""

from __future__ import annotations

import numpy as np

from ...core.card import BUNDLED_MODEL, read_card
from ...core.grid import Grid
from ...core.jobs.species import SpeciesMapJob
from ...core.progress import Progress
from ..mapping.runner import Runner, Window
from ..sources import Imagery

_LEAST_HEIGHT = 3.0


class TreeCrowns:
    """As the bundled canopy network sees them in the job's imagery."""

    def __init__(self, job: SpeciesMapJob, progress: Progress) -> None:
        card = read_card(BUNDLED_MODEL)
        self._band = card.cover_heights.index(_LEAST_HEIGHT)
        self._runner = Runner(BUNDLED_MODEL, job.device)
        self._imagery = Imagery.open(
            job.image, card.pixel_size, card.bands, roles=job.bands, crs=job.crs, progress=progress
        )

    def mask(self, window: Grid, progress: Progress) -> np.ndarray:
        core = window.snapped(self._runner.stride)
        image, valid = self._imagery.read(core.grown(self._runner.margin), progress)
        if not valid.any():
            return np.zeros(window.shape, bool)
        # Only cancelling is passed on: the fraction that the user sees is that of the tiles.
        cancelling = Progress(lambda *_: progress(None))
        (outputs,) = self._runner.run([Window(image, valid, None)], cancelling)
        return outputs["cover"][self._band][core.slices(window)] >= 0.5

"""Where the canopy went or came, and whether that exceeds the noise."""

from __future__ import annotations

import dataclasses

import numpy as np
from scipy import ndimage

from ...core.change_record import DOUBTFUL_GAIN, DOUBTFUL_LOSS, GAIN, LOSS, SourceAgreement
from ...core.classes import NODATA
from ...core.concepts import disc_sum
from .agreement import relative_drop
from .years import YearsCanopy

REACH = 256
"""Metres of ground that a tile needs around it."""
_DEVIATIONS, _LOCAL_DEVIATIONS = 3.5, 4.5
"""Standard deviations of the noise: that of the whole, and that of the `_SURROUNDINGS` in metres."""
_SURROUNDINGS = 257
_SPREAD = 20
"""Metres by which a change goes on around its core. What is certain in its core is so for twice as far."""
_RIM = 12
"""Metres from an opening, or from the imagery's edge, within which a network reads trees too low."""
_SQUARE = np.ones((3, 3), bool)


@dataclasses.dataclass(frozen=True)
class ChangeDetector:
    agreement: SourceAgreement
    tree_height: float
    from_imagery: tuple[bool, bool]
    """Before and after."""

    @property
    def radius(self) -> int:
        """Of the disc that must fit into a change. A lean or a shift leaves narrower strips."""
        return min((4 if any(self.from_imagery) else 2) + round((self.agreement.lean_m or 0) / 2), 8)

    @property
    def smallest_width(self) -> int:
        """On the ground, where an opening is a metre wider on each side than in TH."""
        return 2 * self.radius + 3

    @property
    def smallest_area(self) -> int:
        return 200 if any(self.from_imagery) else 50

    @property
    def least_drop(self) -> float:
        """The `relative_drop` that is beyond the noise. From 1 on, none is."""
        if self.agreement.noise is None:
            return 1.0 if any(self.from_imagery) else 0.0
        return _DEVIATIONS * self.agreement.noise

    def codes(self, before: YearsCanopy, after: YearsCanopy) -> np.ndarray:
        known = ~np.isnan(before.height + after.height)
        gains = self._gone(after, before, known, is_loss=False)
        losses = self._gone(before, after, known, is_loss=True)
        return np.select([~known, losses > 0], [np.uint8(NODATA), losses], gains)

    def _gone(
        self, wooded: YearsCanopy, bare: YearsCanopy, known: np.ndarray, *, is_loss: bool
    ) -> np.ndarray:
        """The codes of where the forest of `wooded` is missing in `bare`."""
        ratio = self.agreement.height_ratio ** (1 if is_loss else -1)  # how much higher `bare` reads a tree
        bare_in_imagery, scale = self.from_imagery[is_loss], np.float32(min(ratio, 1))
        tall, low, tall_error = wooded.height * scale, bare.height, wooded.error * scale
        trees = known & wooded.forest & (wooded.height >= self.tree_height)
        # Young growth may be left by a felling. But trees that only grew are no gain.
        highest = np.maximum(self.tree_height, tall / 3) if is_loss else self.tree_height
        cleared = trees & (low < tall / 2) & (low < highest)
        possible = self._cores(cleared & (tall - low > np.hypot(tall_error, bare.error)), known)
        if not possible.any():
            return np.zeros(known.shape, np.uint8)
        wide = cleared & (disc_sum(self._cores(cleared, known), self.radius + 2) > 0)
        changed = ndimage.binary_dilation(possible, _SQUARE, _SPREAD, mask=wide)

        clear = cleared & (tall - low > tall_error + bare.error)
        clear &= (drop := relative_drop(tall, low)) > self.least_drop
        if any(self.from_imagery):
            standing = (np.minimum(wooded.height, low) >= self.tree_height) & (disc_sum(changed, _RIM) == 0)
            clear &= drop > _LOCAL_DEVIATIONS * _local_noise(
                relative_drop(tall, low / max(ratio, 1)), standing
            )
        if bare_in_imagery:  # Trees that a network half sees are read low, but seldom as bare ground.
            clear &= (low < tall / 10) & (disc_sum(np.isnan(low), _RIM) < 2 * _RIM)
        certain = ndimage.binary_dilation(self._cores(clear, known), _SQUARE, 2 * _SPREAD, mask=changed)

        if not bare_in_imagery:  # TH is the tallest of 3 × 3 m, so an opening is a metre wider than it shows.
            changed, certain = (trees & ndimage.binary_dilation(each, _SQUARE) for each in (changed, certain))
        doubtful = self._large(changed & ~certain)
        certain = self._large(changed & ~doubtful)
        codes = (LOSS, DOUBTFUL_LOSS) if is_loss else (GAIN, DOUBTFUL_GAIN)
        return certain * np.uint8(codes[0]) + doubtful * np.uint8(codes[1])

    def _cores(self, where: np.ndarray, known: np.ndarray) -> np.ndarray:
        """The centres of the discs that lie in `where`, but for a few pixels and for holes in the data."""
        if not where.any():
            return where
        radius = self.radius + 0.5  # A whole radius gives a disc with four tips of one pixel.
        size = int(disc_sum(np.ones((2 * self.radius + 1,) * 2, bool), radius).max())
        inside = disc_sum(where, radius)
        return where & (inside >= 0.6 * size) & (inside >= 0.95 * disc_sum(known, radius))

    def _large(self, where: np.ndarray) -> np.ndarray:
        labels, _ = ndimage.label(where)
        return where & (np.bincount(labels.ravel()) >= self.smallest_area)[labels]


def _local_noise(drop: np.ndarray, standing: np.ndarray) -> np.ndarray:
    """Of the `standing` trees around each place. One slope in shadow does not show in the noise of a district."""
    squares, share = (
        ndimage.uniform_filter(values, _SURROUNDINGS, mode="constant")
        for values in (np.where(standing, drop * drop, 0), standing.astype(np.float32))
    )
    return np.sqrt(squares.clip(min=0) / share.clip(min=0.01))

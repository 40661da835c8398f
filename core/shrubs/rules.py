"""The settings of the weak labels. QGIS reads them too."""

from __future__ import annotations

import dataclasses

from ..errors import ForestLensError

WIDEST_DISC = 10
"""The largest radius in metres, however tall the tree."""


@dataclasses.dataclass(frozen=True)
class WeakRules:
    """The defaults are the paper's (section 3.3). `buffer` and `discs` are the mends of its section 5."""

    ndvi: float = 0.0
    """Ground with a lower NDVI is neither tree nor shrub."""
    shrub_height: float = 0.12
    tree_height: float = 2.0
    buffer: float = 0.0
    """Metres by which trees are widened."""
    discs: float = 0.0
    """The radius of a disc at each treetop, as a share of its height."""

    def __post_init__(self) -> None:
        if self.shrub_height >= self.tree_height:
            raise ForestLensError(
                "Shrubs start at {shrub_height:g} m and trees above {tree_height:g} m, which leaves "
                "no shrubs; lower the shrub height or raise the tree height.",
                shrub_height=self.shrub_height,
                tree_height=self.tree_height,
            )

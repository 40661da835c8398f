"""How an edit changes a run's fit of the heights."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

from ..height_fit import HeightFit
from ..run import About
from .declaration import advanced, internal
from .kinds import Switch


@dataclasses.dataclass(frozen=True)
class HeightFitOptions:
    no_height_fit: bool = advanced(
        "Go back to the heights as mapped",
        "Otherwise heights that were set from known ones stay so",
        Switch(),
    )
    height_fit: Mapping[str, Any] | None = internal()
    """A `HeightFit` to take the place of any that the run has."""

    def with_height_fit(self, about: About) -> About:
        if self.height_fit:
            return dataclasses.replace(about, height_fit=HeightFit.from_dict(self.height_fit))
        return dataclasses.replace(about, height_fit=None) if self.no_height_fit else about

"""What a module gives, as `SECTION`, to appear on the Results page."""

from __future__ import annotations

import dataclasses
from typing import Callable

from ..page import Page
from ..workspace import Workspace


@dataclasses.dataclass(frozen=True)
class ResultsSection:
    title: str
    """Untranslated, and short: a group's title does not wrap."""
    place: int
    """Lower ones come first."""
    make: Callable[[Workspace], Page]

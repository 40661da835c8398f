"""The companion methods, in the order of their list. Each is made when it is first chosen."""

from __future__ import annotations

from typing import Callable

from ...core.text import later
from ..page import Page
from ..workspace import Workspace
from .patterns import PatternsPage
from .shrubs import ShrubsPage
from .species import SpeciesPage
from .stands import StandsPage

ANALYSES: dict[str, tuple[str, Callable[[Workspace], Page]]] = {
    "stands": (later("Stand structure and naturalness"), StandsPage),
    "shrubs": (later("Trees and shrubs"), ShrubsPage),
    "species": (later("Tree species"), SpeciesPage),
    "patterns": (later("Natural and human-made patterns"), PatternsPage),
}

"""The dock's pages, in the order of their tabs."""

from __future__ import annotations

import functools
import importlib
from typing import Callable

from ..core.text import later
from .broken_page import page_or_error
from .page import Page
from .workspace import Workspace


def _page(package: str, controller: str) -> Callable[[Workspace], Page]:
    """Even the import waits until the page is made, so that a page that fails takes no other with it."""

    def make(workspace: Workspace) -> Page:
        return getattr(importlib.import_module(f".{package}.controller", __package__), controller)(workspace)

    return functools.partial(page_or_error, make)


PAGES: dict[str, tuple[str, Callable[[Workspace], Page]]] = {
    "map": (later("Map"), _page("map", "MapPage")),
    "definition": (later("Definition"), _page("definition", "DefinitionPage")),
    "plots": (later("Plots"), _page("plots", "PlotsPage")),
    "results": (later("Results"), _page("results", "ResultsPage")),
    "models": (later("Models"), _page("models", "ModelsPage")),
    "more": (later("More"), _page("analyses", "AnalysesPage")),
}

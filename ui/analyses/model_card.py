"""What the chosen model of an analysis learned from and was scored on."""

from __future__ import annotations

import html
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Callable

from qgis.PyQt.QtWidgets import QGroupBox, QVBoxLayout

from ...core.companions import read_companion, starter_model
from ...core.errors import ForestLensError, in_words
from ...core.text import tr
from .. import widgets

ScoreLines = Callable[[Mapping[str, Any]], list[str]]
"""Puts the scores of a card, as a dict, into words."""


class CompanionCardView(QGroupBox):
    def __init__(self, method: str, score_lines: ScoreLines) -> None:
        super().__init__()
        self._method, self._score_lines = method, score_lines
        self.label = widgets.RichLabel()
        self.label.setFont(widgets.text(small=True).font())
        QVBoxLayout(self).addWidget(self.label)

    def show_model(self, own: Path | None) -> None:
        """Her `own` model or else the starter model. Without either, it hides."""
        path = own or starter_model(self._method)
        self.setTitle(tr("Your model") if own else tr("Starter model"))
        if path is None or not path.is_file():
            self.hide()
            return
        try:
            parts = self._parts(path)
        except ForestLensError as error:
            parts = [html.escape(in_words(error) or str(error))]
        self.label.setText("".join(f"<p style='margin: 3px 0'>{part}</p>" for part in parts))
        self.show()

    def _parts(self, path: Path) -> list[str]:
        card = read_companion(path, self._method)
        try:
            scores = self._score_lines(card.to_dict())
        except (KeyError, TypeError, ValueError):  # it maps all the same
            scores = [tr("None were measured.")]
        parts = {
            tr("Trained on"): [tr(card.data)],
            tr("Scores"): scores,
            tr("Limits"): [tr(limit) for limit in card.limits],
            tr("Licence"): [tr(card.licence)],
        }
        return [
            f"<b>{html.escape(title)}:</b> {html.escape(' '.join(lines))}"
            for title, lines in parts.items()
            if any(lines)
        ]

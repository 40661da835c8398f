"""What a graph is made from, and the name by which it is found again."""

from __future__ import annotations

import dataclasses
import hashlib
from pathlib import Path

from ...core.card import read_card
from .. import files
from ..correction_record import CorrectionRecord

MARGIN, STRIDE = 40, 8
"""The compact network's, in metres."""
_EDITION = 1
"""Raise it when the same weights are to give another graph."""


@dataclasses.dataclass(frozen=True)
class GraphSource:
    part: str
    """network or correction."""
    digest: str
    """Of all that decides the answers: a copy of a model has the same, and a changed one has another."""
    path: Path = dataclasses.field(compare=False)

    @property
    def name(self) -> str:
        return f"{self.part}-{self.digest[:20]}"


def network_source(path: str | Path) -> GraphSource:
    card = read_card(path)
    weights = [files.digest(files.read_weights(path, part)) for part in ("network", "familiarity")]
    design = card.network, card.bands, card.terrain, card.single_task, card.corrects, card.predicts_error
    return GraphSource("network", _digest(*design, *weights), Path(path))


def correction_source(path: str | Path) -> GraphSource:
    record = CorrectionRecord.read(path)
    weights = files.digest(files.read_weights(path, "correction"))
    return GraphSource("correction", _digest(record.kind, record.epsilon, weights), Path(path))


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr((_EDITION, *parts)).encode()).hexdigest()

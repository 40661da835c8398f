"""From labelled stands to a model."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.errors import ForestLensError
from ...core.progress import Progress
from ...core.stands.features import flags_of
from ...core.stands.learning import LabelledStands
from ...core.stands.measures import StandMeasures
from ...core.stands.split import SETS, split
from .heights import Heights
from .survey import survey

FEWEST = 20


def labelled_sets(
    outlines: np.ndarray,
    measured: Sequence[StandMeasures],
    labels: np.ndarray,
    heights: Heights,
    square: float,
    seed: int,
    progress: Progress,
) -> tuple[dict[str, LabelledStands], list[str]]:
    """The examples by set, and the sets that each stand went to. The parts of a cut stand are measured anew."""
    labelled = np.flatnonzero(~np.isnan(labels)).tolist()
    usable = [index for index in labelled if _is_usable(outlines[index].area, measured[index])]
    if len(usable) < FEWEST:
        raise ForestLensError(
            "Only {count} of {other_count} labelled stands have 1 ha, trees and heights throughout; "
            "label at least {fewest} such stands, and better 200.",
            count=len(usable),
            other_count=len(labelled),
            fewest=FEWEST,
        )
    parts = split(outlines[usable], labels[usable] == 1, square, seed)
    cut = iter(
        survey(np.array([part.outline for part in parts if not part.whole], object), heights, progress).stands
    )
    rows: dict[str, list[list[float]]] = {name: [] for name in SETS}
    used: list[list[str]] = [[] for _ in outlines]
    for part in parts:
        index = usable[part.stand]
        measures = measured[index] if part.whole else next(cut)
        if _is_usable(part.outline.area, measures):
            rows[part.set].append([*measures.features.values(), labels[index], part.outline.area / 1e4])
            used[index].append(part.set)
    tables = {name: np.reshape(table, (-1, 10)) for name, table in rows.items()}
    sets = {
        name: LabelledStands(table[:, :-2], table[:, -2] == 1, table[:, -1]) for name, table in tables.items()
    }
    if not all(examples.has_both_classes for examples in sets.values()):
        raise ForestLensError(
            "Training, validation and test do not each get stands of both kinds; label more stands, "
            "or try another seed."
        )
    return sets, [" ".join(names) for names in used]


def _is_usable(area: float, measures: StandMeasures) -> bool:
    flags = flags_of(area / 1e4, measures.covered, measures.features["TD"], repaired=False)
    return not flags and len(measures.treetops) > 0

"""The columns that measuring adds to the stands."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import shapely

from ...core.stands.features import FEATURES, HIGH, LOW, flags_of
from ...core.stands.measures import StandMeasures
from ...core.stands.model import NaturalnessModel, is_stocked
from ...core.stands.style import PROBABILITY


def measured_columns(
    outlines: np.ndarray, repaired: np.ndarray, measured: Sequence[StandMeasures]
) -> dict[str, np.ndarray]:
    hectares = shapely.area(outlines) / 1e4
    flags = [
        " ".join(flags_of(area, stand.covered, stand.features["TD"], mended))
        for area, stand, mended in zip(hectares, measured, repaired)
    ]
    return {
        "stand_no": np.arange(1, len(measured) + 1, dtype=np.int32),
        "area_ha": hectares.round(4),
        "covered": np.array([stand.covered for stand in measured]).round(4),
        "treetops": np.array([len(stand.treetops) for stand in measured], np.int32),
        **{key: np.array([stand.features[key] for stand in measured]) for key in FEATURES},
        "flags": np.array(flags, object),
    }


def judged_columns(
    measured: Sequence[StandMeasures], model: NaturalnessModel | None
) -> dict[str, np.ndarray]:
    """The model's verdict, or without one the side of each Swedish threshold."""
    if model is None:
        return {
            f"s_sweden_{key}": np.array([_side(key, stand) for stand in measured], object) for key in FEATURES
        }
    probabilities = np.array([model.probability(stand.features) for stand in measured])
    words = [None if np.isnan(value) else HIGH if value > 0.5 else LOW for value in probabilities]
    return {PROBABILITY: probabilities, "naturalness": np.array(words, object)}


def name_field(own: Mapping[str, np.ndarray]) -> str | None:
    """The first column of text, or else of whole numbers, in which every stand has a value of its own."""
    for name, column in sorted(own.items(), key=lambda item: (item[1].dtype != object, item[0] == "fid_1")):
        cells = column.tolist()
        whole = all(
            isinstance(cell, (str, int)) or (isinstance(cell, float) and cell.is_integer()) for cell in cells
        )
        if whole and len(set(cells)) == len(cells):
            return name
    return None


def _side(key: str, stand: StandMeasures) -> str | None:
    value = stand.features[key]
    return FEATURES[key].side(value) if is_stocked(stand.features) and not np.isnan(value) else None

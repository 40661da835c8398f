"""The part of a correction that needs no torch: what its file says, and how it is applied to a window."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ..core.card import damaged, read_metadata, refuse_companion
from ..core.classes import NODATA
from ..core.definition import Definition
from ..core.errors import ForestLensError

REACH = {"concepts": 32, "linear": 6}
"""How many metres each kind of correction sees."""


@dataclasses.dataclass(frozen=True, eq=False)
class CorrectionRecord:
    kind: str
    epsilon: float
    definition: Definition
    """The one that it was learned for."""
    centres: np.ndarray
    """Of its modes."""

    def to_dict(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "epsilon": self.epsilon,
            "definition": self.definition.to_dict(),
            "centres": np.round(np.asarray(self.centres, float), 4).tolist(),
        }

    @classmethod
    def read(cls, path: str | Path) -> CorrectionRecord:
        """From a model file, or from a run's copy of its correction."""
        metadata = read_metadata(path)
        refuse_companion(path, metadata)
        if (about := metadata.get("correction")) is None:
            raise ForestLensError(
                "{path} is a black box and has no correction; choose another model.", path=Path(path).name
            )
        try:
            centres = np.array(about["centres"], np.float32).reshape(-1, 4)
            record = cls(
                about["kind"], float(about["epsilon"]), Definition.from_dict(about["definition"]), centres
            )
            sound = record.kind in REACH and 0 < record.epsilon < 1 / 3 and len(centres)
        except (KeyError, TypeError, ValueError, AttributeError):
            sound = False
        if not sound:
            raise damaged(path)
        return record


def corrected_window(
    propose: Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray],
    th: np.ndarray,
    tcd: np.ndarray,
    rules: np.ndarray,
    image_share: np.ndarray | None,
) -> np.ndarray:
    """Logits (4, rows, columns) of OF, CF, SF and presence; NaN where the rules have no data.

    The window's corner is a multiple of 8 m. `propose` is the module, from TH, TCD and the rules' cells.
    It and `image_share` give three bands: OF, CF, presence.
    """
    rows, columns = rules.shape
    missing = rules == NODATA

    def padded(values: np.ndarray, fill: float) -> np.ndarray:
        return np.pad(values, ((0, -rows % 8), (0, -columns % 8)), constant_values=fill)[None, None]

    th, tcd = (padded(np.asarray(values, np.float32), np.nan) for values in (th, tcd))
    correction = propose(th, tcd, padded(rules * ~missing, 0).astype(np.int64))[0, :, :rows, :columns]
    if image_share is not None:
        correction = correction + np.nan_to_num(image_share)
    open_, closed, presence = correction
    logits = np.stack([open_, closed, -open_ - closed, presence])
    if missing.any():
        logits[:, missing] = np.nan
    return logits

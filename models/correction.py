"""The correction module: what is added to the rule logits (the paper's equation 3)."""

from __future__ import annotations

import dataclasses
import functools
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from ..core.card import read_metadata
from ..core.definition import Definition
from ..core.rules import EPSILON, logit_table
from . import files
from .correction_record import REACH, CorrectionRecord, corrected_window

CELLS = 4  # of the rules' table


class ConceptCorrection(nn.Module):
    """Reads the stand around a pixel from the concepts and the rule logits, so it needs no imagery.

    It works on 4 m blocks, and proposes a correction for each cell of the rules; a pixel takes the
    proposal for its own cell. That keeps an edit quick and the edges sharp.
    """

    reach = REACH["concepts"]
    _HEIGHTS = (1.0, 3.0, 6.0, 12.0)

    def __init__(self, width: int = 24) -> None:
        super().__init__()
        self.read = nn.Conv2d(len(self._HEIGHTS) + 3 + 4, width, 1)
        self.context = nn.ModuleList(nn.Conv2d(width, width, 3, padding=d, dilation=d) for d in (1, 2, 4))
        self.propose = nn.Conv2d(width, 3 * CELLS, 1)
        nn.init.zeros_(self.propose.weight)

    def forward(self, th: Tensor, tcd: Tensor, cells: Tensor, table: Tensor) -> Tensor:
        known = 1 - _pooled(th.isnan())
        th = _within(th, 40.0)
        concepts = [_pooled(th >= height) for height in self._HEIGHTS]
        concepts += [_pooled(th) / 15, _pooled(_within(tcd, 100.0)) / 50]
        # Means over the known pixels, so that the edge of the data does not read as a clearing.
        means = torch.cat(concepts, 1) / known.clamp(min=1e-3)
        shares = torch.cat([_pooled(cells == cell) for cell in range(CELLS)], 1)
        logits = torch.einsum("nchw,cl->nlhw", shares, table) / 5
        x = self.read(torch.cat([means, logits, torch.ones_like(known)], 1) * (known > 0))
        x = x.contiguous(memory_format=torch.channels_last).relu()
        for layer in self.context:
            x = x + layer(x).relu()
        return _own_proposals((4 * self.propose(x)).float(), cells)


def _within(values: Tensor, most: float) -> Tensor:
    """No data becomes 0. As a graph, `nan_to_num` would take three passes."""
    return values.masked_fill(values.isnan(), 0.0).clamp(0.0, most)


def _pooled(values: Tensor) -> Tensor:
    return F.avg_pool2d(values.float(), 4)


def _own_proposals(proposals: Tensor, cells: Tensor) -> Tensor:
    """Enlarge bilinearly by 4, and give each pixel the three channels of its cell."""
    bands = torch.arange(3, device=cells.device)[:, None, None]
    return F.interpolate(proposals, scale_factor=4.0, mode="bilinear").gather(1, cells * 3 + bands)


class LinearCorrection(nn.Module):
    """The paper's two 7 × 7 convolutions, without the image's channels of the first."""

    reach = REACH["linear"]

    def __init__(self) -> None:
        super().__init__()
        self.first = nn.Conv2d(4, 16, 7, padding=3)
        self.second = nn.Conv2d(16, 3, 7, padding=3)

    def forward(self, th: Tensor, tcd: Tensor, cells: Tensor, table: Tensor) -> Tensor:
        return self.second(self.first(cell_logits(cells, table))).float()

    def image_share(self, mixed: Tensor) -> Tensor:
        return F.conv2d(mixed, self.second.weight, padding=3).float()


KINDS: dict[str, type[ConceptCorrection | LinearCorrection]] = {
    "concepts": ConceptCorrection,
    "linear": LinearCorrection,
}


def cell_logits(cells: Tensor, table: Tensor) -> Tensor:
    """Rule logits (N, 4, H, W) for cells (N, 1, H, W)."""
    return table[cells[:, 0]].permute(0, 3, 1, 2)


def with_shrub(correction: Tensor) -> Tensor:
    """OF, CF and presence become OF, CF, SF and presence, with types that sum to 0."""
    open_, closed, presence = correction.split(1, 1)
    return torch.cat([open_, closed, -open_ - closed, presence], 1)


@dataclasses.dataclass(eq=False)
class Corrector:
    """A learned correction, with the definition that it was learned for and the centres of its modes."""

    module: ConceptCorrection | LinearCorrection
    epsilon: float = EPSILON
    definition: Definition = dataclasses.field(default_factory=Definition)
    centres: np.ndarray = dataclasses.field(default_factory=lambda: np.zeros((1, 4), np.float32))

    @property
    def reach(self) -> int:
        return self.module.reach

    @property
    def table(self) -> Tensor:
        return torch.from_numpy(logit_table(self.epsilon))

    def __call__(
        self, th: np.ndarray, tcd: np.ndarray, rules: np.ndarray, image_share: np.ndarray | None = None
    ) -> np.ndarray:
        """As `corrected_window`."""

        def propose(*layers: np.ndarray) -> np.ndarray:
            with torch.inference_mode():
                return self.module(*map(torch.from_numpy, layers), self.table).numpy()

        return corrected_window(propose, th, tcd, rules, image_share)

    def about(self) -> dict[str, Any]:
        kind = next(name for name, kind in KINDS.items() if isinstance(self.module, kind))
        return CorrectionRecord(kind, self.epsilon, self.definition, self.centres).to_dict()

    def save(self, path: str | Path) -> None:
        files.write(path, {"correction": self.module}, {"correction": self.about()})


def load_corrector(path: str | Path) -> Corrector:
    """From a model file or from what `Corrector.save` wrote. It is shared: do not change it."""
    read_metadata(path)
    return _cached(*files.stamp(path))


@functools.lru_cache(maxsize=8)
def _cached(path: str, *_: int) -> Corrector:
    return read_corrector(path)


def read_corrector(path: str | Path) -> Corrector:
    record = CorrectionRecord.read(path)
    corrector = Corrector(KINDS[record.kind](), record.epsilon, record.definition, record.centres)
    files.fill(corrector.module, path, "correction")
    return corrector

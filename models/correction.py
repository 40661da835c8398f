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

from ..core.card import damaged, read_metadata, refuse_companion
from ..core.classes import NODATA
from ..core.definition import Definition
from ..core.errors import ForestLensError
from ..core.rules import EPSILON, logit_table
from . import files

CELLS = 4  # of the rules' table
_STRIP = 32


class ConceptCorrection(nn.Module):
    """Reads the stand around a pixel from the concepts and the rule logits, so it needs no imagery.

    It works on 4 m blocks, and proposes a correction for each cell of the rules; a pixel takes the
    proposal for its own cell. That keeps an edit quick and the edges sharp.
    """

    reach = 32
    _HEIGHTS = (1.0, 3.0, 6.0, 12.0)

    def __init__(self, width: int = 24) -> None:
        super().__init__()
        self.read = nn.Conv2d(len(self._HEIGHTS) + 3 + 4, width, 1)
        self.context = nn.ModuleList(nn.Conv2d(width, width, 3, padding=d, dilation=d) for d in (1, 2, 4))
        self.propose = nn.Conv2d(width, 3 * CELLS, 1)
        nn.init.zeros_(self.propose.weight)

    def forward(self, th: Tensor, tcd: Tensor, cells: Tensor, table: Tensor) -> Tensor:
        known = _pooled(~th.isnan())
        th = th.nan_to_num(0.0).clamp_(0, 40)
        concepts = [_pooled(th >= height) for height in self._HEIGHTS]
        concepts += [_pooled(th) / 15, _pooled(tcd.nan_to_num(0.0).clamp_(0, 100)) / 50]
        # Means over the known pixels, so that the edge of the data does not read as a clearing.
        means = torch.cat(concepts, 1) / known.clamp(min=1e-3)
        shares = torch.cat([_pooled(cells == cell) for cell in range(CELLS)], 1)
        logits = torch.einsum("nchw,cl->nlhw", shares, table) / 5
        x = self.read(torch.cat([means, logits, torch.ones_like(known)], 1) * (known > 0))
        x = x.contiguous(memory_format=torch.channels_last).relu()
        for layer in self.context:
            x = x + layer(x).relu()
        return _own_proposals((4 * self.propose(x)).float(), cells)


def _pooled(values: Tensor) -> Tensor:
    """The means of 4 × 4 blocks. Masks are summed as bytes, several times quicker than by avg_pool2d."""
    values = values.view(torch.uint8) if values.dtype == torch.bool else values
    rows = values[..., ::4, :] + values[..., 1::4, :] + values[..., 2::4, :] + values[..., 3::4, :]
    return (rows[..., ::4] + rows[..., 1::4] + rows[..., 2::4] + rows[..., 3::4]) / 16


def _own_proposals(proposals: Tensor, cells: Tensor) -> Tensor:
    """Enlarge bilinearly by 4, and give each pixel the three channels of its cell."""
    bands = torch.arange(3, device=cells.device)[:, None, None]
    strips = []
    for top in range(0, proposals.shape[2], _STRIP):  # the twelve channels of a strip stay in the cache
        above = min(top, 1)
        enlarged = F.interpolate(
            proposals[:, :, top - above : top + _STRIP + 1], scale_factor=4, mode="bilinear"
        )
        own = cells[:, :, 4 * top : 4 * (top + _STRIP)]
        strips.append(enlarged[:, :, 4 * above :].gather(1, own * 3 + bands))
    return torch.cat(strips, 2)


class LinearCorrection(nn.Module):
    """The paper's two 7 × 7 convolutions, without the image's channels of the first."""

    reach = 6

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
        """Logits (4, rows, columns) of OF, CF, SF and presence; NaN where the rules have no data.

        The window's corner is a multiple of 8 m. `image_share` has three bands: OF, CF, presence.
        """
        rows, columns = rules.shape
        missing = rules == NODATA

        def tensor(values: np.ndarray, fill: float) -> Tensor:
            padded = np.pad(values, ((0, -rows % 8), (0, -columns % 8)), constant_values=fill)
            return torch.from_numpy(padded)[None, None]

        with torch.inference_mode():
            concepts = (tensor(np.asarray(values, np.float32), np.nan) for values in (th, tcd))
            cells = tensor(rules * ~missing, 0).long()
            correction = self.module(*concepts, cells, self.table)[..., :rows, :columns]
            if image_share is not None:
                correction = correction + torch.from_numpy(np.nan_to_num(image_share))
            logits = with_shrub(correction)[0].contiguous().numpy()
        if missing.any():
            logits[:, missing] = np.nan
        return logits

    def about(self) -> dict[str, Any]:
        return {
            "kind": next(name for name, kind in KINDS.items() if isinstance(self.module, kind)),
            "epsilon": self.epsilon,
            "definition": self.definition.to_dict(),
            "centres": np.round(np.asarray(self.centres, float), 4).tolist(),
        }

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
    metadata = read_metadata(path)
    refuse_companion(path, metadata)
    if (about := metadata.get("correction")) is None:
        raise ForestLensError(
            "{path} is a black box and has no correction; choose another model.", path=Path(path).name
        )
    try:
        centres = np.array(about["centres"], np.float32).reshape(-1, 4)
        definition = Definition.from_dict(about["definition"])
        corrector = Corrector(KINDS[about["kind"]](), float(about["epsilon"]), definition, centres)
    except (KeyError, TypeError, ValueError, AttributeError):
        raise damaged(path) from None
    if not (0 < corrector.epsilon < 1 / 3 and len(centres)):
        raise damaged(path)
    files.fill(corrector.module, path, "correction")
    return corrector

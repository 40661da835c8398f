"""Classes for a window of imagery."""

from __future__ import annotations

import numpy as np
import torch
from torch import nn
from torch.nn import functional as F

from ...core.classes import NODATA
from ...core.shrubs.design import POOLINGS
from ..companions import device_of
from ..gaps import mirror_into_gaps


def classify(network: nn.Module, image: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """Codes of a shrub map for bytes (bands, rows, columns) of any size."""
    rows, columns = valid.shape
    filled = torch.from_numpy(mirror_into_gaps(image[None], valid[None])).to(device_of(network)).float()
    padding = (0, -columns % 2**POOLINGS, 0, -rows % 2**POOLINGS)
    with torch.inference_mode():
        logits = network(F.pad(filled, padding, mode="replicate"))[0, :, :rows, :columns]
        codes = logits.max(0).indices.byte().cpu().numpy()
    return np.where(valid, codes, np.uint8(NODATA))

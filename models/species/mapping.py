"""Heat maps over any extent. Patches overlap by half and fade into each other, so no grid shows."""

from __future__ import annotations

import numpy as np
import torch

from ...core.progress import SILENT, Progress
from ..companions import device_of
from .explanations import Explainer
from .network import PIXELS_PER_CELL, PatchClassifier

_PIXELS_AT_ONCE = 16 * 128**2


@torch.no_grad()
def blended_shares(
    network: PatchClassifier,
    explainer: Explainer,
    patch: int,
    image: np.ndarray,
    valid: np.ndarray,
    wanted: np.ndarray | None = None,
    progress: Progress = SILENT,
) -> np.ndarray:
    """(classes, rows, columns) on the 1 m grid, NaN where there is no imagery or it is not `wanted`.

    The image's sides are multiples of half a `patch` (metres). Its outermost half patch is only context.
    """
    device, step, k = device_of(network), patch // 2, PIXELS_PER_CELL
    rows, columns = valid.shape[0] // k, valid.shape[1] // k
    cells = valid.reshape(rows, k, columns, k).sum((1, 3)) >= k * k / 2
    if wanted is not None:
        cells &= wanted
    corners = [
        (top, left)
        for top in range(0, rows - patch + 1, step)
        for left in range(0, columns - patch + 1, step)
        if cells[top : top + patch, left : left + patch].any()
    ]
    fade = np.sin((np.arange(patch, dtype=np.float32) + 0.5) * np.pi / patch) ** 2
    total = np.zeros((network.head.out_channels, rows, columns), np.float32)
    count = max(1, _PIXELS_AT_ONCE // (k * patch) ** 2)
    for start in range(0, len(corners), count):
        progress(None)
        batch = corners[start : start + count]
        cuts = [np.s_[..., k * top : k * (top + patch), k * left : k * (left + patch)] for top, left in batch]
        images, known = (torch.from_numpy(np.stack([a[cut] for cut in cuts])) for a in (image, valid[None]))
        shares = explainer.shares(network, network(images.to(device), known.to(device))).cpu().numpy()
        for (top, left), one in zip(batch, shares * np.outer(fade, fade)):
            total[:, top : top + patch, left : left + patch] += one
    return np.where(cells, total / total.sum(0).clip(min=1e-12), np.float32("nan"))

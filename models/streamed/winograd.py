"""3 × 3 convolutions by Winograd's F(4, 3), from Lavin and Gray (2016): four outputs from six products, not twelve."""

from __future__ import annotations

import functools
import itertools
import math

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional as F

_INPUT = torch.tensor(
    [[4, 0, -5, 0, 1, 0], [0, -4, -4, 1, 1, 0], [0, 4, -4, -1, 1, 0],
     [0, -2, -1, 2, 1, 0], [0, 2, -1, -2, 1, 0], [0, 4, 0, -5, 0, 1.0]]
)  # fmt: skip
_KERNEL = torch.tensor([[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24.0]]) / 24
_OUTPUT = torch.tensor([[1, 1, 1, 1, 1, 0], [0, 1, -1, 2, -2, 0], [0, 1, 1, 4, 4, 0], [0, 1, -1, 8, -8, 1.0]])
_MOST_TILES = 160
"""At a time: enough to be worth reading the kernels for, and few enough to stay in the cache."""


class DownRows:
    """In one direction, where both transforms are plain products of contiguous memory."""

    def __init__(self, weight: Tensor, bias: Tensor | None) -> None:
        lines = torch.einsum("ia,kcab->ikcb", _KERNEL, weight)[:, :, :, None]
        self._kernels = [line.contiguous(memory_format=torch.channels_last) for line in lines]
        self._bias = bias

    def __call__(self, x: Tensor) -> Tensor:
        _, channels, height, width = x.shape
        groups = -(-(height - 2) // 4)
        rows = x[0].permute(1, 2, 0).reshape(height, -1)
        if missing := 4 * groups + 2 - height:
            rows = F.pad(rows, (0, 0, 0, missing))
        mixed = rows.new_empty(6, groups, width * channels)
        for group in range(groups):
            torch.mm(_INPUT, rows[4 * group : 4 * group + 6], out=mixed[:, group])
        planes = mixed.view(6, 1, groups, width, channels).permute(0, 1, 4, 2, 3)
        # The second product enters every output once, so it carries the bias.
        products = [
            F.conv2d(plane, kernel, self._bias if index == 1 else None)[0].permute(1, 2, 0)
            for index, (plane, kernel) in enumerate(zip(planes, self._kernels))
        ]
        out = _OUTPUT @ torch.stack(products, 1).view(groups, 6, -1)
        return out.view(1, 4 * groups, width - 2, -1)[:, : height - 2].permute(0, 3, 1, 2)


class _Transform:
    """`matrix` applied down and along tiles of 6 × 6.

    Each result is a weighted sum of pixels. `embedding_bag` computes just that, in one pass.
    """

    def __init__(self, matrix: Tensor) -> None:
        both = torch.kron(matrix, matrix)
        results, terms = both.nonzero().T
        self.rows, self.columns = np.divmod(terms.int().numpy(), 6)
        self._weights = both[results, terms].repeat(_MOST_TILES, 1)
        starts = torch.searchsorted(results.contiguous(), torch.arange(len(both)))
        self._starts = (starts + len(terms) * torch.arange(_MOST_TILES)[:, None]).int()

    def __call__(self, pixels: Tensor, places: np.ndarray) -> Tensor:
        """(tiles, results, channels), from (pixels, channels) and each tile's `places` of its terms in them."""
        count = len(places)
        starts, weights = self._starts[:count].view(-1), self._weights[:count].view(-1)
        sums = F.embedding_bag(
            torch.from_numpy(places.ravel()), pixels, starts, mode="sum", per_sample_weights=weights
        )
        return sums.view(count, -1, pixels.shape[1])


_SPREAD, _GATHER = _Transform(_INPUT), _Transform(_OUTPUT)


class BothWays:
    """In both directions: half the products again, for transforms that cost more."""

    def __init__(self, weight: Tensor, bias: Tensor | None) -> None:
        kernels = torch.kron(_KERNEL, _KERNEL) @ weight.permute(2, 3, 1, 0).reshape(9, -1)
        self._kernels, self._bias = kernels.view(36, -1, len(weight)), bias

    def __call__(self, x: Tensor) -> Tensor:
        _, channels, height, width = x.shape
        pixels = x[0].permute(1, 2, 0).contiguous().view(-1, channels)
        down, across = -(-(height - 2) // 4), -(-(width - 2) // 4)
        corners = 4 * (np.arange(down, dtype=np.int32)[:, None] * width + np.arange(across, dtype=np.int32))
        terms = _SPREAD.rows * width + _SPREAD.columns
        out = x.new_empty(down, 4, across, 4 * self._kernels.shape[2])
        columns = _even_share(across, _MOST_TILES)
        rows = _even_share(down, _MOST_TILES // columns)
        for top, left in itertools.product(range(0, down, rows), range(0, across, columns)):
            some = corners[top : top + rows, left : left + columns]
            places = some.reshape(-1, 1) + terms
            np.minimum(
                places, len(pixels) - 1, out=places
            )  # what comes from beyond the edge is cut off below
            tiles = self._tiles(pixels, places).view(*some.shape, 4, -1)
            out[top : top + rows, :, left : left + columns] = tiles.transpose(1, 2)
        return out.view(1, 4 * down, 4 * across, -1)[:, : height - 2, : width - 2].permute(0, 3, 1, 2)

    def _tiles(self, pixels: Tensor, places: np.ndarray) -> Tensor:
        products = torch.bmm(_SPREAD(pixels, places).transpose(0, 1), self._kernels)
        if self._bias is not None:
            products[7].add_(self._bias)  # the product (1, 1) enters every output once
        return _GATHER(products.flatten(0, 1), _product_places(len(places)))


@functools.lru_cache(maxsize=32)
def _product_places(tiles: int) -> np.ndarray:
    return np.arange(tiles, dtype=np.int32)[:, None] + (_GATHER.rows * 6 + _GATHER.columns) * tiles


def _even_share(total: int, most: int) -> int:
    return math.ceil(total / math.ceil(total / most))

"""Convolutions without padding, each in the form that a CPU is quickest at."""

from __future__ import annotations

import functools
from collections.abc import Callable

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from . import winograd

_WIDE, _VERY_WIDE = 65, 128
"""From so many channels, Winograd's transforms save more than they cost: in one direction, and in both."""


def unpadded(conv: nn.Conv2d) -> Callable[[Tensor], Tensor]:
    weight, bias = conv.weight.detach(), None if conv.bias is None else conv.bias.detach()
    if conv.stride == (1, 1) and conv.kernel_size == (3, 3) and (channels := weight.shape[1]) >= _WIDE:
        return (winograd.BothWays if channels >= _VERY_WIDE else winograd.DownRows)(weight, bias)
    return functools.partial(F.conv2d, weight=channels_last(weight), bias=bias, stride=conv.stride)


def channels_last(x: Tensor) -> Tensor:
    return x.contiguous(memory_format=torch.channels_last)

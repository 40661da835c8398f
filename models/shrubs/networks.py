"""The padded U-Net, KrakonosNet (the same with batch norm, PReLU and dropout; section 3.4), and the starter's."""

from __future__ import annotations

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from ...core.shrubs.classes import NAMES
from ...core.shrubs.design import POOLINGS, Design
from ..compact import WOODY_KINDS, CompactNet

_KINDS_BY_CODE = [WOODY_KINDS.index(kind) for kind in ("other", "brushwood", "tree")]


class ShrubNet(nn.Module):
    """From image values 0 to 255, with sides that are multiples of 16, to a logit for each class."""

    def __init__(self, design: Design) -> None:
        super().__init__()
        krakonos = design.network == "krakonosnet"
        widths = [design.width << level for level in range(POOLINGS + 1)]
        rising = list(zip(widths[:0:-1], widths[-2::-1]))
        self.down = nn.ModuleList(_block(*step, krakonos) for step in zip([design.bands, *widths], widths))
        self.widen = nn.ModuleList(nn.ConvTranspose2d(deep, shallow, 2, 2) for deep, shallow in rising)
        self.up = nn.ModuleList(_block(deep, shallow, krakonos) for deep, shallow in rising)
        self.head = nn.Sequential(nn.Dropout(0.5 if krakonos else 0), nn.Conv2d(design.width, len(NAMES), 1))
        for layer in [*self.down.modules(), *self.up.modules()]:
            if isinstance(layer, nn.Conv2d):
                nn.init.kaiming_normal_(layer.weight)  # the Gaussian of the original U-Net

    def forward(self, image: Tensor) -> Tensor:
        x = ((image - 100) / 50).contiguous(memory_format=torch.channels_last)
        skips = []
        for block in self.down[:-1]:
            skips.append(block(x))
            x = F.max_pool2d(skips[-1], 2)
        x = self.down[-1](x)
        for widen, block in zip(self.widen, self.up):
            x = block(torch.cat([skips.pop(), widen(x)], 1))
        return self.head(x)


class TrueColourNet(nn.Module):
    """The compact network's woody kinds, called as a `ShrubNet` is. It has weights of its own."""

    def __init__(self) -> None:
        super().__init__()
        self.compact = CompactNet()

    def forward(self, image: Tensor) -> Tensor:
        logits = self.compact(image, torch.ones_like(image[:, :1]))["woody_logits"]
        return F.interpolate(logits[:, _KINDS_BY_CODE], scale_factor=2.0, mode="bilinear")


def network_for(design: Design) -> nn.Module:
    return ShrubNet(design) if design.needs_infrared else TrueColourNet()


def _block(inputs: int, outputs: int, krakonos: bool) -> nn.Sequential:
    layers: list[nn.Module] = []
    for channels in (inputs, outputs):
        layers.append(nn.Conv2d(channels, outputs, 3, padding=1, bias=not krakonos))
        layers += [nn.BatchNorm2d(outputs), nn.PReLU()] if krakonos else [nn.ReLU(inplace=True)]
    return nn.Sequential(*layers)

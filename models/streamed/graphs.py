"""The paper's network as a graph of layers. It mirrors the network's `forward`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional as F
from torch.nn.utils import fuse_conv_bn_eval

from .. import paper
from .convolution import channels_last, unpadded
from .flow import Layer, Source


class Graph(NamedTuple):
    """`image` is fed bytes, and `terrain` metres."""

    image: Layer
    terrain: Layer
    last: Layer
    split: Callable[[Tensor], dict[str, Tensor]]
    """From the last layer's channels to what `Model` returns."""


def graph_of(model: Any) -> Graph:
    network = model.network
    bands = len(model.card.bands)
    mean, spread = (torch.tensor(values[:bands]) for values in (paper.IMAGE_MEAN, paper.IMAGE_SPREAD))
    image, terrain = Layer(), Layer()
    scaled = Layer(
        lambda pixels: channels_last((pixels - mean[:, None, None]) / spread[:, None, None]), [Source(image)]
    )
    x = Layer(_pooled, [Source(_chain(scaled, network.stem, nn.ReLU()), 3, 2, 1)])
    if network.takes_terrain:
        altitude = Layer(
            lambda metres: _pooled((metres - paper.TERRAIN_MEAN) / paper.TERRAIN_SPREAD),
            [Source(terrain, 3, 2, 1)],
        )
        x = Layer(_joined, [Source(x), Source(altitude)])
    skips = []
    for stage in network.stages:
        for block in stage:
            x = _with_shortcut(_chain(x, block.first, nn.ReLU(), block.second), _chain(x, block.shortcut))
        skips.append(x)
    for rise, skip in zip(network.rises, skips[-2::-1]):
        x = Layer(_joined, [Source(_chain(x, rise)), Source(skip)])
    if network.share is None:
        heads = [_chain(x, network.branch, network.head)]
    else:
        branch, (share, mix) = network.branch, network.share
        ours, theirs = _side_by_side(x, branch.first, share.first)
        second = nn.Conv2d(16, 3, 7, padding=3, bias=False)
        second.weight = model.correction.second.weight
        heads = [
            _chain(ours, branch.second, network.head),
            _chain(theirs, share.second, mix, second),
        ]
    black_box, corrects = network.black_box, network.share is not None

    def split(values: Tensor) -> dict[str, Tensor]:
        if black_box:
            return {"logits": values}
        th, tcd = F.softplus(values[:, :2], beta=0.5).split(1, 1)
        outputs = {"th": th * paper.TH_SPREAD, "tcd": tcd * paper.TCD_SPREAD}
        return {**outputs, "correction": values[:, 2:]} if corrects else outputs

    return Graph(image, terrain, Layer(_planes, [Source(head) for head in heads]), split)


def _chain(x: Layer, *modules: nn.Module) -> Layer:
    """Modules in a row. A convolution starts a layer, and takes in the batch norm and ReLU that follow."""
    steps = [leaf for module in modules for leaf in _leaves(module)]
    while steps:
        step = steps.pop(0)
        if isinstance(step, nn.Conv2d):
            if steps and isinstance(steps[0], nn.BatchNorm2d):
                step = fuse_conv_bn_eval(step, steps.pop(0))
            x = Layer(unpadded(step), [Source(x, step.kernel_size[0], step.stride[0], int(step.padding[0]))])
        elif isinstance(step, nn.ConvTranspose2d):
            x = Layer(step, [Source(x, zoom=2)])
        else:
            x.operation = _then(x.operation, torch.relu_ if isinstance(step, nn.ReLU) else step)
    return x


def _side_by_side(x: Layer, *units: Any) -> list[Layer]:
    """Units of a convolution, a ReLU and a batch norm. As one wide convolution, they share its transforms."""
    width = units[0][0].out_channels
    conv = nn.Conv2d(units[0][0].in_channels, width * len(units), 3, padding=1, bias=False)
    conv.weight = nn.Parameter(torch.cat([unit[0].weight for unit in units]))
    whole = _chain(x, conv, nn.ReLU())

    def own(index: int, norm: nn.Module) -> Layer:
        return Layer(lambda x: norm(channels_last(x.narrow(1, index * width, width))), [Source(whole)])

    return [own(index, unit[2]) for index, unit in enumerate(units)]


def _leaves(module: nn.Module) -> Iterator[Any]:
    return (
        leaf
        for leaf in module.modules()
        if not any(True for _ in leaf.children()) and not isinstance(leaf, nn.Identity)
    )


def _then(first: Any, second: Callable[[Tensor], Tensor]) -> Callable[[Tensor], Tensor]:
    return lambda x: second(first(x))


def _with_shortcut(body: Any, shortcut: Layer) -> Layer:
    return Layer(lambda x, other: body.operation(x).add_(other).relu_(), [*body.sources, Source(shortcut)])


def _pooled(x: Tensor) -> Tensor:
    """The 3 × 3 maximum at stride 2. torch's own also finds where each maximum is, which is slow."""
    rows = torch.maximum(x[:, :, :-2:2], x[:, :, 1:-1:2]).clamp_(min=x[:, :, 2::2])
    return torch.maximum(rows[..., :-2:2], rows[..., 1:-1:2]).clamp_(min=rows[..., 2::2])


def _joined(*parts: Tensor) -> Tensor:
    return torch.cat([part.permute(0, 2, 3, 1) for part in parts], -1).permute(0, 3, 1, 2)


def _planes(*parts: Tensor) -> Tensor:
    return torch.cat([part.contiguous() for part in parts], 1)

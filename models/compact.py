"""The compact network: a small U-Net that reads 0.5 m imagery and answers on the 1 m grid."""

from __future__ import annotations

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from ..core.card import COVER_HEIGHTS

WOODY_KINDS = ("other", "tree", "brushwood")
WIDTHS = (24, 40, 64, 96)  # at 1, 2, 4 and 8 m; multiples of 8 fill the CPU's vector registers
HEIGHT_SCALE = 5.0


def unit(inputs: int, outputs: int, kernel: int = 3, stride: int = 1) -> nn.Sequential:
    return nn.Sequential(
        nn.Conv2d(inputs, outputs, kernel, stride, (kernel - 1) // 2, bias=False),
        nn.BatchNorm2d(outputs),
        nn.ReLU(inplace=True),
    )


class Residual(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.body = unit(width, width)

    def forward(self, x: Tensor) -> Tensor:
        return x + self.body(x)


class Rise(nn.Module):
    """One decoder level: double the resolution, add the encoder's features, mix."""

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        self.narrow = nn.Conv2d(inputs, outputs, 1, bias=False)
        self.mix = unit(outputs, outputs)

    def forward(self, x: Tensor, skip: Tensor) -> Tensor:
        return self.mix(F.interpolate(self.narrow(x), scale_factor=2.0).add_(skip))


class CompactEncoder(nn.Module):
    """Validity is an input channel, so the network learns what a gap or an edge is."""

    def __init__(self, bands: int = 3, terrain: bool = False) -> None:
        super().__init__()
        w1, w2, w4, w8 = WIDTHS
        self.stem = unit(bands + 1, w1, kernel=4, stride=2)
        self.relief = nn.Conv2d(2, w1, 1, bias=False) if terrain else None
        self.down = nn.ModuleList(
            [
                Residual(w1),
                nn.Sequential(unit(w1, w2, stride=2), Residual(w2)),
                nn.Sequential(unit(w2, w4, stride=2), Residual(w4)),
                nn.Sequential(unit(w4, w8, stride=2), Residual(w8), Residual(w8)),
            ]
        )
        if self.relief is not None:
            nn.init.zeros_(self.relief.weight)  # so that a model trained without terrain can gain it

    def levels(self, image: Tensor, valid: Tensor, terrain: Tensor | None = None) -> list[Tensor]:
        """Features at 1, 2, 4 and 8 m. `image` is 0 to 255, `valid` is (N, 1, H, W), `terrain` is metres at 1 m."""
        # In log space a crown in shade has the same texture as a crown in the sun.
        light = (image + 20.0).log_().sub_(4.7).mul_(valid).div_(0.45)
        x = torch.cat([light, valid.to(light.dtype)], 1)
        x = self.stem(x.contiguous(memory_format=torch.channels_last))
        if self.relief is not None and terrain is not None:
            x = x + self.relief(altitude_and_slope(terrain))
        return [x := level(x) for level in self.down]


class CompactNet(CompactEncoder):
    """Predicts tree height, and the logit of cover above each of `COVER_HEIGHTS`.

    With `predicts_error` it also gives `th_error`, the half-width in metres of the range around each height.
    """

    margin, stride, tile = 40, 8, 512
    exact = True  # the margin covers the receptive field of windows aligned to the stride

    def __init__(
        self, bands: int = 3, terrain: bool = False, corrects: bool = False, predicts_error: bool = False
    ) -> None:
        super().__init__(bands, terrain)
        w1, w2, w4, w8 = WIDTHS
        self.up = nn.ModuleList([Rise(w8, w4), Rise(w4, w2), Rise(w2, w1)])
        self.head = nn.Conv2d(w1, 1 + len(COVER_HEIGHTS) + len(WOODY_KINDS), 1)
        self.share = (
            nn.Sequential(nn.Conv2d(w1, 16, 1), nn.ReLU(inplace=True), nn.Conv2d(16, 3, 1))
            if corrects
            else None
        )
        self.error = nn.Conv2d(w1, 1, 1) if predicts_error else None
        if self.error is not None:
            for weight in self.error.parameters():
                nn.init.zeros_(weight)

    def forward(self, image: Tensor, valid: Tensor, terrain: Tensor | None = None) -> dict[str, Tensor]:
        *skips, x = self.levels(image, valid, terrain)
        for level in self.up:
            x = level(x, skips.pop())
        height, cover, woody = self.head(x).float().split([1, len(COVER_HEIGHTS), 3], 1)
        outputs = {
            "th": F.softplus(height) * HEIGHT_SCALE,
            "cover_logits": cover,
            "woody_logits": woody,
        }
        if self.error is not None:
            outputs["th_error"] = height_error(self.error(x).float(), outputs["th"].detach())
        if self.share is not None:
            outputs["correction"] = self.share(x).float()
        return outputs


def height_error(log_factor: Tensor, th: Tensor) -> Tensor:
    """A factor on 1 m plus a quarter of the height, which is a fair guess before anything is learned."""
    return log_factor.clamp(max=4.0).exp() * (1 + th / 4)


def altitude_and_slope(terrain: Tensor) -> Tensor:
    """Both near unit scale, and 0 where the terrain is unknown."""
    padded = F.pad(terrain, (1, 1, 1, 1), mode="replicate")
    east = padded[..., 1:-1, 2:] - padded[..., 1:-1, :-2]
    south = padded[..., 2:, 1:-1] - padded[..., :-2, 1:-1]
    slope = torch.atan(torch.hypot(east, south) / 2)
    return torch.cat([(terrain - 1000.0) / 1000.0, slope], 1).nan_to_num(0.0)

"""How much imagery looks like a model's training data, in colour and in sharpness.

It is judged from the pixels, not from the network's features, which training makes blind to just
these differences. It finds the wrong kind of picture, not an unfamiliar kind of forest.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

CELL = 8  # metres; each cell is described together with its eight neighbours
TRAITS = 5
COMPONENTS = 8
UNUSUAL_SHARE = 0.03  # of the training imagery, once varied by the leeway, falls under 0.5
_LEEWAY = (0.08, 0.03, 0.04, 0.12, 0.08)  # what another flight may change in each trait
_SATURATION_LEEWAY = 0.4


def describe(image: Tensor, valid: Tensor, pixel_size: float) -> tuple[Tensor, Tensor]:
    """Brightness, two hues, contrast and sharpness (N, 5, h, w), and which cells have any."""
    colour, valid = image[:, :3].contiguous(), valid.float()
    if (finer := round(0.5 / pixel_size)) > 1:
        colour, valid = F.avg_pool2d(colour, finer), F.avg_pool2d(valid, finer)
    metre = _halve(colour[:, 1:2])
    # In each 4 m block: the variance of green, and its part that lies in detail finer than 2 m.
    coarse = F.avg_pool2d(metre.square(), 4) - F.avg_pool2d(metre, 4).square()
    fine = _detail(metre) + _detail(metre.transpose(2, 3)).transpose(2, 3)
    whole = (F.avg_pool2d(valid, 8) == 1).float()
    sums = torch.cat([F.avg_pool2d(colour, 8), fine, coarse, torch.ones_like(whole)], 1) * whole
    sums = F.avg_pool2d(_halve(sums), 3, 1, 1)
    red, green, blue, fine, coarse = (sums[:, :5] / sums[:, 5:].clamp(min=1e-6)).clamp(min=0).unbind(1)
    red, green, blue = (torch.log(band + 20) for band in (red, green, blue))
    contrast = torch.log(coarse + 4) / 2
    brightness = (red.exp() + green.exp() + blue.exp()) / 3 / 128
    traits = [brightness, red - green, green - blue, contrast, torch.log(fine + 0.3) / 2 - contrast]
    return torch.stack(traits, 1), sums[:, 5] > 0


def _detail(values: Tensor) -> Tensor:
    """The mean square of the third difference along rows, to which smooth slopes add nothing."""
    difference = values[..., ::4] - 3 * values[..., 1::4] + 3 * values[..., 2::4] - values[..., 3::4]
    return F.avg_pool2d(difference.square(), (4, 1)) / 40


def _halve(values: Tensor) -> Tensor:
    rows = values[..., ::2, :] + values[..., 1::2, :]
    return (rows[..., ::2] + rows[..., 1::2]) / 4


class Familiarity(nn.Module):
    """A Gaussian mixture over the traits of the training imagery."""

    means: Tensor
    whitening: Tensor
    offsets: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.register_buffer("means", torch.zeros(COMPONENTS, TRAITS))
        self.register_buffer("whitening", torch.zeros(COMPONENTS, TRAITS, TRAITS))
        self.register_buffer("offsets", torch.zeros(COMPONENTS))

    def forward(self, image: Tensor, valid: Tensor, pixel_size: float) -> Tensor:
        """0 to 1 on the 1 m grid. Under 0.5 is unlike the training data."""
        traits, described = describe(image, valid, pixel_size)
        score = torch.sigmoid(self._log_density(traits.permute(0, 2, 3, 1)) / 2)
        return F.interpolate(torch.where(described, score, 0.5)[:, None], scale_factor=float(CELL))

    def _log_density(self, traits: Tensor) -> Tensor:
        whitened = torch.einsum("...kt,ktu->...ku", traits[..., None, :] - self.means, self.whitening)
        return torch.logsumexp(self.offsets - whitened.square().sum(-1) / 2, -1)

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Traits like those it was fitted to, so that an adapted model remembers its parent's imagery."""
        weights = (self.offsets - self.whitening.slogdet()[1]).softmax(0).double().numpy()
        chosen = rng.choice(COMPONENTS, count, p=weights / weights.sum())
        noise = rng.standard_normal((count, 1, TRAITS))
        return self.means.numpy()[chosen] + (noise @ self.whitening.inverse().numpy()[chosen])[:, 0]

    @classmethod
    def fitted(cls, samples: Iterable[np.ndarray], rng: np.random.Generator) -> Familiarity:
        from sklearn.mixture import GaussianMixture  # slow to import, and mapping does without

        traits = np.concatenate(list(samples))
        traits = traits[rng.integers(len(traits), size=20_000)]
        green = traits[:, 1] < -0.1  # producers saturate vegetation very differently
        traits[green, 1:3] *= np.exp(rng.normal(0, _SATURATION_LEEWAY, (green.sum(), 1)))
        traits = traits + rng.standard_normal(traits.shape) * _LEEWAY
        mixture = GaussianMixture(COMPONENTS, random_state=0, tol=0.01).fit(traits)
        fitted = cls()
        fitted.means.copy_(torch.from_numpy(mixture.means_))
        fitted.whitening.copy_(torch.from_numpy(mixture.precisions_cholesky_))
        fitted.offsets.copy_(torch.from_numpy(np.log(mixture.weights_)) + fitted.whitening.slogdet()[1])
        fitted.offsets -= fitted._log_density(torch.from_numpy(traits).float()).quantile(UNUSUAL_SHARE)
        return fitted

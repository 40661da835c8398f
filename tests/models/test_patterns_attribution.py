"""The network, stripe CutMix, the three attributions and their harmonisation."""

import numpy as np
import pytest
import torch

from forestlens.core.patterns import WIDTHS
from forestlens.models.patterns.attribution import asos, grad_cam, occlusion
from forestlens.models.patterns.network import MARGIN, Head, PatternNet, UNet
from forestlens.models.patterns.space import CUBES, ActivationSpace, centres, cubes_of
from forestlens.models.patterns.training import PatternExamples

WEIGHTS = torch.tensor([2.0, -1.0, 0.5])[:, None, None]


def linear_head(activations):
    return (activations * WEIGHTS).sum((1, 2, 3))


def test_the_paper_network_has_its_1_8_million_parameters():
    assert round(sum(weight.numel() for weight in UNet(10, *WIDTHS["paper"]).parameters()) / 1e6, 1) == 1.8


def test_a_blank_activation_map_is_evidence_for_neither_side():
    assert Head(64)(torch.zeros(1, 3, 64, 64)).item() == pytest.approx(0.5)


def test_the_margin_covers_the_receptive_field():
    torch.manual_seed(0)
    unet, image = UNet(3, [2] * 5, [2] * 4).eval(), torch.zeros(1, 3, 272, 272, requires_grad=True)
    for module in unet.modules():
        if isinstance(module, torch.nn.Conv2d):
            torch.nn.init.constant_(module.weight, 0.02)
    with pytest.MonkeyPatch.context() as patch:  # a maximum would pass the gradient to one pixel only
        patch.setattr("torch.nn.functional.max_pool2d", torch.nn.functional.avg_pool2d)
        unet(image)[..., 128:144, 128:144].sum().backward()
    rows = image.grad[0].abs().sum((0, 2)).nonzero()
    assert (
        128 - MARGIN < rows.min() < 128 - MARGIN / 2 and rows.max() < 143 + MARGIN
    )  # and one for the texture


def test_what_lies_in_a_gap_does_not_reach_its_neighbours():
    network, valid = PatternNet(3, 32, "compact").eval(), torch.ones(1, 1, 64, 64)
    valid[..., 21:] = 0
    image = torch.rand(1, 3, 64, 64)
    one, other = (network.activations(torch.where(valid > 0, image, fill), valid) for fill in (0.0, 1.0))
    assert torch.equal(one, other)


def test_a_mixed_patch_is_scored_by_its_protected_share():
    protected = np.arange(10) < 2
    examples = PatternExamples(
        np.broadcast_to(protected[:, None, None, None], (10, 3, 32, 32)).astype(np.float16), protected
    )
    images, shares = examples.mixed(np.random.default_rng(0), 400)
    torch.testing.assert_close(images.mean((1, 2, 3)), shares)
    assert shares.mean().item() == pytest.approx(0.5, abs=0.06)  # though a fifth of the patches are protected
    mixed = images[(shares > 0) & (shares < 1), 0]
    assert len(mixed) > 100 and ((mixed.std(1) == 0).all(1) | (mixed.std(2) == 0).all(1)).all()


def test_under_a_linear_head_each_method_gives_what_the_pixels_add():
    activations = torch.full((3, 32, 32), 0.45)
    activations[:, :, 16:] = torch.tensor([-0.85, 0.25, 0.05])[:, None, None]
    added = (activations * WEIGHTS).sum(0)
    torch.testing.assert_close(grad_cam(linear_head, activations), added)
    torch.testing.assert_close(asos(linear_head, activations), added)
    away_from_the_border = [0, 11, 20, 31]
    found = occlusion(linear_head, activations)[:, away_from_the_border]
    torch.testing.assert_close(found / 64, added[:, away_from_the_border], atol=1e-4, rtol=0)


def test_each_centre_lies_in_its_own_cube():
    assert cubes_of(centres().T[:, None]).flatten().tolist() == list(range(CUBES))
    assert cubes_of(torch.tensor([[[-1.0, 1.0]]] * 3)).tolist() == [[0, CUBES - 1]]


def test_harmonising_takes_the_mean_of_the_images_means():
    space = ActivationSpace()
    full = torch.full((1, 99), 7), torch.ones(3, 1, 99)
    sparse = torch.tensor([[7, 8]]), torch.tensor([[[-3.0, 4.0]]] * 3)
    assert space.harmonise([full, sparse]) == 2
    assert space.attributions[0, 7:10].tolist() == [-1, 4, 0]


def test_cubes_under_half_the_average_density_are_masked():
    space = ActivationSpace()
    cubes = torch.tensor([[0] * 12_000 + [1] * 12_000 + [2] * 2 + [3]])  # the average cube has 3 pixels
    space.harmonise([(cubes, torch.where(cubes == 0, -2.0, 1.0).expand(3, 1, -1))])
    torch.testing.assert_close(
        space.table("asos")[:5],
        torch.tensor([-1, 0.5, 0.5, np.nan, np.nan]),
        equal_nan=True,
        atol=0.01,
        rtol=0,
    )
    assert space.table("asos", 0).isfinite().sum() == 4  # what was never seen stays masked

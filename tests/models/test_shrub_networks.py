import numpy as np
import pytest
import torch
from torch import nn

from forestlens.core.shrubs.design import PIXEL_SIZES, Design
from forestlens.models.shrubs.networks import ShrubNet
from forestlens.models.shrubs.training import LabelledPiece, WeakTask, schedule


def paper_network(name):
    with torch.device("meta"):
        return ShrubNet(Design.chosen("paper", name, None, None))


def test_krakonosnet_is_the_u_net_with_the_papers_four_changes():
    unet, krakonos = paper_network("unet"), paper_network("krakonosnet")
    assert round(sum(weight.numel() for weight in unet.parameters()) / 1e6) == 31  # as the original U-Net
    assert [block[0].out_channels for block in krakonos.down] == [32, 64, 128, 256, 512]
    assert {type(layer) for layer in krakonos.up[0]} == {nn.Conv2d, nn.BatchNorm2d, nn.PReLU}
    assert {type(layer) for layer in unet.up[0]} == {nn.Conv2d, nn.ReLU}
    assert (unet.head[0].p, krakonos.head[0].p) == (0, 0.5)


@pytest.mark.parametrize(
    ("name", "epochs", "rates"),
    [
        ("unet", 80, {0: 1.25e-5, 49: 1.25e-5, 50: 6.25e-6, 70: 3.125e-6}),
        ("krakonosnet", 100, {59: 1e-3, 60: 5e-4, 80: 2.5e-4, 95: 1.25e-4}),
    ],
)
def test_the_papers_schedule(name, epochs, rates):
    made = schedule(Design(name), "paper", 10 * 512**2, None, None, 0)
    assert (made.steps, made.minutes, made.muon, made.decay) == (epochs * 20, None, False, 0)
    assert {epoch: made.rate_at(epoch / epochs, 20 * epoch) for epoch in rates} == rates


def test_the_loss_has_the_papers_weights_and_skips_no_data():
    labels = np.tile(np.array([0, 1, 2, 255], np.uint8), (32, 8))
    piece = LabelledPiece(np.zeros((4, 32, 32), np.uint8), labels < 255, labels)
    constant = nn.Conv2d(4, 3, 1)
    constant.bias.data = torch.tensor([0.5, 0.3, 0.2]).log()
    loss = WeakTask([piece], [piece], "paper").loss(constant, np.random.default_rng(0), 0)
    assert loss.item() == pytest.approx(-np.log([0.5, 0.3, 0.2]) @ [0.1, 0.2, 0.7], rel=1e-5)


@pytest.mark.parametrize("size", PIXEL_SIZES)
def test_windows_are_whole_cells_of_the_deepest_level(size):
    assert round(Design(pixel_size=size).stride / size) % 16 == 0

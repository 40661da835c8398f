"""The four explanations, against the paper's equations written out plainly."""

import numpy as np
import pytest
import torch
from torch.nn import functional as F

from forestlens.core.errors import ForestLensError
from forestlens.core.jobs.species import SpeciesMapJob
from forestlens.core.species import EXPLANATIONS
from forestlens.models.species.explanations import Explainer, grad_cam, self_enhanced
from forestlens.models.species.mapping import blended_shares
from forestlens.models.species.network import SpeciesNet, pooled
from forestlens.models.species.scoring import pixel_f1


@pytest.fixture
def network():
    torch.manual_seed(0)
    return SpeciesNet(3, 4).eval().requires_grad_(False)


@pytest.fixture
def features(network):
    return network(torch.randint(1, 255, (2, 3, 32, 32)), torch.ones(2, 1, 32, 32, dtype=torch.bool))


def test_sem_is_the_greatest_cosine_to_the_strongest_cells(network, features):
    cams = network.head(features.final)
    found = self_enhanced(features, cams, 3)
    for patch, kind in np.ndindex(2, 4):
        cells = features.final[patch].flatten(1).T
        seeds = cells[cams[patch, kind].flatten().argsort(descending=True)[:3]]
        expected = F.cosine_similarity(cells[:, None], seeds[None], dim=2).amax(1)
        torch.testing.assert_close(found[patch, kind].flatten(), expected)


def test_grad_cam_under_a_linear_head_is_the_positive_part_of_cam(network, features):
    cams = F.conv2d(features.final, network.head.weight)
    torch.testing.assert_close(grad_cam(network, features) * 64, F.relu(cams))


def test_pcm_is_a_weighted_mean_and_does_not_train_the_backbone(network, features):
    torch.testing.assert_close(
        network.pcm(features, torch.full((2, 4, 8, 8), 3.0)).amax().item(), 3.0, atol=0.01, rtol=0
    )
    network.requires_grad_(True)
    features = network(torch.randint(1, 255, (2, 3, 32, 32)), torch.ones(2, 1, 32, 32, dtype=torch.bool))
    network.pcm(features, network.head(features.final)).square().sum().backward()
    assert {name.split(".")[0] for name, weight in network.named_parameters() if weight.grad is not None} == {
        "pcm"
    }


@pytest.mark.parametrize("method", EXPLANATIONS)
@pytest.mark.parametrize(("biases", "found"), [((5, -5, 4, -5), [0, 2]), ((-9, -9, -9, -3), [3])])
def test_only_classes_above_the_threshold_or_else_the_likeliest_get_pixels(
    network, features, method, biases, found
):
    network.head.bias.copy_(torch.tensor(biases))
    shares = Explainer(method).shares(network, features)
    assert shares.sum((0, 2, 3)).nonzero().flatten().tolist() == found
    torch.testing.assert_close(shares.sum(1), torch.ones(2, 8, 8))


def test_blank_cells_do_not_count_towards_a_patch():
    maps, weights = torch.tensor([[[[2.0, 100.0]]]]), torch.tensor([[[[1.0, 0.0]]]])
    assert pooled(maps, weights).item() == 2


@pytest.mark.parametrize("method", EXPLANATIONS)
def test_a_sliver_of_imagery_is_mapped_and_nothing_else(network, method):
    valid = np.zeros((96, 96), bool)
    valid[48:52, 44:52] = True
    shares = blended_shares(network, Explainer(method), 8, np.full((3, 96, 96), 90, np.uint8), valid)
    assert np.argwhere(np.isfinite(shares).all(0)).tolist() == [[12, 11], [12, 12]]
    np.testing.assert_allclose(shares[:, 12, 11].sum(), 1, rtol=1e-5)


def test_f1_leaves_out_unlabelled_pixels_and_absent_classes():
    scores = pixel_f1(np.array([1, 1, 1, 2, 0]), np.array([1, 1, 2, 2, 3]), 3)
    assert scores == {"micro": 0.75, "macro": 0.7333, "classes": [0.8, 0.6667, None]}


@pytest.mark.parametrize(
    "wrong", [{"method": "lime"}, {"seeds": 0}, {"threshold": 50}, {"threshold": np.nan}]
)
def test_impossible_settings_are_refused(wrong):
    with pytest.raises(ForestLensError):
        SpeciesMapJob(model="m", image="i", out="o", **wrong)

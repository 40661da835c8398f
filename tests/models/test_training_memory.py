"""Training on a device that is short of memory, and on the torch of Intel Macs."""

import json

import numpy as np
import pytest
import torch
from safetensors import safe_open

from forestlens.core.errors import Cancelled, ForestLensError
from forestlens.core.progress import SILENT
from forestlens.core.shrubs.design import Design
from forestlens.models import companions
from forestlens.models.patterns import training as patterns
from forestlens.models.patterns.network import PatternNet
from forestlens.models.shrubs import training as shrubs
from forestlens.models.shrubs.networks import ShrubNet
from forestlens.models.species import training as species
from forestlens.models.species.network import SpeciesNet
from forestlens.models.training.loop import Schedule, Trainer

SHORT = Schedule(steps=2, validations=1)


class Doubling:
    def __init__(self, batch_size):
        self.batch_size = batch_size

    def loss(self, network, rng, done):
        x = torch.from_numpy(rng.normal(size=(self.batch_size, 1, 2, 2))).float()
        return (network(x) - 2 * x).square().mean()

    def error(self, network):
        return 0.0


def cramp(network, room, backward=False):
    """Lets `network` train on `room` images at a time. Returns the sizes of the batches that it is given."""
    sizes = []

    def full(*_):
        raise torch.cuda.OutOfMemoryError("CUDA out of memory.")

    def check(layer, inputs, output):
        if layer.training:
            sizes.append(len(output))
            if len(output) > room:
                output.register_hook(full) if backward else full()

    next(one for one in network.modules() if isinstance(one, torch.nn.Conv2d)).register_forward_hook(check)
    return sizes


def small_network():
    torch.manual_seed(0)
    return torch.nn.Sequential(torch.nn.Conv2d(1, 2, 1), torch.nn.Conv2d(2, 1, 1))


@pytest.mark.parametrize("backward", [False, True])
def test_the_batch_is_halved_until_it_fits_and_the_failed_tries_leave_no_trace(backward, under_wine):
    if backward and under_wine:
        pytest.skip("under Wine, torch crashes when an error is raised within its backward pass")
    cramped, roomy = small_network(), small_network()
    sizes = cramp(cramped, 11, backward)
    history = Trainer(cramped, Doubling(32), SHORT).fit()
    assert sizes == [32, 16, 8, 8] and history.steps == 2
    (warning,) = history.warnings
    assert "halved its batch" in warning and "size of 8" in warning
    assert not Trainer(roomy, Doubling(8), SHORT).fit().warnings
    torch.testing.assert_close(cramped.state_dict(), roomy.state_dict())


def test_with_no_room_at_all_the_error_says_so():
    cramp(network := small_network(), 0)
    with pytest.raises(ForestLensError, match="smallest batch fits in memory"):
        Trainer(network, Doubling(4), SHORT).fit()


def test_a_checkpoint_keeps_its_format(tmp_path):
    def cancel(*_):
        raise Cancelled

    cramp(network := small_network(), 2)
    with pytest.raises(Cancelled):
        Trainer(network, Doubling(4), SHORT, tmp_path / "checkpoint").fit(cancel)
    with safe_open(tmp_path / "checkpoint", "pt") as file:
        stored = json.loads(file.metadata()["checkpoint"])["history"]
    assert set(stored) == {"steps", "seconds", "losses", "errors"}


def species_case(rng):
    examples = species.SpeciesExamples(
        rng.integers(1, 255, (4, 3, 32, 32), np.uint8), rng.random((4, 2)) > 0.5
    )
    return SpeciesNet(3, 2), species._SpeciesTask(examples, examples, SILENT)


def shrubs_case(rng):
    image, labels = rng.integers(1, 255, (4, 32, 32), np.uint8), rng.integers(0, 3, (32, 32), np.uint8)
    pieces = [shrubs.LabelledPiece(image, np.ones((32, 32), bool), labels)]
    return ShrubNet(Design.chosen("laptop", Design.network, None, None)), shrubs.WeakTask(
        pieces, pieces, "laptop"
    )


def patterns_case(rng):
    examples = patterns.PatternExamples(rng.random((4, 3, 64, 64)).astype(np.float16), np.arange(4) < 2)
    return PatternNet(3, 64, "compact"), patterns._PatternTask(
        examples, examples, "cpu", SILENT, votes=True, bfloat16=False
    )


@pytest.mark.parametrize("case", [species_case, shrubs_case, patterns_case])
def test_the_companions_halve_theirs_too(case):
    network, task = case(np.random.default_rng(0))
    sizes = cramp(network, 1)
    record, report = companions.train(network, task, SHORT)
    assert sizes[0] > 1 and sizes[-2:] == [1, 1] and record["steps"] == 2
    assert "halved its batch" in report["warnings"][0]


@pytest.mark.filterwarnings("ignore:.*GradScaler")
def test_training_needs_no_name_that_torch_2_2_lacks(monkeypatch):
    monkeypatch.delattr(torch.amp, "GradScaler", raising=False)
    assert Trainer(small_network(), Doubling(2), SHORT).fit().steps == 2

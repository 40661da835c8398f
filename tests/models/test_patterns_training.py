"""What the networks of patterns are trained to do."""

import numpy as np
import pytest
import torch

from forestlens.models import companions
from forestlens.models.patterns import training


class SplitInTwo(torch.nn.Linear):
    """Its head is right about every patch, while the first channel says nothing."""

    def activations_in_sheets(self, images):
        return torch.cat([torch.zeros_like(images[:, :1]), images[:, 1:]], 1)

    def head(self, activations):
        return activations[:, 1].mean((1, 2))


@pytest.mark.parametrize(("design", "adds_to_the_papers_loss"), [("paper", False), ("compact", True)])
def test_the_papers_network_has_only_the_papers_loss(monkeypatch, design, adds_to_the_papers_loss):
    kinds = np.array([False, True])
    examples = training.PatternExamples(
        np.ones((2, 3, 32, 32), np.float16) * kinds[:, None, None, None], kinds
    )
    losses = []

    def first_step(network, task, *_):
        losses.append(task.loss(SplitInTwo(1, 1), np.random.default_rng(0), 0).item())
        raise StopIteration

    monkeypatch.setattr(companions, "train", first_step)
    with pytest.raises(StopIteration):
        training.fit(examples, examples, design, companions.budget(None, 1, 0, 1))
    assert (losses[0] > 1e-6) == adds_to_the_papers_loss

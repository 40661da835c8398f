"""With `as_published`, nothing is added to what the paper describes."""

import numpy as np
import pytest
import torch

from forestlens.core.errors import ForestLensError
from forestlens.models.training.loop import Trainer
from forestlens.models.training.scenes import TrainingScene
from forestlens.models.training.settings import Settings, sampler_for, schedule_for

PUBLISHED = Settings("paper", steps=3, as_published=True)


def test_patches_are_neither_flipped_nor_recoloured():
    rng = np.random.default_rng(0)
    image, height = rng.integers(0, 255, (3, 256, 256), "u1"), rng.uniform(0, 30, (64, 64)).astype("f4")
    sampler = sampler_for(
        [TrainingScene("", "", "", image, np.ones((256, 256), bool), height)], PUBLISHED, False, False
    )
    for _ in range(4):
        assert (sampler.batch(rng)["image"].numpy() == image).all()


class Steep:
    """Its gradients are far beyond the clipping, and its validation error only grows."""

    def __init__(self):
        self.errors = iter(range(9))

    def loss(self, network, rng, done):
        return 1000 ** (1 + done) * network(torch.ones(1, 2, 1, 1)).square().sum()

    def error(self, network):
        return next(self.errors)


def test_the_steps_are_plain_adamw_and_the_last_is_kept():
    ours, theirs = torch.nn.Conv2d(2, 2, 1, bias=False), torch.nn.Conv2d(2, 2, 1, bias=False)
    theirs.load_state_dict(ours.state_dict())
    Trainer(ours, Steep(), schedule_for(PUBLISHED, False)).fit()
    adamw = torch.optim.AdamW(theirs.parameters(), 5e-4, (0.9, 0.99), weight_decay=0.01)
    for step in range(3):
        adamw.zero_grad()
        Steep().loss(theirs, None, step / 3).backward()
        adamw.step()
    torch.testing.assert_close(ours.weight, theirs.weight, atol=1e-7, rtol=0)


@pytest.mark.parametrize("choice", [{"network": "compact"}, {"network": "paper", "augment": 0.5}])
def test_what_contradicts_it_is_refused(choice):
    with pytest.raises(ForestLensError, match="paper's recipe"):
        Settings(as_published=True, **choice)

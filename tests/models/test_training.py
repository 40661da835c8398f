import dataclasses
import math

import numpy as np
import pytest
import torch
from scipy.ndimage import gaussian_filter

from forestlens.core.card import BUNDLED_MODEL, RGB, ModelCard
from forestlens.core.concepts import canopy_density, tree_height
from forestlens.core.errors import Cancelled, ForestLensError
from forestlens.core.recipes import COMPACT, VARIANTS
from forestlens.models import losses
from forestlens.models.model import Model
from forestlens.models.training import augment
from forestlens.models.training.correcting import ConceptTile, learn_correction
from forestlens.models.training.loop import Schedule, Trainer
from forestlens.models.training.sampling import MOST_MODEL_LABELLED, PatchSampler, balanced_weights
from forestlens.models.training.scenes import UNKNOWN, WOODLAND, TrainingScene
from forestlens.models.training.scoring import corrected
from forestlens.models.training.splits import split
from forestlens.models.training.starting import starting_model
from forestlens.models.training.tasks import ModelTask, class_weights, forest_free_share


def scene(side=64, k=2, seed=0, **fields):
    """Made-up ground whose trees are dark, at `k` pixels to the metre."""
    smooth = gaussian_filter(np.random.default_rng(seed).standard_normal((side, side)), 4)
    height = np.where(smooth > 0, 5 + 100 * smooth, 0).astype("f4")
    image = np.where(height > 0, 50, 150).astype("u1").repeat(k, 0).repeat(k, 1)[None].repeat(3, 0)
    return TrainingScene("made up", "test", "here", image, np.ones(image.shape[1:], bool), height, **fields)


def labelled(side, k, terrain):
    plain = scene(side, k)
    labels = np.select([plain.height > 11, plain.height > 8, plain.height > 0], [2, 1, 3], 0).astype("u1")
    labels[:2], labels[-2:] = WOODLAND, UNKNOWN
    relief = np.full((side * k // 2,) * 2, 1800, "f4") if terrain else None
    return dataclasses.replace(plain, labels=labels, terrain=relief, tcd=canopy_density(plain.height))


@pytest.mark.parametrize("variant", VARIANTS)
def test_each_of_the_papers_variants_learns(variant):
    recipe = VARIANTS[variant]
    card = ModelCard(
        "", "paper", RGB, recipe.terrain, recipe.black_box, recipe.single_task, not recipe.black_box
    )
    torch.manual_seed(0)
    model = starting_model(card, recipe, labelled=True, parent=None)
    task = ModelTask(
        PatchSampler([labelled(16, 4, recipe.terrain)], 16, 2, 0, False), [], recipe, pretrain=False
    )
    optimiser, history = torch.optim.AdamW(model.parameters(), 3e-4, fused=True), []
    for _ in range(5):
        optimiser.zero_grad()
        (loss := task.loss(model, np.random.default_rng(0), 0.5)).backward()
        optimiser.step()
        history.append(loss.item())
    assert history[-1] < 0.9 * history[0]
    assert all(weight.grad is not None for weight in model.parameters())


def test_pretraining_leaves_the_correction_alone_and_then_it_sees_the_image():
    model = starting_model(ModelCard("", corrects=True), COMPACT, labelled=True, parent=None)
    task = ModelTask(PatchSampler([labelled(32, 2, False)], 32, 2, 0, False), [], COMPACT, pretrain=True)
    for done, learns in ((0.1, False), (0.3, True)):
        task.loss(model, np.random.default_rng(0), done).backward()
        assert (model.network.share[0].weight.grad is not None) == learns


def test_a_lower_lambda_gives_larger_corrections():
    height = scene(128).height
    th, tcd = tree_height(height), canopy_density(height)
    tile = ConceptTile("all forest", th, tcd, np.full(th.shape, 2, "u1"))
    sizes = [
        abs(corrected(learn_correction([tile], price, steps=15), th, tcd, None)["correction"]).mean()
        for price in (0.2, 5)
    ]
    assert sizes[0] > 2 * sizes[1]


def test_the_curriculum_starts_without_forest_free_scenes_and_doubles_them():
    assert [round(874 * forest_free_share(epoch / 20)) for epoch in (0, 1, 2, 4, 6, 14, 19)] == [
        0,
        0,
        5,
        10,
        20,
        320,
        320,
    ]
    bare = scene(16, labels=np.zeros((16, 16), "u1"))
    task = ModelTask(
        PatchSampler([labelled(16, 2, False), *[bare] * 10], 16, 1, 0, False), [], COMPACT, False
    )
    assert [task.allowed(done).sum() for done in (0, 0.15, 0.95)] == [1, 2, 5]


def test_woodland_is_forest_of_unknown_type():
    logits = torch.zeros(1, 4, 1, 2, requires_grad=True)
    losses.two_task_loss(logits, torch.tensor([[[[WOODLAND, math.nan]]]]), torch.ones(4)).backward()
    assert logits.grad[0, :, 0].tolist() == [[0, 0], [0, 0], [0, 0], [-0.5, 0]]


def test_class_weights_are_inverse_to_frequency():
    weights = class_weights([np.repeat(np.array([0, 1, 2, 3, WOODLAND], "u1"), [50, 10, 30, 10, 99])])
    assert weights.tolist() == pytest.approx([2, 10, 10 / 3, 10])


def test_a_metre_of_error_costs_more_on_a_shrub_than_on_a_tree():
    low, high = (losses.log_height_loss(torch.tensor([h + 1.0]), torch.tensor([h])) for h in (1.0, 20.0))
    assert low > 50 * high


def test_augmented_targets_stay_on_their_pixels():
    scenes = [
        scene(100),
        scene(20, seed=1),
        dataclasses.replace(
            scene(80), site="bare", height=np.zeros((80, 80), "f4"), image=np.full((3, 160, 160), 150, "u1")
        ),
    ]
    batch = PatchSampler(scenes, 64, 48, 1.0, True).batch(np.random.default_rng(0))
    light, tall = batch["image"][:, 1, ::2, ::2].flatten(1), batch["height"][:, 0].flatten(1)
    darker = [
        one[height > 3].mean() < one[height == 0].mean()
        for one, height in zip(light, tall)
        if (height > 3).any()
    ]
    assert np.mean(darker) > 0.9 and batch["image"].isfinite().all()
    assert batch["height"][batch["valid"][..., ::2, ::2] == 0].isnan().all()


def test_small_sites_are_not_drowned_and_model_labels_never_prevail():
    large, small = [scene()] * 99, dataclasses.replace(scene(), site="small")
    weights = balanced_weights([*large, small])
    assert weights[-1] / weights.sum() > 0.05
    weights = balanced_weights([*(dataclasses.replace(one, measured=False) for one in large), small])
    assert weights[:-1].sum() / weights.sum() == pytest.approx(MOST_MODEL_LABELLED)


def test_a_split_is_by_place_and_loses_nothing():
    owner = np.zeros((300, 300), int)
    parts = split([scene(300, corner=(0, 0))], 2, 1)
    for number, part in enumerate(parts, 1):
        for piece in part:
            owner[-piece.corner[1] :, piece.corner[0] :][: piece.shape[0], : piece.shape[1]] += number
    assert set(np.unique(owner)) == {1, 2, 3} and 0.5 < (owner == 1).mean() < 0.85
    assert all(split([scene(200).crop(0, 0, 100, 200)], 2, 1))  # the 2 ha that the message asks for
    with pytest.raises(ForestLensError, match="too little"):
        split([scene(64)], 2)


def test_new_inputs_change_nothing_until_they_are_learned():
    parent = Model.load(BUNDLED_MODEL)
    grown = starting_model(ModelCard("", bands=(*RGB, "nir"), terrain=True), COMPACT, False, parent).eval()
    image, valid = 255 * torch.rand(1, 4, 32, 32), torch.ones(1, 1, 32, 32)
    with torch.no_grad():
        torch.testing.assert_close(
            grown(image, valid, torch.rand(1, 1, 16, 16))["th"],
            parent(image[:, :3], valid)["th"],
            atol=1e-3,
            rtol=0,
        )


class Toy:
    def __init__(self, errors=None):
        self.errors, self.seen = errors, []

    def loss(self, network, rng, done):
        x = torch.from_numpy(rng.standard_normal((2, 16, 4, 4), dtype="f4"))
        return (network(x) - x).square().mean()

    def error(self, network):
        self.seen.append(network.weight.clone())
        return self.errors.pop(0) if self.errors else 0.0


def trainer(task, checkpoint=None, identity="a", **budget):
    torch.manual_seed(0)
    schedule = Schedule(**budget or {"steps": 12}, validations=3)
    return Trainer(torch.nn.Conv2d(16, 16, 3, padding=1), task, schedule, checkpoint, identity)


def test_a_resumed_training_ends_as_an_unbroken_one(tmp_path):
    def stop(done, history):
        if history.steps == 5:
            raise Cancelled

    unbroken, resumed = trainer(Toy()), trainer(Toy(), tmp_path / "c")
    with pytest.raises(Cancelled):
        trainer(Toy(), tmp_path / "c").fit(stop)
    resumed.resume()
    assert resumed.history.steps == 5 and resumed.fit().losses == unbroken.fit().losses
    assert torch.equal(resumed.network.weight, unbroken.network.weight)
    with pytest.raises(ForestLensError, match="other data or settings"):
        trainer(Toy(), tmp_path / "c", identity="b").resume()


def test_the_best_on_validation_is_kept():
    fitting = trainer(task := Toy([3, 1, 2]))
    fitting.fit()
    assert torch.equal(fitting.network.weight, task.seen[1]) and not torch.equal(task.seen[1], task.seen[2])


def test_the_time_budget_ends_training(monkeypatch):
    monkeypatch.setattr("forestlens.models.training.loop.time.monotonic", iter(range(0, 999, 10)).__next__)
    assert trainer(Toy(), minutes=1).fit().steps == 6


def test_the_imagery_can_end_on_any_side_of_a_patch():
    whole = {"valid": torch.ones(1, 48, 48), "height": torch.ones(1, 24, 24)}
    patches = [augment.cut_gap(whole, np.random.default_rng(seed)) for seed in range(8)]
    for row, column in ((0, 12), (23, 12), (12, 0), (12, 23)):
        gone = [bool(patch["height"][0, row, column].isnan()) for patch in patches]
        assert any(gone) and gone == [not patch["valid"][0, 2 * row, 2 * column] for patch in patches]

"""The range around each height: how it is learned, calibrated and scored."""

import dataclasses

import numpy as np
import pytest
import torch
from scipy.ndimage import gaussian_filter

from forestlens.core.card import ModelCard
from forestlens.core.definition import Definition
from forestlens.core.errors import Cancelled
from forestlens.core.progress import Progress
from forestlens.core.recipes import COMPACT
from forestlens.models.inference import Predictor
from forestlens.models.model import Model
from forestlens.models.training import fitting
from forestlens.models.training.ranges import calibrate
from forestlens.models.training.scenes import TrainingScene
from forestlens.models.training.scoring import ScoreTally, score
from forestlens.models.training.settings import Settings
from forestlens.models.training.starting import starting_model


def stand(side=48, tall=30, site="here"):
    noise = gaussian_filter(np.random.default_rng(0).standard_normal((2 * side, 2 * side)), 2)
    image = (np.array([50, 75, 45])[:, None, None] * (1 + 3 * noise)).clip(1, 255).astype("u1")
    height = (tall * (1 + noise[::2, ::2])).astype("f4")
    return TrainingScene("made up", "test", site, image, np.ones(noise.shape, bool), height)


def level_model(stored, th=10.0, ranges=True):
    """It says `th` everywhere."""
    parent = Model.load(stored / "compact.safetensors")
    model = starting_model(ModelCard("", predicts_error=ranges), COMPACT, False, parent).eval()
    model.familiarity = parent.familiarity
    with torch.no_grad():
        model.network.head.weight.zero_()
        model.network.head.bias[0] = np.log(np.expm1(th / 5))
    return model


def within(model, scene):
    return score(Predictor(model), model.corrector, [scene], 8).overall.result()["th_range"]["within"]


def test_an_unlearned_range_is_a_metre_and_a_quarter_of_the_height(stored):
    scene = stand(16)
    outputs = Predictor(level_model(stored)).predict(scene.image[None], scene.valid[None])
    np.testing.assert_allclose(outputs["th_error"], 3.5, rtol=1e-5)


def test_calibrated_ranges_hold_four_heights_of_five(stored):
    model, scene = level_model(stored), stand(tall=15)
    assert within(model, scene) < 0.3
    calibrate(model, [scene], 8)
    assert within(model, scene) == pytest.approx(0.8, abs=0.02)


def test_a_small_site_counts_as_much_as_a_large_one_and_guessed_heights_not_at_all(stored):
    model, easy, hard = level_model(stored), stand(96, tall=10), stand(32, tall=25, site="there")
    calibrate(model, [easy, hard, dataclasses.replace(stand(tall=50, site="guess"), measured=False)], 8)
    assert within(model, easy) == 1 and within(model, hard) == pytest.approx(0.6, abs=0.03)


def test_bare_ground_does_not_flatter_the_ranges():
    height = np.array([[0, 0, 0, 0, 0, 20, 20, 20]], "f4")
    th = np.array([[0.1, 0.1, 0.1, 0.1, 18, 17, 21, 10]], "f4")
    layers = {"th": th, "th_error": np.full_like(th, 3), "tcd": th, "rules": np.zeros(th.shape, "u1")}
    tally = ScoreTally(Definition())
    tally.add(layers, dataclasses.replace(stand(), height=height))
    assert tally.result()["th_range"] == {"within": 0.75, "half_width": 3}


@pytest.mark.parametrize("parent_has_ranges", [False, True])
def test_a_continued_model_has_ranges_whether_or_not_its_parent_had(stored, tmp_path, parent_has_ranges):
    parent = level_model(stored, ranges=parent_has_ranges)
    model, _ = fitting.fit([stand(64)], [stand(tall=15)], Settings(steps=1), parent)
    model.save(tmp_path / "model")
    assert model.network.error.weight.any()
    assert within(Model.load(tmp_path / "model"), stand(tall=15)) == pytest.approx(0.8, abs=0.05)


def test_a_training_begun_without_ranges_resumes_without_them(tmp_path, monkeypatch):
    steps, job = [], ([stand(64)], [stand()], Settings(steps=2), None, tmp_path / "checkpoint")
    cancel = Progress(lambda _, text, details: steps.extend(details), lambda: bool(steps))
    with monkeypatch.context() as earlier, pytest.raises(Cancelled):
        earlier.setattr(fitting, "ModelCard", lambda predicts_error, **fields: ModelCard(**fields))
        fitting.fit(*job, progress=cancel)
    model, history = fitting.fit(*job, resume=True)
    assert history.steps == 2 and not model.card.predicts_error

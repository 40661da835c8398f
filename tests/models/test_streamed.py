import numpy as np
import pytest
import torch

from forestlens.core.card import BUNDLED_MODEL, ModelCard
from forestlens.engine.mapping.network import _layers
from forestlens.models.correction import Corrector, LinearCorrection
from forestlens.models.gaps import Mirrored
from forestlens.models.inference import Predictor
from forestlens.models.model import Model
from forestlens.models.streamed import StreamedPredictor


def seeded(card):
    torch.manual_seed(0)
    bundled = Model.load(BUNDLED_MODEL)
    corrector = Corrector(LinearCorrection()) if card.network == "paper" else bundled.corrector
    model = Model(card, None if card.black_box else corrector, bundled.familiarity).eval()
    for module in model.network.modules():
        if isinstance(module, torch.nn.Conv2d):  # so that far pixels still count
            torch.nn.init.kaiming_normal_(module.weight, nonlinearity="linear")
        if isinstance(module, torch.nn.BatchNorm2d):
            module.running_mean.normal_(0, 0.2)
            module.running_var.uniform_(0.5, 1.5)
    return model


def window(card, rows, columns):
    random, size, coarse = np.random.default_rng(0), card.pixel_size, card.terrain_pixel_size
    image = random.integers(0, 255, (len(card.bands), int(rows / size), int(columns / size)), np.uint8)
    terrain = random.uniform(900, 2000, (int(rows / coarse), int(columns / coarse))).astype(np.float32)
    return image, np.ones(image.shape[1:], bool), terrain if card.terrain else None


@pytest.mark.parametrize(
    "card",
    [
        ModelCard("bottleneck", "paper", terrain=True, corrects=True),
        ModelCard("black box", "paper", black_box=True, single_task=True),
    ],
    ids=lambda card: card.name,
)
def test_it_answers_as_the_plain_network_does_with_more_context(card):
    model = seeded(card)
    plain, streamed = Predictor(model), StreamedPredictor(model)
    margin = streamed.margin + 8
    inputs = window(card, 2 * margin + 56, 2 * margin + 8)
    expected = plain.predict(*(None if part is None else part[None] for part in inputs))

    def trimmed(part):
        cut = 8 * part.shape[-1] // (2 * margin + 8)
        return part[..., cut:-cut, cut:-cut]

    outputs = streamed.predict(*(None if part is None else trimmed(part) for part in inputs))
    assert {key: len(values) for key, values in outputs.items()} == _layers(card)
    for key, (values,) in expected.items():
        core = values[:, margin:-margin, margin:-margin]
        np.testing.assert_allclose(outputs[key], core, atol=1e-4 * np.abs(core).max(), err_msg=key)


def test_a_window_that_goes_on_from_the_last_answers_as_a_fresh_one():
    card = ModelCard("", "paper", terrain=True, corrects=True)
    streamed = StreamedPredictor(seeded(card))
    around = 2 * streamed.margin
    inputs = window(card, around + 72, around + 8)
    whole, flow, parts = streamed.predict(*inputs), streamed.flow(8), []
    for top, bottom in ((0, 24), (24, 32), (32, 72)):
        scales = (part.shape[-1] // (around + 8) for part in inputs)
        cut = (part[..., top * k : (bottom + around) * k, :] for part, k in zip(inputs, scales))
        parts.append(streamed.predict(*cut, flow=flow))
    for key, values in whole.items():
        joined = np.concatenate([part[key] for part in parts], 1)
        np.testing.assert_allclose(joined, values, atol=1e-4 * np.abs(values).max(), err_msg=key)


def test_a_gap_is_filled_by_reflection_whatever_piece_is_read():
    values = np.arange(16 * 16, dtype=np.float32).reshape(1, 16, 16)
    valid = np.tile(np.arange(16) < 12, (16, 1))
    mirrored = Mirrored(np.where(valid, values, np.nan), valid, 4)
    expected = np.pad(values[..., :12], ((0, 0), (0, 0), (0, 4)), "reflect")
    np.testing.assert_array_equal(mirrored.read(slice(0, 16), slice(0, 16)), expected)
    np.testing.assert_array_equal(mirrored.read(slice(5, 7), slice(13, 16)), expected[:, 5:7, 13:])

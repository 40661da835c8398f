"""The bundled model's answer for one picture, so that no change to the file or the network goes unnoticed.

The picture is a stand drawn by scripts/bundled_model/drawn.py. The values are what the model said when it was
released, not the truth.
"""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from forestlens.core.card import BUNDLED_MODEL, read_card
from forestlens.models.inference import load_predictor

QUARTER_MEANS = {
    ("th", 0): [[1.783, 4.07], [4.428, 0.815]],
    ("th_error", 0): [[1.452, 2.811], [3.166, 0.955]],
    ("cover", 1): [[0.15, 0.345], [0.41, 0.077]],
    ("familiarity", 0): [[0.446, 0.737], [0.723, 0.337]],
}
HEIGHTS = {(8, 40): 9.518, (26, 34): 6.603, (30, 15): 0.0, (54, 44): 3.068}


def test_it_answers_as_it_did_when_it_was_released():
    with Image.open(Path(__file__).with_name("drawn_stand.png")) as file:
        image = np.array(file).transpose(2, 0, 1)[None]
    outputs = load_predictor(BUNDLED_MODEL).predict(image, np.ones_like(image[:, 0], bool))
    for (layer, band), expected in QUARTER_MEANS.items():
        means = outputs[layer][0, band].reshape(2, 32, 2, 32).mean((1, 3))
        np.testing.assert_allclose(means, expected, atol=0.003, err_msg=layer)
    assert {place: outputs["th"][0, 0][place] for place in HEIGHTS} == pytest.approx(HEIGHTS, abs=0.01)


def test_its_card_leads_with_tall_forest_and_marks_what_is_unconfirmed():
    card = read_card(BUNDLED_MODEL)
    assert card.name == "ForestLens compact 3" and card.predicts_error
    assert card.typical_errors == pytest.approx((6.37, 9.2), abs=0.05)
    assert "language model" in card.data and "IDTReeS" in card.licence.partition("Unconfirmed")[2]

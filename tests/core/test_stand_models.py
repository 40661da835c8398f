import json

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler
from sklearn.tree import DecisionTreeClassifier

from forestlens.core.errors import ForestLensError
from forestlens.core.stands import learning
from forestlens.core.stands.cards import card, card_html
from forestlens.core.stands.features import FEATURES
from forestlens.core.stands.learning import LabelledStands, best_threshold, fit
from forestlens.core.stands.model import LEARNERS, NaturalnessModel
from forestlens.core.stands.raster_names import names_heights, names_other_measure, names_terrain
from forestlens.core.stands.split import SETS, split
from forestlens.core.stands.study import learn

KEYS = tuple(FEATURES)
STAND = {
    **dict.fromkeys(KEYS, 0.5),
    "TTD": 120.0,
    "TTHM": 22.0,
    "flags": "",
    "area_ha": 2.0,
    "covered": 1.0,
    "treetops": 240,
}


def examples(count, seed):
    """Made up: few, tall treetops mean high naturalness, and the other features are noise."""
    random = np.random.default_rng(seed)
    high, values = random.random(count) < 0.4, random.random((count, 8))
    values[:, 0] = 0.1 + 0.9 * values[:, 0]  # all are stocked
    values[:, 3], values[:, 4] = random.normal(300 - 130 * high, 50), random.normal(12 + 5 * high, 3)
    return LabelledStands(values, high, random.uniform(1, 9, count))


TRAINING, VALIDATION, TEST = examples(300, 0), examples(80, 1), examples(100, 2)


@pytest.fixture(scope="module")
def logistic():
    return fit("logistic", KEYS, TRAINING, VALIDATION)


def test_the_stored_regression_is_scikit_learns(logistic):
    theirs = make_pipeline(MinMaxScaler(), LogisticRegression()).fit(TRAINING.values, TRAINING.high)
    np.testing.assert_allclose(TEST.probabilities(logistic), theirs.predict_proba(TEST.values)[:, 1])


def test_the_stored_tree_is_scikit_learns(monkeypatch):
    monkeypatch.setattr(learning, "_DEPTHS", [4])
    theirs = DecisionTreeClassifier(max_depth=4, min_samples_leaf=5, random_state=0)
    expected = theirs.fit(TRAINING.values, TRAINING.high).predict_proba(TEST.values)[:, 1]
    np.testing.assert_allclose(
        TEST.probabilities(fit("tree", KEYS, TRAINING, VALIDATION)), expected, atol=1e-9
    )


@pytest.mark.parametrize("learner", LEARNERS)
def test_each_learner_learns_explains_and_survives_its_file(learner, tmp_path):
    model = fit(learner, KEYS, TRAINING, VALIDATION)
    probabilities = TEST.probabilities(model)
    assert np.mean((probabilities > 0.5) == TEST.high) > 0.85
    assert np.mean((probabilities - TEST.high) ** 2) < 0.5 * TEST.high.var()
    first = card(STAND, model).lines[0]
    assert (first.feature, first.bar) == ("TTD", 1)
    assert "speaks for high" in first.words
    (tmp_path / "m.json").write_text(json.dumps(model.to_dict()), encoding="utf-16")
    assert NaturalnessModel.load(tmp_path / "m.json") == model


@given(st.lists(st.tuples(st.integers(0, 9), st.booleans()), min_size=1, max_size=30))
def test_no_cut_beats_the_best_threshold(rows):
    values, high = map(np.array, zip(*rows))
    cut, above = best_threshold(values, high)
    best = max(np.sum(((values >= other) == side) == high) for other in range(11) for side in (True, False))
    assert np.sum(((values >= cut) == above) == high) == best


def test_the_study_has_the_papers_tables_and_the_test_set_chooses_nothing():
    sets = dict(zip(SETS, (TRAINING, VALIDATION, TEST)))
    model = learn(sets, "perceptron", ("THM", "TTD"))
    study = model.study
    assert [len(row["features"]) for row in study["subsets"]] == [8, 6, 4, 2, 2]
    assert not study["thresholds"]["TTD"]["high_above"]
    assert 200 < study["thresholds"]["TTD"]["threshold"] < 260
    assert study["by_area"][0]["stands"] > study["by_area"][-1]["stands"]
    tenths = [row for row in study["by_confidence"] if row["stands"]]
    assert sum(row["stands"] * row["accuracy"] for row in tenths) == pytest.approx(
        100 * study["test"]["accuracy"]
    )
    assert model.weights == fit("perceptron", ("THM", "TTD"), TRAINING, VALIDATION).weights


def test_the_split_is_by_squares_and_cuts_what_lies_in_two_sets():
    outlines = np.array(
        [shapely.box(500 * x, 500 * y, 500 * x + 500, 500 * y + 500) for x, y in np.ndindex(12, 12)]
    )
    parts = split(outlines, np.arange(len(outlines)) % 2 == 0)
    assert sum(part.outline.area for part in parts) == pytest.approx(shapely.area(outlines).sum())
    assert not all(part.whole for part in parts)
    ground = [shapely.union_all([part.outline for part in parts if part.set == name]) for name in SETS]
    squares = [shapely.box(1280 * x, 1280 * y, 1280 * x + 1280, 1280 * y + 1280) for x, y in np.ndindex(5, 5)]
    assert [sum(own.intersection(square).area > 1 for square in squares) for own in ground] == [16, 4, 5]
    with pytest.raises(ForestLensError, match="lie in 1 squares"):
        split(outlines, np.arange(len(outlines)) % 2 == 0, square=10_000)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"format_version": 2}, "newer ForestLens"),
        ({"kind": "definition"}, "not a naturalness model"),
        ({"weights": {"TD": 1}}, "damaged"),
        ({"intercept": "0"}, "damaged"),
        ({"learner": "tree", "nodes": [{"probability": 0.5, "feature": "TD"}]}, "damaged"),
    ],
)
def test_a_bad_model_file_is_refused(logistic, change, words):
    with pytest.raises(ForestLensError, match=words):
        NaturalnessModel.from_dict({**logistic.to_dict(), **change}, "m.json")


def test_a_card_without_a_model_gives_measures_in_words_and_no_verdict():
    stand = {**STAND, "flags": "small"}
    page = card_html(stand, None, "A")
    assert "under 1 ha" in page
    assert 'Treetops per ha</td><td colspan="2" align="right"><b>120<' in page
    assert "50&nbsp;%" in page
    assert not [word for word in (*KEYS, "high natural", "low natural", "Swed", "background") if word in page]


def test_an_unstocked_stand_is_never_judged(logistic):
    assert 0 <= logistic.probability({**STAND, "TD": 0.1}) <= 1
    assert np.isnan(logistic.probability({**STAND, "TD": 0.09}))
    made = card({**STAND, "TD": 0.09}, logistic)
    assert made.headline == "Its naturalness is not judged."
    assert [(line.feature, line.bar) for line in made.lines] == [("TD", None), ("THM", None), ("TTD", None)]


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        *((name, "heights") for name in ("quesnelCHM", "2585_th", "nDSM", "Vegetationshöhe", "cover_height")),
        *((name, "other") for name in ("2585_tcd", "Canopy density (%)", "Deckungsgrad", "treeCover2020")),
        *((name, "terrain") for name in ("swissALTI3D", "ha_dem", "Geländehöhe")),
        *((name, "") for name in ("north", "Demmin", "Discovery", "dsm")),
    ],
)
def test_a_rasters_name_tells_what_it_holds(name, kind):
    said = {
        "heights": names_heights(name),
        "other": names_other_measure(name),
        "terrain": names_terrain(name),
    }
    assert "".join(key for key in said if said[key]) == kind


def test_a_card_keeps_names_as_text_and_copes_with_a_treeless_stand(logistic):
    page = card_html({**STAND, "THM": None, "flags": "treeless"}, logistic, "<b>Oak & ash")
    assert "&lt;b&gt;Oak &amp; ash" in page
    assert "not judged" in page

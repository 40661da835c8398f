import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from forestlens.core import changes, concepts, modes, obedience
from forestlens.core.classes import CF, NF, NODATA, OF, SF
from forestlens.core.clustering import cluster
from forestlens.core.definition import THRESHOLDS, Definition
from forestlens.core.explanation import Pixel, explain
from forestlens.core.grid import Grid
from forestlens.core.histogram import Histogram, count_pixels
from forestlens.core.rules import apply_rules, break_ties, decide, is_forest, probabilities, rule_logits

RANDOM = np.random.default_rng(0)
TH = RANDOM.integers(0, 300, (60, 60)).astype(np.float32) / np.float32(10)
TCD = RANDOM.integers(0, 201, (60, 60)).astype(np.float32) / 2


@st.composite
def definitions(draw):
    heights = sorted(draw(st.integers(0, 250)) / 10 for _ in range(2))
    return Definition(*heights, *sorted(draw(st.integers(0, 100)) for _ in range(2)))


def test_table_2_with_values_on_a_threshold_in_the_upper_interval():
    th, tcd = np.meshgrid([0.99, 1, 2.99, 3], [19.99, 20, 59.99, 60], indexing="ij")
    assert apply_rules(th, tcd, Definition()).tolist() == [
        [0, 0, 0, 0],
        [0, 0, 0, 2],
        [0, 0, 0, 2],
        [0, 1, 1, 3],
    ]
    assert apply_rules(np.array([np.nan, 5]), np.array([70, np.nan]), Definition()).tolist() == [NODATA] * 2


@pytest.mark.parametrize("e", [0.001, 0.2])
def test_table_3(e):
    types = np.array([[1 / 3] * 3, [1 - 2 * e, e, e], [e, e, 1 - 2 * e], [e, 0.5 - e / 2, 0.5 - e / 2]])
    presence = np.array([e, 1 - e, 0.5, 1 - e])
    expected = np.column_stack([1 - presence, types * presence[:, None]])
    np.testing.assert_allclose(probabilities(rule_logits(np.arange(4), e)).T, expected, atol=1e-6)


def test_ties_go_to_non_forest_and_closed_forest_unless_corrected():
    logits = rule_logits(np.arange(4))
    assert decide(logits).tolist() == break_ties(np.arange(4)).tolist() == [NF, OF, NF, CF]
    assert decide(logits + np.array([[0], [-0.1], [0.1], [0.1]])).tolist() == [NF, OF, SF, SF]


@given(definitions(), st.sampled_from(THRESHOLDS), st.floats(0, 1))
def test_raising_a_threshold_never_adds_forest(definition, key, share):
    value = getattr(definition, key)
    raised = min(value + share * (definition.limits(key)[1] - value), definition.limits(key)[1])
    before, after = (
        apply_rules(TH, TCD, d) for d in (definition, dataclasses.replace(definition, **{key: raised}))
    )
    assert not (is_forest(break_ties(after)) & ~is_forest(break_ties(before))).any()
    assert not ((after > 0) & (before == 0)).any()


@given(definitions())
def test_the_histogram_gives_the_rules_hectares(definition):
    pixels = np.bincount(apply_rules(TH, TCD, definition).ravel(), minlength=4)
    assert Histogram(count_pixels(TH, TCD)).hectares(definition) == pytest.approx(pixels / 1e4)


@given(st.floats(1, 12), st.sampled_from([0, 5]), st.integers(1, 60))
def test_density_is_the_share_of_known_pixels_in_a_disc(radius, gaps, rows):
    height = np.where(gaps > TCD, np.nan, TH)[:rows]
    y, x = np.ogrid[-12:13, -12:13]
    disc = (x * x + y * y <= radius * radius).astype(float)
    covered, known = (
        ndimage.convolve(m.astype(float), disc, mode="constant") for m in (height >= 10, ~np.isnan(height))
    )
    expected = np.where(np.isnan(height), np.nan, 100 * covered / np.maximum(known, 1))
    np.testing.assert_allclose(concepts.canopy_density(height, 10, radius), expected, atol=1e-4)


def test_tree_height_is_the_3_by_3_maximum():
    assert np.array_equal(concepts.tree_height(TH), ndimage.maximum_filter(TH, 3))
    np.testing.assert_equal(concepts.tree_height(np.array([[-1, np.nan, 4]])), [[0, np.nan, 4]])


def test_cover_between_a_models_heights_is_blended():
    assert concepts.cover_weights((0.5, 1, 4), 1) == {1: 1}
    assert concepts.cover_weights((0.5, 1, 4), 2) == pytest.approx({1: 0.5, 2: 0.5})


@given(st.integers(-99, 99), st.integers(-99, 99), st.integers(1, 90), st.integers(1, 90), st.integers(7, 64))
def test_tiles_cover_a_grid_once_and_are_anchored_to_the_origin(west, south, width, height, size):
    grid = Grid("EPSG:2056", west, south, west + width, south + height)
    hits = np.zeros(grid.shape, int)
    for tile in grid.tiles(size):
        hits[grid.slices(tile)] += 1
        assert tile.snapped(size).shape == (size, size)
    assert (hits == 1).all()


def test_the_correction_sees_her_thresholds_where_it_learned_its_own():
    hers = Definition(2, 10, 50, 80)
    seen = obedience.as_learned(obedience.RuledGround(hers, TH, TCD, None), Definition())
    assert np.array_equal(apply_rules(*seen, Definition()), apply_rules(TH, TCD, hers))


def test_borderline_names_what_the_class_hangs_on():
    th, tcd = np.array([20, 3.5, 20, 3.5, 2.5, np.nan]), np.array([90, 40, 22, 22, 18, 0])
    assert changes.borderline(th, tcd, Definition(), (1, 5)).tolist() == [0, 1, 2, 3, 3, NODATA]


def test_overrides_show_the_last_step_that_changed_the_class():
    steps = [  # rules, land, corrected, final, and the code
        (3, 3, CF, CF, 0), (1, 1, NF, NF, 4), (1, 1, CF, CF, CF), (2, 2, SF, SF, SF), (3, 3, CF, NF, 5),
        (0, 1, OF, OF, 6), (0, 1, CF, CF, CF), (0, 0, NF, OF, 7), (1, 1, OF, CF, 7), (NODATA,) * 5,
    ]  # fmt: skip
    *maps, codes = np.array(steps, np.uint8).T
    assert np.array_equal(changes.overrides(*maps), codes)


@given(
    st.tuples(*[st.floats(-9, 9)] * 3), st.sampled_from([(0, 0), (5, 40), (2, 80), (9, 80)]), st.booleans()
)
def test_the_longest_bar_is_the_class_on_the_map(logits, ground, too_small):
    correction = np.float32([*logits[:2], -sum(logits[:2]), logits[2]])
    rule = apply_rules(*np.array(ground)[:, None], Definition())
    mapped = NF if too_small else int(decide(rule_logits(rule) + correction[:, None])[0])
    answer = explain(Pixel(mapped, *ground, correction), Definition(min_area=500), (1, 5))
    assert answer["probabilities"][answer["class"]] == pytest.approx(max(answer["probabilities"].values()))


def test_the_explanation_reads_as_a_forester_would_say_it():
    answer = explain(Pixel(OF, 3.4, 41, (0, 0, 0, -3)), Definition(), (1, 5))
    assert answer["text"] == (
        "Open forest. Trees are 3.4 m tall (at least 3) and cover 41 % (20 to 60). With 0.4 m less it would be "
        "non-forest. The correction changes nothing here."
    )


def test_rounding_never_carries_a_figure_over_a_threshold():
    text = explain(Pixel(NF, 2.996, 19.7, (0, 0, 0, 0)), Definition(), (1, 5))["text"]
    assert "2.996 m tall (1 to 3)" in text and "19.7 % (under 20)" in text


@pytest.mark.parametrize(
    ("model", "centres", "shares"),
    [
        ("sb", [[0.29, -0.04, -0.25, 0.04], [-2.39, 0.53, 1.86, -4.18]], [0.95, 0.05]),
        (
            "sb_corrp",
            [[0.17, -0.52, 0.35, 0.85], [3.16, -0.36, -2.80, -1.78], [-2.67, 0.88, 1.79, -6.26]],
            [0.71, 0.24, 0.05],
        ),
        ("sb_rulem", [[0, 0, 0, 0]], [1]),
    ],
)
def test_clustering_the_published_corrections_gives_figure_14(shared, model, centres, shares):
    samples = np.load(shared / "published-results" / "correction_samples.npz")[model]
    found = cluster(samples, len(centres))
    assert found == pytest.approx(
        np.array(centres), abs=0.03 if len(centres) > 1 else 0.2
    )  # one is only "near 0"
    assert np.bincount(modes.nearest_mode(samples.T, found)) / len(samples) == pytest.approx(shares, abs=0.01)


def test_clusters_are_named_by_what_they_do_and_never_alike():
    def cluster_with(effect, height):
        return modes.ModeGround([0, 0, 0, 1], np.bincount([0, 0, 0, effect], minlength=9), height, 30)

    legend = modes.cluster_legend([cluster_with(*one) for one in ((0, 20), (1, 2), (4, 5), (4, 12))])
    assert [entry.name for entry in legend] == [
        "changes no class",
        "young stands counted as forest",
        "scattered trees dropped (5.0 m tall, 30.0 % cover)",
        "scattered trees dropped (12.0 m tall, 30.0 % cover)",
    ]
    assert legend[0].colour is None and legend[2].colour != legend[3].colour


def test_a_stated_range_says_what_is_close_to_a_threshold():
    th, tcd = np.array([6.0, 6.0]), np.array([40, 40])
    assert changes.borderline(th, tcd, Definition(), (np.array([1, 4]), 5)).tolist() == [0, 1]
    answer = explain(Pixel(OF, 6, 40, (0, 0, 0, 0), th_error=3.5), Definition(), (1, 5))
    assert "likely to be 2 to 10 m" in answer["text"] and answer["th_error"] == 3.5

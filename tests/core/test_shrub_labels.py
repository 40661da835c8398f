import itertools

import numpy as np
import pytest

from forestlens.core.classes import CF, NF, NODATA, OF, RULE_CF_SF, RULE_NF_SF, RULE_OF, SF
from forestlens.core.errors import ForestLensError
from forestlens.core.jobs.shrubs import ExampleRules, ShrubsTrainJob
from forestlens.core.shrubs import checking, ties
from forestlens.core.shrubs.classes import OTHER, SHRUB, TREE
from forestlens.core.shrubs.labels import ndvi, weak_labels
from forestlens.core.shrubs.rules import WeakRules


def test_the_papers_thresholds():
    index = np.array([[-0.01, 0, 0, 0, 0.5, 0.5, np.nan]], np.float32)
    height = np.array([[9, 0.11, 0.12, 2, 2.01, np.nan, 9]], np.float32)
    assert weak_labels(index, height, WeakRules(), 0.2).tolist() == [[0, 0, 1, 1, 2, NODATA, NODATA]]
    assert weak_labels(index, height, WeakRules(-0.1, 0.1, 3), 0.2)[0, :5].tolist() == [2, 1, 1, 1, 1]


def test_ndvi_of_bytes_does_not_overflow():
    nir, red = np.array([[200, 100, 0], [100, 200, 0]], np.uint8)
    np.testing.assert_allclose(ndvi(nir, red), [1 / 3, -1 / 3, -1])


@pytest.mark.parametrize("pixel", [0.2, 0.5])
def test_the_mends_have_their_radius_in_metres(pixel):
    height = np.ones((101, 101), np.float32)
    height[50, 50] = 12
    distance = np.hypot(*np.mgrid[-50:51, -50:51]) * pixel
    for rules, radius in ((WeakRules(buffer=1.1), 1.1), (WeakRules(discs=0.26), 3.12)):
        np.testing.assert_array_equal(
            weak_labels(height * 0, height, rules, pixel) == TREE, distance <= radius
        )


@pytest.mark.parametrize("settings", [{"shrub_height": 2}, {"ndvi": 2}, {"buffer": -1}, {"discs": np.nan}])
def test_senseless_settings_are_refused(settings):
    with pytest.raises(ForestLensError):
        WeakRules(**ShrubsTrainJob(out="m", **settings).values_of(ExampleRules))


def test_only_open_ties_are_settled():
    assert [ties.verdict(RULE_CF_SF, CF, cover) for cover in (OTHER, SHRUB, TREE, NODATA)] == [
        None,
        SF,
        CF,
        None,
    ]
    assert [ties.verdict(RULE_NF_SF, SF, cover) for cover in (OTHER, SHRUB, TREE, NODATA)] == [
        NF,
        SF,
        NF,
        None,
    ]
    assert ties.verdict(RULE_OF, OF, SHRUB) is ties.verdict(RULE_CF_SF, OF, SHRUB) is None
    cases = [*itertools.product(range(4), range(4), (0, 1, 2, NODATA)), (NODATA, NODATA, SHRUB)]
    expected = [case[1] if ties.verdict(*case) is None else ties.verdict(*case) for case in cases]
    assert ties.settle(*np.array(cases, np.uint8).T).tolist() == expected


def test_a_class_with_too_few_pixels_hands_its_points_on():
    assert checking.allocate(np.array([900, 4, 900]), 30).tolist() == [13, 4, 13]
    assert checking.allocate(np.array([0, 2, 3]), 30).tolist() == [0, 2, 3]


def test_weighting_by_area_worked_by_hand():
    mapped, reference = np.array([0, 0, 0, 0, 1, 1, 1, 1]), np.array([0, 0, 0, 1, 1, 1, 1, 1])
    assert checking.by_points(reference, mapped)["accuracy"] == 7 / 8
    scores = checking.by_area(reference, mapped, mapped, {0: 80, 1: 20})
    assert scores["accuracy"] == pytest.approx(0.8 * 0.75 + 0.2)
    assert scores["areas_ha"] == {"other": 60, "shrub": 40, "tree": 0}
    assert scores["accuracy_standard_error"] == pytest.approx(0.8 * (0.75 * 0.25 / 3) ** 0.5)
    assert checking.by_area(reference, mapped, mapped, {0: 80, 1: 20, 2: 5}) is None


def test_checked_classes_in_any_spelling():
    assert checking.read_classes(["Tree", "Sträucher", "0", "2.0", ""], "r").tolist() == [2, 1, 0, 2, NODATA]
    with pytest.raises(ForestLensError, match="holds grass"):
        checking.read_classes(["grass"], "r")

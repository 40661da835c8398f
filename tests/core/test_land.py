import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from forestlens.core import land
from forestlens.core.amounts import adding_up
from forestlens.core.classes import NODATA, RULE_CF_SF, RULE_NF, RULE_OF
from forestlens.core.definition import Definition


def crowns(*centres, shape=(90, 90)):
    rows, columns = np.indices(shape)
    return np.any([np.hypot(rows - row, columns - column) <= 3 for row, column in centres], axis=0)


@pytest.mark.parametrize("angle", range(0, 180, 20))
def test_two_trees_are_joined_just_when_they_stand_close_enough(angle):
    step = np.array([np.sin(np.radians(angle)), np.cos(np.radians(angle))])
    for apart, joined in ((11, True), (19, False)):
        trees = crowns(45 - step * (apart / 2 + 3), 45 + step * (apart / 2 + 3))
        assert land.land_between(trees, 15)[45, 45] == joined


def test_the_outline_runs_straight_from_tree_to_tree():
    trees = crowns((30, 30), (30, 54), (51, 42))
    hull = shapely.MultiPoint(np.argwhere(trees)).convex_hull
    rows, columns = np.indices(trees.shape)
    found = land.land_between(trees, 25)
    assert found[shapely.contains_xy(hull.buffer(-1), rows, columns)].all()
    assert not found[~shapely.contains_xy(hull.buffer(1.5), rows, columns)].any()


@given(st.integers(0, 99), st.integers(1, 30), st.integers(0, 30))
def test_land_depends_on_nothing_beyond_its_reach(seed, gap, cut):
    definition, random = Definition(max_gap=gap), np.random.default_rng(seed)
    trees, reach = crowns(*random.integers(0, 170, (70, 2)), shape=(170, 170)), land.reach(definition)
    whole, part = land.land_between(trees, gap), land.land_between(trees[cut:, : 170 - cut], gap)
    assert whole[trees].all()
    assert np.array_equal(whole[cut + reach :, : 170 - cut - reach], part[reach:, :-reach])


def test_land_takes_its_type_from_its_density_and_leaves_no_data_alone():
    rules, tcd = np.full((20, 30), RULE_OF, np.uint8), np.full((20, 30), 30.0)
    rules[:, 12:18], rules[0, 14], tcd[10:] = RULE_NF, NODATA, 70
    assert land.stand_rules(rules, tcd, Definition(max_gap=6))[[0, 5, 15], 14].tolist() == [
        NODATA,
        RULE_OF,
        RULE_CF_SF,
    ]
    for gap in (0, 5):
        assert np.array_equal(land.stand_rules(rules, tcd, Definition(max_gap=gap))[3:-3], rules[3:-3])


@given(st.lists(st.integers(0, 10**6), min_size=1, max_size=5), st.integers(1, 2))
def test_hectares_as_shown_add_up(pixels, decimals):
    parts = [count / 1e4 for count in pixels]
    shown = adding_up(parts, decimals)
    assert sum(shown) == pytest.approx(round(sum(parts), decimals))
    assert all(abs(one - part) < 10**-decimals for one, part in zip(shown, parts))

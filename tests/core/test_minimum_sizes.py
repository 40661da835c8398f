import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from forestlens.core import minimum_sizes
from forestlens.core.classes import CF, NF, NODATA, OF, SF
from forestlens.core.definition import Definition
from forestlens.core.grid import Grid
from forestlens.core.patches import TiledMap
from forestlens.core.rules import is_forest


def limited_types(types, size=1000, **limits):
    grid = Grid("EPSG:2056", 0, 0, types.shape[1], types.shape[0])
    held, dense = TiledMap(list(grid.tiles(size))), TiledMap(list(grid.tiles(size)))
    for tile in held.tiles:
        held.write(tile, types[grid.slices(tile)].astype(np.uint8))
        dense.write(tile, np.ones(tile.shape, bool))
    return minimum_sizes.limited(held, dense, Definition(**limits)).read(grid)


def limited(types, size=1000, **limits):
    return is_forest(limited_types(types, size, **limits))


def blobs(seed):
    return ndimage.gaussian_filter(np.random.default_rng(seed).standard_normal((90, 110)), 3) > 0.02


@given(st.integers(0, 99), st.integers(2, 900), st.integers(9, 60))
def test_minimum_area_counts_whole_stands_across_tiles(seed, area, size):
    forest = blobs(seed)
    labels, _ = ndimage.label(forest)
    expected = forest & (np.bincount(labels.ravel())[labels] >= area)
    assert np.array_equal(limited(forest, size, min_area=area), expected)


@given(st.integers(0, 99), st.integers(2, 25), st.integers(30, 60))
def test_minimum_width_does_not_depend_on_the_tiles(seed, width, size):
    limits = {"min_width": width, "min_area": 50}
    assert np.array_equal(limited(blobs(seed), size, **limits), limited(blobs(seed), **limits))


@pytest.mark.parametrize("width", [2, 3, 10, 11, 20, 25])
def test_a_strip_of_exactly_the_minimum_width_stays_whole(width):
    types = np.zeros((160, 160), np.uint8)
    types[20 : 20 + width, 30:130] = types[90 : 89 + width, 30:130] = CF
    kept = limited(types, min_width=width)
    assert np.array_equal(kept[:70], types[:70] > 0) and not kept[70:].any()


def test_gaps_between_crowns_do_not_make_a_stand_narrow():
    types = np.zeros((120, 120), np.uint8)
    types[20:100, 20:100] = CF
    types[25:95:7, 25:95:7] = 0
    assert np.array_equal(limited(types, min_width=25), types > 0)


@given(st.integers(0, 99), st.integers(20, 400), st.integers(25, 60), st.sampled_from([0, 5]))
def test_no_patch_is_left_under_the_smallest_whatever_the_tiles(seed, least, size, width):
    types = blobs(seed) * np.uint8(CF) + blobs(seed + 100) * np.uint8(OF)
    types[:7, :30] = NODATA
    final = limited_types(types, min_patch=least, min_width=width)
    assert np.array_equal(limited_types(types, size, min_patch=least, min_width=width), final)
    assert np.array_equal(final == NODATA, types == NODATA)
    for kind in (OF, CF, SF):
        assert (np.bincount(ndimage.label(final == kind)[0].ravel())[1:] >= least).all()


def test_a_small_patch_joins_its_longest_border_and_a_large_clearing_stays():
    types = np.full((60, 90), CF, np.uint8)
    types[:, 60:], types[30:35, 58:68] = OF, SF
    types[5:10, 5:10] = types[20:50, 10:40] = types[:3, 45:48] = NF
    final = limited_types(types, min_patch=100)
    assert (final[7, 7], final[30, 20], final[32, 59]) == (CF, NF, OF)
    assert final[1, 46] == NF  # it may go on beyond the map


@pytest.mark.parametrize(
    "codes", [np.full((300, 300), NODATA), np.random.default_rng(0).integers(0, 256, (300, 300))]
)
def test_a_map_of_many_tiles_gives_back_what_was_written(codes):
    grid = Grid("EPSG:2056", 0, 0, 300, 300)
    held = TiledMap(list(grid.tiles(64)))
    for tile in held.tiles:
        held.write(tile, codes[grid.slices(tile)].astype(np.uint8))
    np.testing.assert_array_equal(held.read(grid), codes)

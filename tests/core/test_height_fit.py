import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from forestlens.core.height_fit import HeightFit
from forestlens.core.plots.top_heights import fit_top_heights, in_equal_slices

MAPPED = np.array([14.0, 16, 18, 20, 22, 24])
HEIGHTS = st.floats(2, 60)


def fitted(mapped, known, allowance=0.0):
    return fit_top_heights(np.asarray(mapped, float)[:, None], np.asarray(known, float), allowance)


@given(st.lists(st.tuples(HEIGHTS, HEIGHTS), min_size=5, max_size=12))
def test_any_plots_give_a_rising_curve_that_leaves_the_ground_alone(pairs):
    fit, heights = fitted(*zip(*pairs)).fit, np.arange(0, 70, 0.25, dtype=np.float32)
    after = fit.applied(heights)
    assert (np.diff(after) > 0).all() and (after[:5] == heights[:5]).all()
    np.testing.assert_allclose(fit.undone(after), heights, atol=0.05)
    assert np.isnan(fit.applied(np.nan)) and HeightFit.from_dict(fit.to_dict()) == fit


def test_a_map_that_is_evenly_low_is_raised():
    fit = fitted(MAPPED, MAPPED + 6).fit
    assert (fit.error_before, fit.error_after, fit.helps) == (6, 0, True)
    assert fit.applied([20, 40]).tolist() == [26, 46]


def test_each_plot_is_judged_by_a_fit_that_never_saw_it():
    known = MAPPED + 6
    known[2] = 50
    assert fitted(MAPPED, known).left_out[2] == pytest.approx(18 + 6)


def test_scatter_about_a_right_map_does_not_help():
    assert not fitted(MAPPED, MAPPED + np.array([2, -2, -2, 2, 2, -2])).fit.helps


def test_a_smooth_map_with_the_right_mean_is_left_as_it_is():
    fit = fitted(MAPPED, MAPPED / 0.92, allowance=0.08).fit
    assert fit.applied(20) == 20 and fit.error_before == 0 and not fit.helps


def test_plots_of_like_height_do_not_tilt_the_line_but_unlike_ones_do():
    assert fitted([20, 20.5, 21, 20, 21], [30, 26, 22, 29, 23]).fit.slope == pytest.approx(1, abs=0.1)
    wide = np.array([12, 14, 20, 25, 35, 40])
    np.testing.assert_allclose(fitted(wide, 1.5 * wide).fit.applied(wide), 1.5 * wide, atol=1.2)


def test_a_gap_in_a_plot_is_not_raised_and_the_plot_still_gets_its_height():
    tallest = np.tile(in_equal_slices(np.array([20, 0, np.nan]), np.array([3, 1, 1])), (5, 1))
    fit = fit_top_heights(tallest, np.full(5, 18.0), 0).fit
    assert (fit.error_before, fit.applied(20)) == (3, 24)


def test_the_stated_error_grows_and_shrinks_with_the_height():
    errors = HeightFit(6, 16, 1).errors(np.float32([-4, 0.5, 16]), np.float32([1, 1, 4]))
    assert errors.tolist() == [1, 1, 6] and HeightFit(6, 3, 0.5).errors(np.float32(16), np.float32(5)) == 3

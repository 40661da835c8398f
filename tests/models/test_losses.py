"""Each loss against a value worked out by hand."""

import math

import pytest
import torch

from forestlens.models import losses
from forestlens.models.paper import TCD_SPREAD, TH_SPREAD
from forestlens.models.training.scenes import WOODLAND

NAN = math.nan


def row(*values):
    return torch.tensor(values, dtype=torch.float32)[None, None, None]


def logits(*pixels):
    return torch.tensor(pixels, dtype=torch.float32).T[None, :, None]


def test_a_mean_is_over_the_known_pixels_and_0_without_any():
    assert losses.known_mean(row(1, 3, 50), row(1, 1, 0)) == 2
    assert losses.known_mean(row(1, 3), row(0, 0)) == 0


def test_the_target_height_is_the_tallest_known_neighbour():
    target = losses.th_target(row(1, 7, NAN, 2, 0, 0))
    torch.testing.assert_close(target, row(7, 7, NAN, 2, 2, 0), equal_nan=True)


def test_the_height_loss_is_the_squared_log_ratio():
    offset = 0.1 * TH_SPREAD
    loss = losses.log_height_loss(row(9, 4, 30), row(3, 4, NAN))
    assert loss == pytest.approx(math.log((9 + offset) / (3 + offset)) ** 2 / 2)


def test_the_density_loss_is_in_units_of_the_spread():
    assert losses.density_loss(row(50 + 2 * TCD_SPREAD, 10, 99), row(50, 10, NAN)) == pytest.approx(2)


def test_too_narrow_a_range_costs_four_times_as_much_as_too_wide_a_one():
    assert losses.range_loss(row(10, 0), row(0.8, 9), row(11.8, NAN)) == pytest.approx(0.8 * math.log(2))
    assert losses.range_loss(row(10), row(1.8), row(9.2)) == pytest.approx(0.2 * math.log(2))


def test_the_range_loss_is_least_where_four_of_five_misses_fit_and_leaves_the_height_alone():
    th, target = torch.zeros(1, 1, 1, 99, requires_grad=True), row(*range(1, 100))
    assert min(range(1, 100), key=lambda width: losses.range_loss(th, row(width), target)) == 80
    assert not losses.range_loss(th, row(5), target).requires_grad


@pytest.mark.parametrize(("ranges", "their_loss"), [({}, 0), ({"th_error": 0.9}, 0.3 * 0.8 * math.log(2))])
def test_the_compact_loss_adds_its_terms(ranges, their_loss):
    """A stand of 4 m, read as 6 m, with every cover at a half and every kind as likely."""
    square = torch.ones(1, 1, 16, 16)
    outputs = {"th": 6 * square, "cover_logits": torch.zeros(1, 6, 16, 16)}
    outputs |= {"woody_logits": torch.zeros(1, 3, 16, 16)} | {key: v * square for key, v in ranges.items()}
    offset = 0.1 * TH_SPREAD
    heights = 0.5 * math.log((6 + offset) / (4 + offset)) ** 2 + 0.3 * 2**2 / 12
    cover = 2.3 * math.log(2) + 3 * 0.5**2
    expected = heights + cover + 0.2 * math.log(3) + their_loss
    assert losses.compact_concept_loss(outputs, 4 * square, square) == pytest.approx(expected)
    assert losses.compact_concept_loss(outputs, NAN * square, NAN * square) == 0


def test_the_two_tasks_weigh_the_types_and_count_woodland_for_presence_alone():
    three = math.log(3)
    pixels = logits([0, 0, 0, three], [0, math.log(2), 0, three], [9, 0, 0, three], [9, 0, 0, three], [9] * 4)
    loss = losses.two_task_loss(pixels, row(1, 2, WOODLAND, 0, NAN), torch.tensor([9.0, 3, 1, 9]))
    types = (3 * three + math.log(2)) / 4
    presence = (3 * math.log(4 / 3) + math.log(4)) / 4
    assert loss == pytest.approx(types + presence)


def test_the_single_task_weighs_four_classes_and_leaves_woodland_out():
    pixels, weights = (
        logits([0] * 4, [0, 0, 0, math.log(3)], [9, 0, 0, 0], [9] * 4),
        torch.tensor([1.0, 9, 9, 3]),
    )
    loss = losses.single_task_loss(pixels, row(0, 3, WOODLAND, NAN), weights)
    assert loss == pytest.approx((math.log(4) + 3 * math.log(2)) / 4)
    assert losses.single_task_loss(pixels, row(*[WOODLAND] * 4), weights) == 0

import pytest
from scipy import stats

from runs.confirmations.differences import Value, difference, mean_of


def values(*numbers, **details):
    return [Value(number, **details) for number in numbers]


def test_within_one_block_it_is_students_interval():
    first, second = [10.1, 11.4, 9.2], [13.0, 12.2, 14.9, 12.5]
    expected = stats.ttest_ind(second, first).confidence_interval()
    assert difference(values(*first), values(*second)).interval == pytest.approx(tuple(expected))


def test_a_shift_between_blocks_is_no_difference():
    first = values(10, 11, block="x") + values(50.5, block="y")
    second = values(10.5, block="x") + values(50, 51, block="y")
    assert difference(first, second).estimate == 0


def test_shares_get_newcombes_interval():
    found = difference(values(*[1] * 3, *[0] * 7), values(*[1] * 9, 0), is_pass_fail=True)
    assert (found.estimate, *found.interval) == pytest.approx((0.6, 0.1705, 0.8090), abs=1e-3)


def test_runs_without_scatter_give_an_interval_only_in_an_exact_lab():
    assert difference(values(1, 1), values(2, 2)).interval is None
    assert difference(values(1), values(2)).interval is None
    assert difference(values(1), values(2), is_exact=True).interval == (1, 1)


def test_censored_values_give_a_bound_or_nothing():
    low, high = values(1, censored="below"), values(9, censored="above")
    assert difference(low, values(5)).censored == difference(low, high).censored == "above"
    assert difference(low, low) is None
    assert mean_of(low + high).observed is None

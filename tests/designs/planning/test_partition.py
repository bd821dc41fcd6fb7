import pytest

from designs.planning import Factor, Problem, partition
from tests.support.cities import FACTORS, cities

TEN = tuple(Factor(factor["name"], factor["properties"]) for factor in FACTORS)


def lettered(size=None, **columns):
    size = size or len(next(iter(columns.values())))
    return tuple(
        Factor(chr(65 + i), {name: values[i] for name, values in columns.items()}) for i in range(size)
    )


def sides(factors, **settings):
    problem = Problem(factors, **settings)
    split = partition(problem)
    return "|".join("".join(problem.names(part)) for part in (split.left, (split.pivot,), split.right))


def test_the_worked_example():
    problem = Problem(TEN)
    split = partition(problem)
    assert (split.split_by, split.layout, round(split.range_ratio, 3)) == ("longitude", "even", 1.005)
    assert problem.names((split.pivot, *split.candidates)) == cities("5-9-5")
    assert (problem.names(split.left), problem.names(split.right)) == (
        cities("3-4-6-9-10"),
        cities("1-2-7-8"),
    )
    assert "C5 is the pivot" in split.reason


@pytest.mark.parametrize(("size", "expected"), [(3, "A|B|C"), (4, "A|B|CD"), (5, "AB|C|DE")])
def test_without_properties_the_listed_order_is_the_axis(size, expected):
    assert sides(lettered(size)) == expected


def test_an_elongated_layout_is_split_along_its_length():
    split = partition(Problem(lettered(latitude=[50, 10, 30], longitude=[1, 2, 3])))
    assert (split.split_by, split.layout, split.pivot) == ("latitude", "elongated", 2)


def test_other_properties_are_scaled_to_their_ranges():
    factors = lettered(temperature=[20, 30, 25], concentration=[0.9, 0.1, 0.2])
    assert partition(Problem(factors)).split_by == "concentration"  # a tie, and first in the alphabet
    assert partition(Problem(factors, ranges={"concentration": (0, 1)})).split_by == "temperature"
    both = {"concentration": (0, 1), "temperature": (0, 100)}
    assert partition(Problem(factors, ranges=both)).split_by == "concentration"


def test_a_property_that_does_not_vary_is_not_the_axis():
    assert partition(Problem(lettered(a=[1, 1, 1], b=[3, 1, 2]))).split_by == "b"


def test_ties_follow_the_listed_order():
    assert sides(lettered(x=[1, 1, 1, 1, 1])) == "AB|C|DE"
    assert sides(lettered(x=[4, 3, 2, 1])) == "CD|B|A"


def test_overrides():
    factors = lettered(a=[1, 2, 3, 4, 5], b=[5, 4, 1, 2, 3])
    assert sides(factors, split_by="b") == "CD|E|AB"
    assert sides(factors, pivot=0) == "|A|BCDE"

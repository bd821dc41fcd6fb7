import re
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

from oofa_site.pages.charts.effects import heat_map
from oofa_site.pages.charts.plot import Scale
from oofa_site.pages.charts.svg import shorten, width_of
from oofa_site.pages.forms.base import read_number
from oofa_site.pages.overview.verdict import close_call
from oofa_site.pages.wording import formatting
from oofa_site.pages.wording.estimates import Measure
from runs.outliers import is_far

numbers = st.floats(-1e100, 1e100)


@pytest.mark.parametrize(
    ("value", "others", "far"),
    [
        (125, [12.5], False),
        (125, [12.5, 13], True),
        (-125, [-12.5, -13], True),
        (-12.5, [12.5, 13], True),
        (358, [3583, 2818, 4255, 3772], True),
        (5407, [3583, 2818, 4255, 3772], False),
        (-3, [0.1, -1, 2, 1], False),
        (30, [0.1, -1, 2, 1], True),
        (5.1, [5, 5, 5, 5], False),
        (1, [0, 0, 0, 0], False),
    ],
)
def test_which_values_are_far(value, others, far):
    assert is_far(value, others) == far


def test_numbers_show_the_digits_that_mean_something():
    assert formatting.exact(0.1 + 0.2) == "0.3"
    assert formatting.exact(1234567.891) == "1234567.891"
    assert formatting.rounded(123456.7) == "123457"
    assert [formatting.chance(p) for p in (0, 0.25, 1)] == ["under 1%", "25%", "over 99%"]


@pytest.mark.parametrize(
    ("decimals", "interval", "written"),
    [
        (None, (5407.2, 5407.9), "5407.56"),
        (2, (5200, 5600), "5408"),
        (1, (5406, 5409), "5407.6"),
        (0, (5406, 5409), "5408"),
        (0, (5407.2, 5407.9), "5407.6"),
        (0, (5407.555, 5407.557), "5407.6"),
        (2, None, "5407.56"),
        (12, None, "5407.56"),
    ],
)
def test_an_estimate_has_no_more_digits_than_the_data_justify(decimals, interval, written):
    assert Measure("Distance", decimals=decimals).number(5407.556, interval) == written


@pytest.mark.parametrize(("size", "written"), [(1e-9, "7.06e-08"), (1e90, "7.06e+91")])
def test_very_small_and_large_estimates_are_rounded_too(size, written):
    assert Measure("Dose").number(70.5527 * size, (69 * size, 72 * size)) == written


@given(numbers | st.integers(-(10**6), 10**6).map(lambda thousandths: thousandths / 1000))
def test_a_number_in_a_form_reads_back(value):
    assert read_number(formatting.exact(value)) == pytest.approx(value, rel=1e-14)


@given(st.lists(numbers, min_size=1, max_size=5))
def test_a_scale_holds_its_values_and_has_a_few_ticks(values):
    scale = Scale(values)
    assert all(0 <= scale.percent(value) <= 100 for value in values)
    assert 2 <= len({scale.label(tick) for tick in scale.ticks()}) == len(scale.ticks()) <= 7


def test_long_names_keep_both_ends():
    assert re.fullmatch(r"Buffer.*….*lot 17", shorten("Buffer with a very long name, lot 17", 18))
    assert width_of(shorten("磷酸盐缓冲液" * 5, 18)) <= 18


@pytest.mark.parametrize(("size", "marks"), [(3, {"+2.0", "−2.0"}), (50, {"+", "−"})])
def test_a_heat_map_writes_the_sign_that_its_colour_shows(size, marks):
    names = [f"<{number}>" for number in range(size)]
    values = [[None if a == b else 2.0 if a < b else -2.0 for b in range(size)] for a in range(size)]
    svg = heat_map({"kind": "precedence", "caption": "", "rows": names, "columns": names, "values": values})
    texts = ElementTree.fromstring(svg).findall("text")
    assert {text.text for text in texts} == {*names, *marks}


def test_a_clear_lead_is_no_close_call():
    def leaders(gap):
        return [{"runs": 1, "estimate": value, "interval": (value - 1, value + 1)} for value in (0, gap)]

    assert close_call(leaders(1))
    assert not close_call(leaders(2))

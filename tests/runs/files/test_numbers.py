import pytest
from hypothesis import given
from hypothesis import strategies as st

from runs.files.numbers import AmbiguousNumber, parse_number, parse_response, same_but_for_rounding

NUMBERS = st.floats(-1e100, 1e100)


@pytest.mark.parametrize(
    ("text", "number"),
    {
        "12.5": 12.5,
        " 12,5\xa0": 12.5,
        "−3": -3,
        "'-3.5": -3.5,
        ",5": 0.5,
        "0,125": 0.125,
        "1.250": 1.25,
        "1234,567": 1234.567,
        "1,250.5": 1250.5,
        "1.250,5": 1250.5,
        "1\u202f250,5": 1250.5,
        "1’250.5": 1250.5,
        "1,250,000": 1250000,
        "12,34,567": 1234567,
        "1,250E+03": 1250,
        "１２．５": 12.5,
    }.items(),
)
def test_reads(text, number):
    assert parse_number(text) == number


@pytest.mark.parametrize(
    "text",
    ["", "-", "n/a", "nan", "inf", "1e999", "1_0", "0x10", "1,2,3", "12 5", "1.2.3", "10²", "3-4", "(3)"],
)
def test_refuses(text):
    with pytest.raises(ValueError, match="number") as caught:
        parse_number(text)
    assert not isinstance(caught.value, AmbiguousNumber)


@pytest.mark.parametrize(("text", "cause"), [("<0.002", "limit"), ("85 %", "percentage")])
def test_names_the_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_number(text)


def test_a_comma_before_three_digits_needs_the_decimal_mark():
    with pytest.raises(AmbiguousNumber) as caught:
        parse_number("-1,250")
    assert caught.value.readings == (-1.25, -1250)
    assert [parse_number("1,250", mark) for mark in ",."] == [1.25, 1250]
    with pytest.raises(ValueError, match="decimal mark"):
        parse_number("12.5", ",")


@given(NUMBERS)
def test_reads_back_any_number_with_either_mark(number):
    assert parse_number(repr(number)) == number
    assert parse_number(repr(number).replace(".", ","), ",") == number


@given(NUMBERS.filter(lambda number: abs(number) > 1e-300), st.integers(11, 17))
def test_rounding_is_no_difference(number, digits):
    assert same_but_for_rounding(number, float(f"{number:.{digits}g}"))


@pytest.mark.parametrize(
    ("first", "second", "same"),
    [
        (1.23456789e-7, 1.23457e-7, True),
        (12.34, 12.3, False),
        (1000003, 1e6, False),
        (5407.551, 5407.552, False),
    ],
)
def test_where_rounding_ends(first, second, same):
    assert same_but_for_rounding(first, second) == same_but_for_rounding(second, first) == same


@pytest.mark.parametrize(
    ("text", "response"),
    [("2,5", (2.5, "")), ("<0.002", (0.002, "below")), (" ≥ 1e3", (1000, "above")), ("<= -4", (-4, "below"))],
)
def test_a_response_may_be_a_limit(text, response):
    assert parse_response(text) == response


def test_a_doubtful_limit_keeps_its_side():
    with pytest.raises(AmbiguousNumber) as caught:
        parse_response(">1,250")
    assert (caught.value.readings, caught.value.censored) == ((1.25, 1250), "above")
    with pytest.raises(ValueError, match="'<LOD' needs the limit as a number"):
        parse_response("<LOD")


def test_pass_and_fail():
    texts = ["Pass", "no", "TRUE", "0", "1.0"]
    assert [parse_response(text, kind="pass_fail").value for text in texts] == [1, 0, 1, 0, 1]
    for text in ("2", "<1", "cloudy"):
        with pytest.raises(ValueError, match="neither pass nor fail"):
            parse_response(text, kind="pass_fail")

"""Columns without a role that change what a file means."""

import pytest


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("order,value,% yield\nABC,3.1,70", "Which of 'value', '% yield'"),
        ("order,yield,yield corrected\nABC,69,70", "that counts"),
        ("order,yield\nABC,70\n\nPurity\nABC,99", "another quantity"),
        ("order,yield,below LOD\nABC,5,yes", "as limits"),
    ],
)
def test_a_response_that_may_be_something_else_is_doubted(bench, text, cause):
    assert cause in str(bench(response={"name": "Yield"}).refusal(text))


def test_rows_of_several_quantities_are_told_apart_by_their_words(bench):
    plain, text = bench(), "order,analyte,value\nABC,Yield,70\nABC,Purity,99"
    roles = plain.refusal(text).table.roles
    words = {"status": {"Yield": "measured", "Purity": None}}
    assert plain.preview(text, columns=roles, words=words) == [("ABC", 70)]


def test_signs_in_a_column_of_their_own_make_limits(bench):
    report = bench().load("order,qualifier,response\nABC,=,70\nBCA,<,5", dry_run=True)
    assert [row.censored for row in report.rows] == ["", "below"]

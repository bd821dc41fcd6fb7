"""Rows that somebody has set aside."""

import io

import openpyxl
import pytest
from openpyxl.styles import Font

from runs.files import Doubtful, read_factor_table
from tests.runs.files.sheets import as_typed_xlsx, saved


def struck(text):
    workbook = openpyxl.load_workbook(io.BytesIO(as_typed_xlsx(text)))
    workbook.active["A3"].font = Font(strike=True)
    return saved(workbook)


def test_a_row_that_is_set_aside_is_asked_about(bench):
    lab = bench(pending=["ABC", "BCA"])
    for word, data in [
        ("#", "run,response\n1,5\n#2,6"),
        ("#", "order,response\nABC,5\n# BCA,6"),
        ("#", "# A B C response\n1 2 3 5\n# 3 1 2 6"),
        ("##", "run,response\n#1,5\n##2,6"),
        ("//", "id,order,response\nS1,ABC,5\n//S2,BCA,6"),
        ("mean", "rep,order,response\n1,ABC,5\nmean,BCA,6"),
        ("(struck through)", struck("run,response\n1,5\n2,6")),
    ]:
        assert [each.word for each in lab.refusal(data).words] == [word]
        assert lab.preview(data, words={"status": {word: None}}) == [("ABC", 5)]
        assert lab.preview(data, words={"status": {word: "measured"}}) == [("ABC", 5), ("BCA", 6)]


def test_labels_and_remarks_set_no_row_aside(bench):
    lab = bench(pending=["ABC", "BCA"])
    for text in [
        "run,response\n#1,5\n#2,6",
        "run,order,response\n#1,ABC,5\n,BCA,6",
        "run,response\n1,5\n# new bottle, from here\n2,6",
        "lot,order,response\n#N/A,ABC,5\nL2,BCA,6",
        "texture,order,response\ngood,ABC,5\naverage,BCA,6",
    ]:
        assert lab.preview(text) == [("ABC", 5), ("BCA", 6)]


def test_a_factor_that_is_struck_through_is_doubted():
    data = struck("name,mass\nA,1\nB,2\nC,3")
    with pytest.raises(Doubtful, match="Row 3: 'B' is struck through") as caught:
        read_factor_table(data)
    assert len(read_factor_table(data, columns=caught.value.table.roles)) == 3

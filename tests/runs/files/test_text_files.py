"""CSV and TSV files as people save them."""

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from runs.files import MAX_FILE_BYTES, FileRefused, read_factor_table
from tests.runs.files.sheets import as_csv

WESTERN, CHINESE = ["Crème", "Öl", "Maß"], ["北京", "上海", "广州"]


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        *((WESTERN, each) for each in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")),
        (WESTERN, "mac_roman"),
        (CHINESE, "gb18030"),
        (["水", "酶", "煤"], "gb18030"),
        (["Соль", "Вода", "Масло"], "cp1251"),
    ],
)
def test_encodings(bench, names, encoding):
    data = as_csv([["order", "response"], [" > ".join(names), 5]], encoding=encoding)
    assert bench(names).preview(data) == [("".join(names), 5)]


@pytest.mark.parametrize(
    "text",
    [
        "order;response\r\nA,B,C;1,5\r\n",
        "order\tresponse\rA B C\t1,5\r",
        "sep=;\norder;response\nABC;1.5",
        ' ORDER , Response (mg) \n "A, B, C" , 1.5 \n\n,\n',
        "Results, March\nRun,by Kim\n\n,order,response [mg],,lot\n,ABC,1.5 mg,,x1\nChecked by Kim",
        "order,response\n,[mg]\nABC,1.5",
        "order,response\norder,response\nABC,1.5\n\x1a",
        "```csv\norder,response\nABC,1.5\n```\n",
    ],
)
def test_untidy_files_read_like_clean_ones(bench, text):
    assert bench(response={"unit": "mg"}).preview(text) == [("ABC", 1.5)]


def test_an_uncertain_code_page_is_asked_about_only_if_its_letters_would_be_stored(bench):
    lab, text = bench(), "order,response,{}\nABC,5,Соль"
    assert lab.preview(text.format("operator").encode("cp1251")) == [("ABC", 5)]
    assert lab.refusal(text.format("note").encode("cp1251")).option == "encoding"


@pytest.mark.parametrize(
    ("encoding", "notes"),
    [("cp1250", "mętny|śmietana|węgiel|sűrű|apă"), ("mac_roman", "trüb|Öl|20 °C|weiß|solución|à refaire")],
)
def test_one_word_is_enough_to_doubt_a_western_code_page(bench, encoding, notes):
    lab, text = bench(), "order,response,note\nABC,5,{}"
    for note in notes.split("|"):
        assert lab.refusal(text.format(note).encode(encoding)).option == "encoding"
    for note in ["œuf", "même", "brûlé", "não", "trüb", "Öl", "20 °C", "solución", "wait…then"]:
        assert lab.preview(text.format(note).encode("cp1252")) == [("ABC", 5)]


@pytest.mark.parametrize(
    ("encoding", "note"),
    [
        *(("utf-8", note) for note in "éüñöΩС"),
        *(("cp1252", note) for note in ("você", "maçã", "amanhã", "¿qué?", "1ère")),
    ],
)
def test_one_accent_needs_no_question(bench, encoding, note):
    lab = bench()
    lab.load(f"order,response,note\nABC,5,{note}".encode(encoding))
    assert lab.run(1).note == note


def test_a_level_of_the_experiment_shows_that_valid_utf8_is_chinese(bench):
    lab = bench(variables=[{"name": "Solvent", "levels": ["水", "酶"]}])
    data = "order,Solvent,response\nABC,水,5".encode("gb18030")
    assert data.decode("utf-8").endswith("ˮ,5")
    assert lab.load(data).rows[0].variables == {"Solvent": "水"}


def test_rows_are_numbered_as_a_spreadsheet_shows_them(bench):
    text = 'Title\n\norder,response,note\nABC,1,"two\nlines"\n\nACB,<LOD\nBAC,n/a\nBXA,3\nCAB,\n'
    assert bench().places(text) == [(6, "response"), (7, "response"), (8, "order")]


@pytest.mark.parametrize(
    ("delimiter", "cells", "first"),
    [
        (";", ["1,250", "3,5"], 1.25),
        (",", ["1,250", "2,000.5"], 1250),
        (";", ["1.250", "2.000,5"], 1250),
        (",", ["1.250", "980"], 1.25),
        ("\t", ["1.250", "3"], 1.25),
        (",", ["1,250", "3"], None),
        (",", ["1,250", "3.5"], None),
        (";", ["1.250", "3"], None),
        ("\t", ["1.250", "980"], None),
    ],
)
def test_the_column_settles_the_decimal_mark_or_it_is_asked(bench, delimiter, cells, first):
    lab, data = bench(), as_csv([["order", "response"], *(["ABC", cell] for cell in cells)], delimiter)
    if first is None:
        question = lab.refusal(data)
        assert (question.option, question.problems[0].row) == ("decimal", 2)
        assert lab.preview(data, decimal=".")[0][1] == (1250 if "," in cells[0] else 1.25)
    else:
        assert lab.preview(data)[0][1] == first


@pytest.mark.parametrize(
    ("data", "row", "cause"),
    [
        ("order,response\nABC,12,5", 2, "more cells"),
        ("order,response,note\nABC,12,5,", 2, "one number or two"),
        ('order,response,note\nABC,1,"oops\nBCA,2,', 2, "never closed"),
        ('order,response,note\nABC,1,"\nBCA,2,"\nCAB,3,', 2, "one cell of the rows below"),
        ("order,response\nABC,1\nB\0CA,2", 3, "NUL"),
        ("order,response,note\nABC,1,éééé\nBCA,2,".encode() + b"\xff", 3, "not valid UTF-8"),
        ("order,response (g)\nABC,1", 1, "'g'"),
        ("order,response,unit\nABC,1,mg\nBCA,2,g", 3, "'g'"),
        ("order,response\nABC,85%", 2, "percentage"),
        ("order,response,status\nABC,1,Failed", 2, "marked 'failed'"),
        ("order,response,measured_at\nABC,1,2999-01-01", 2, "future"),
        (b"", None, "empty"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", None, ".xls"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", None, "not a CSV"),
    ],
)
def test_names_row_and_cause(bench, data, row, cause):
    [problem] = bench(response={"unit": "mg"}).refusal(data).problems
    assert problem.row == row
    assert cause in problem.detail


def test_limits(bench):
    lab = bench()
    assert "10 MB" in str(lab.refusal(b"x" * (MAX_FILE_BYTES + 1)))
    assert "2,000 runs" in str(lab.refusal("order,response\n" + "ABC,1\n" * 10_001))
    assert len(lab.refusal("order,response\n" + "ABC,x\n" * 500).problems) == 100


PIECES = [*"ABC123,;\t\n\n\"'>-.%é\0", "order", "response", "run", "name", "pos1", "pos2", "lat", "1,250"]


@pytest.fixture
def lab(bench):
    return bench(pending=["ABC"])


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from(["", "run,order,response\n", "name,lat\n", "A;B;C;response\n"]),
    st.lists(st.sampled_from(PIECES), max_size=25),
    st.sampled_from(["utf-8", "cp1252", "utf-16"]),
)
def test_any_text_is_read_or_refused_with_a_cause(lab, header, pieces, encoding):
    data = (header + "".join(pieces)).encode(encoding)
    for read in (lambda: lab.load(data, dry_run=True).rows, lambda: read_factor_table(data)):
        try:
            assert read()
        except FileRefused as refused:
            assert refused.problems[0].detail

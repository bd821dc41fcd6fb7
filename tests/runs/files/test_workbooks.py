from datetime import date

import openpyxl
import pytest

from tests.runs.files.sheets import as_xlsx, saved, with_sheet_xml, with_strings

HEADER = ["order", "response"]
PLAIN = [HEADER, ["ABC", 1.5]]


def test_numbers_need_no_decimal_mark_but_text_does(bench):
    data = as_xlsx([["Title"], [], ["pos1", "pos2", "pos3", "response"], [2, 3, 1, 1.234], [1, 2, 3, "2,5"]])
    assert bench("123").preview(data) == [("231", 1.234), ("123", 2.5)]


def test_strings_as_excel_stores_them(bench):
    """In a list of their own, which the cells point into, and in pieces where the font changes."""
    data = with_sheet_xml(as_xlsx([[None, *HEADER], [None, 0, 1.5]]), b'r="B2" t="n"', b'r="B2" t="s"')
    data = with_strings(data, "<si><r><t>B &gt; </t></r><r><t>C &gt; A</t></r></si>")
    assert bench().preview(data) == [("BCA", 1.5)]


def test_a_formula_counts_by_its_saved_result(bench):
    lab, data = bench(), as_xlsx([*PLAIN, ["BCA", "=1+1"]])
    assert "Row 3: This formula has no saved result" in str(lab.refusal(data))
    unsaved = b'<c r="B3"><f>1+1</f><v /></c>'
    assert lab.preview(with_sheet_xml(data, unsaved, b'<c r="B3"><f>1+1</f><v>2</v></c>'))[1] == ("BCA", 2)
    assert lab.preview(with_sheet_xml(data, unsaved, b'<c r="B3" t="str"><f>""</f><v/></c>'))[1] == (
        "BCA",
        None,
    )


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (["ABC", date(2024, 5, 12)], "date"),
        ([date(2003, 1, 2), 5], "date"),
        (["ABC", "#DIV/0!"], "error"),
        (["ABC", True], "not a number"),
        (["ABC", 1e200], "no larger"),
    ],
)
def test_cells_that_are_no_numbers_or_orders(bench, row, cause):
    [problem] = bench().refusal(as_xlsx([HEADER, row])).problems
    assert problem.row == 2
    assert cause in problem.detail


def test_a_percent_cell_is_read_as_shown_only_if_the_unit_is_percent(bench):
    data = as_xlsx([HEADER, ["ABC", 0.07], ["BCA", 12]], {"B2": "0%", "B3": '0" %"'})
    assert bench(response={"unit": "%"}).preview(data) == [("ABC", 7), ("BCA", 12)]
    assert bench().places(data) == [(2, "response")]


def test_finds_the_sheet_or_asks(bench):
    lab = bench()
    assert lab.preview(as_xlsx([["Read me", "first"]], Data=PLAIN)) == [("ABC", 1.5)]
    data = as_xlsx(PLAIN, Tuesday=[HEADER, ["BCA", 2]])
    question = lab.refusal(data)
    assert (question.option, [value for value, _ in question.choices]) == ("sheet", ["Sheet", "Tuesday"])
    assert lab.preview(data, sheet="Tuesday") == [("BCA", 2)]
    assert lab.places(data, sheet="Friday") == [(None, "sheet")]


def test_hidden_sheets_are_passed_over(bench):
    workbook = openpyxl.Workbook()
    workbook.create_sheet("Old").sheet_state = "hidden"
    for sheet, value in zip(workbook, (1, 2), strict=True):
        sheet.append(HEADER)
        sheet.append(["ABC", value])
    assert bench().preview(saved(workbook)) == [("ABC", 1)]


@pytest.mark.parametrize("size", [b"A1:XFD1048576", b"A1:A1"])
def test_the_declared_size_is_not_believed(bench, size):
    assert bench().preview(with_sheet_xml(as_xlsx(PLAIN), b"A1:B2", size)) == [("ABC", 1.5)]


@pytest.mark.parametrize(
    ("old", "piece", "times", "cause"),
    [
        (b"</worksheet>", b" ", 51 * 2**20, "Unpacked"),
        (b"</sheetData>", b"<row/>", 2_000_001, "too large"),
        (b"</sheetData>", b'<row><c r="XFD9"><v>1</v></c></row>', 200, "too large"),
        (b"<worksheet", b'<!DOCTYPE x [<!ENTITY a "b">]>', 1, "damaged"),
        (b"</sheetData>", b'<row r="4000000000"/>', 1, "too large"),
        (b"</sheetData>", b'<row r="1"/>', 1, "damaged"),
        (b"</sheetData>", b"<row", 1, "damaged"),
    ],
)
def test_swollen_and_damaged_workbooks(bench, old, piece, times, cause):
    assert cause in str(bench().refusal(with_sheet_xml(as_xlsx(PLAIN), old, piece * times + old)))


def test_half_a_workbook(bench):
    assert "damaged" in str(bench().refusal(as_xlsx(PLAIN)[:2000]))


def test_a_zero_from_a_formula_counts_only_if_it_was_calculated(bench):
    lab, data = bench(), as_xlsx([HEADER, ["ABC", "=1-1"], ["BCA", "=1+1"]])
    zeros = with_sheet_xml(data, b"<v />", b"<v>0</v>")
    assert lab.places(zeros) == [(2, "response"), (3, "response")]
    assert lab.preview(with_sheet_xml(zeros, b"+1</f><v>0", b"+1</f><v>2")) == [("ABC", 0), ("BCA", 2)]
    saved_by_excel = with_sheet_xml(zeros, b'fullCalcOnLoad="1"', b"", "xl/workbook.xml")
    assert lab.preview(saved_by_excel)[0] == ("ABC", 0)


def test_far_empty_cells_do_not_count_towards_the_size(bench):
    rows = b'<row><c r="XFD9"/></row>' * 200
    data = with_sheet_xml(as_xlsx(PLAIN), b"</sheetData>", rows + b"</sheetData>")
    assert bench().preview(data) == [("ABC", 1.5)]


@pytest.mark.parametrize(
    "other",
    [
        [["order", "mass", "volume"], ["BCA", 1, 2]],
        [["run", "mass", "started"], [1, 20.5, "10:30"]],
        [["run", "at", "reason"], [1, "2024-03-01T10:00Z"]],
    ],
)
def test_another_sheet_beside_the_results_is_named_and_needs_no_question(bench, other):
    report = bench().load(as_xlsx(other, Results=PLAIN, Empty=[]))
    assert (report.added, report.notes) == (1, ["Sheets not read: 'Sheet'."])

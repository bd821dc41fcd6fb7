import io
import json
from datetime import datetime

import openpyxl
import pytest

from runs.files import export_experiment, read_factor_table
from runs.services.change import changing
from runs.services.outcomes import Outcome
from tests.runs.files.sheets import as_csv, csv_rows, saved

AWKWARD = ["=1+1", "-x", "@A, B", "5-FU"]
RUN, ORDER, RESPONSE, STATUS = 0, 1, 2, 4


def workbook_of(lab):
    return openpyxl.load_workbook(io.BytesIO(lab.export("xlsx")))


@pytest.fixture
def awkward(bench):
    lab = bench(AWKWARD, [AWKWARD, AWKWARD[::-1]], name="=Größe 北京", response={"unit": "-log M"})
    lab.pi.respond({"id": lab.run(1).pk}, -1 / 3, note="=cmd()\x07 _x0041_")
    return lab


@pytest.fixture
def worked(bench):
    """Its runs are measured, failed, void, withdrawn, pending and pending."""
    lab = bench(pending=["ABC", "ACB", "BAC", "BCA", "CAB", "CBA"])
    lab.load(f"run,response\n1,{1 / 3}\n3,7")
    lab.act(2, "fail", retry=False)
    lab.act(3, "void")
    with changing(lab.experiment, None) as change:
        change.withdraw(lab.run(4), "For the test")
    return lab


def test_csv_guards_text_and_leaves_numbers(awkward):
    content = awkward.export("csv")
    header, first, _ = csv_rows(content)
    cells = dict(zip(header, first, strict=True))
    assert content.startswith(b"\xef\xbb\xbf")
    assert [cells[name][:3] for name in ("order", "unit", "note")] == ["'=1", "'-l", "'=c"]
    assert (float(cells["response"]), cells["oofa_format"]) == (-1 / 3, "1")


def test_xlsx_holds_no_formula_and_has_the_trail_and_settings(awkward):
    workbook = workbook_of(awkward)
    assert {cell.data_type for sheet in workbook for row in sheet for cell in row} <= set("snb")
    assert workbook["Runs"]["B2"].value == " > ".join(AWKWARD)
    assert workbook["Runs"]["C2"].value == pytest.approx(-1 / 3, rel=1e-15)
    settings = dict(workbook["Settings"].values)
    assert (settings["oofa_format"], settings["experiment"], settings["goal"]) == (
        1,
        "=Größe 北京",
        "minimize",
    )
    types = [event["type"] for event in awkward.pi.events(awkward.experiment.pk)]
    assert [cell.value for cell in workbook["Audit trail"]["C"]] == ["type", *types]
    assert [factor["name"] for factor in read_factor_table(awkward.export("xlsx"))] == AWKWARD


def test_json_agrees_with_the_api(awkward):
    document, id = json.loads(awkward.export("json")), awkward.experiment.pk
    assert document["oofa_format"] == 1
    assert document["runs"] == awkward.pi.runs(id)
    assert document["events"] == awkward.pi.events(id)
    exported, served = document["experiment"], awkward.pi.get(f"experiments/{id}/")
    assert exported.items() <= served.items()


@pytest.mark.parametrize(("name", "stem"), [('Größe "2"/\n', "groe-2"), ("北京", "experiment")])
def test_file_names_are_plain(bench, name, stem):
    experiment = bench(name=name).experiment
    assert export_experiment(experiment, "csv").filename == f"{stem}-{experiment.pk}.csv"


@pytest.mark.parametrize("format", ["csv", "xlsx", "json"])
def test_an_export_imports_back_and_into_another_experiment(awkward, bench, format):
    content = awkward.export(format)
    assert awkward.counts(content) == (0, 0, 1, 1)
    other = bench(AWKWARD, [AWKWARD[::-1]], response={"unit": "-log M"})
    assert other.counts(content) == (1, 0, 0, 1)
    assert other.counts(content) == (0, 0, 1, 1)
    assert (other.run(1).value, other.run(2).order) == (None, AWKWARD)
    assert (other.run(2).note, other.run(2).measured_at) == (awkward.run(1).note, awkward.run(1).measured_at)
    assert "unit" in str(bench(AWKWARD, response={"unit": "M"}).refusal(content))


def test_a_filled_in_workbook(worked):
    workbook = workbook_of(worked)
    sheet = workbook["Runs"]
    sheet["C5"], sheet["C6"], sheet["B6"] = 4, -5, "A, C, B"
    sheet.append([7, "B > A > C", 8])
    assert worked.counts(saved(workbook)) == (1, 2, 1, 3)
    assert worked.stored()[3:] == [("BCA", 4), ("ACB", -5), ("CBA", None), ("BAC", 8)]
    assert worked.run(5).planned_order == list("CAB")
    assert worked.counts(saved(workbook)) == (0, 0, 4, 3)


def test_a_filled_in_csv_that_a_german_excel_saved(worked):
    rows = csv_rows(worked.export("csv"))
    rows[1][RESPONSE], rows[5][RESPONSE], rows[6][STATUS] = "0,333333333", "12,5", "failed"
    report = worked.load(as_csv(rows, ";", "cp1252"))
    assert (report.answered, report.unchanged, report.blank) == (1, 1, 4)
    assert report.notes == ["Still pending, since an import cannot mark a run as failed: row 7."]
    assert [worked.run(number).value for number in (1, 5)] == [1 / 3, 12.5]


def test_closed_runs_take_no_response_until_their_number_is_cleared(worked):
    rows = csv_rows(worked.export("csv"))
    rows[1][ORDER], rows[2][RESPONSE], rows[3][RESPONSE] = "C > B > A", "2", "3"
    assert worked.places(as_csv(rows)) == [(2, "order"), (3, "response"), (4, "response")]
    rows[1][ORDER], rows[2][RUN], rows[3][RUN] = "A > B > C", "", ""
    assert worked.counts(as_csv(rows)) == (2, 0, 1, 3)


def test_a_row_copied_down_does_not_answer_a_later_run(bench):
    lab = bench(pending=["ABC"])
    header, row = csv_rows(lab.export("csv"))
    lab.propose("BCA")
    lab.load(as_csv([header, [2, "C > B > A", 5, *row[3:]]]))
    assert lab.stored() == [("ABC", None), ("BCA", None), ("CBA", 5)]


def test_a_newer_format_is_refused(worked):
    rows = csv_rows(worked.export("csv"))
    rows[1][rows[0].index("oofa_format")] = "2"
    assert "newer version" in str(worked.refusal(as_csv(rows)))


RULE = {"type": "before", "factors": ["A", "B"]}


@pytest.fixture
def rich(bench):
    """Its runs have readings, a limit, a block of the lab's, an import's block, and none."""
    lab = bench(strategy="adaptive", constraints=[RULE], bounds=[0, None])
    lab.load(
        "order,y1,y2,block,external_id,measured_at\nABC,1,2.5,=Plate 1,007,\nBAC,3,,,,\nACB,4,5,,,2024-03-01T10:00Z",
        repeats="reading",
    )
    lab.load("order,response\nCAB,<0.002\nABC,1.75\nABC,1.75")
    return lab


@pytest.mark.parametrize("format", ["csv", "xlsx", "json"])
def test_all_that_a_response_records_goes_into_another_experiment(rich, bench, format):
    def recorded(lab):
        runs = map(lab.run, range(1, 6))
        return [(run.order, Outcome.of(run), run.external_id, run.measured_at) for run in runs]

    other, content = bench(), rich.export(format)
    assert "who recorded each run and when are left out" in other.load(content).notes[-1]
    assert recorded(other) == recorded(rich)
    assert other.counts(content) == rich.counts(content) == (0, 0, 5, 0)


def test_new_columns_follow_those_of_format_1(rich):
    header, *rows = csv_rows(rich.export("csv"))
    assert ",".join(header[:13]) == (
        "run,order,response,unit,status,stage,note,external_id,measured_at,recorded_by,recorded_at,oofa_key,"
        "oofa_format"
    )
    assert dict(zip(header[13:], rows[0][13:], strict=True)) == {
        "censored": "",
        "block": "'=Plate 1",
        "breaks": "",
        "response_kind": "number",
        "lower_bound": "0.0",
        "upper_bound": "",
        "reading_1": "1.0",
        "reading_2": "2.5",
    }
    assert (rows[1][header.index("breaks")], rows[3][RESPONSE], rows[3][13]) == (
        "A before B",
        "0.002",
        "below",
    )


def test_all_times_of_a_column_have_one_format(rich):
    """pandas.to_datetime refuses a column in which only some have a fraction of a second."""
    header, *rows = csv_rows(rich.export("csv"))
    texts = [row[header.index("measured_at")] for row in rows]
    times = [datetime.strptime(text, "%Y-%m-%dT%H:%M:%S.%f%z") for text in texts]
    assert times == [rich.run(number).measured_at for number in range(1, 6)]
    assert [run["measured_at"] for run in json.loads(rich.export("json"))["runs"]] == texts


def test_an_audit_trail_that_names_orders_is_no_second_table(bench):
    names = ["Buffer", "ATP", "Salt"]
    lab = bench(names)
    lab.load("order,response\nSalt-ATP-Buffer,1\nATP-Salt-Buffer,2")
    assert bench(names).counts(lab.export("xlsx")) == (2, 0, 0, 0)


def test_the_factors_of_a_json_export(awkward):
    assert [factor["name"] for factor in read_factor_table(awkward.export("json"))] == AWKWARD

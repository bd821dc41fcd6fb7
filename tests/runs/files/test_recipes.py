"""Variables, other responses and renamed factors in files."""

import io
import json

import openpyxl
import pytest

from runs.errors import Archived
from runs.files import Doubtful
from runs.services.change import changing
from tests.runs.files.sheets import as_csv, csv_rows, saved

SETTINGS = {
    "strategy": "adaptive",
    "variables": [
        {"name": "Dose", "unit": "g", "factor": "A", "range": [0, 5]},
        {"name": "note", "levels": ["=slow", "NA"]},
    ],
    "other_responses": [
        {"name": "Impurity", "unit": "%", "at_most": 2},
        {"name": "Stable", "kind": "pass_fail"},
    ],
}
ASKED = {"Dose": 2.5, "note": "NA"}


@pytest.fixture
def lab(bench):
    """Run 1 waits."""
    lab = bench(**SETTINGS)
    with changing(lab.experiment, None) as change:
        change.propose(list("ABC"), "adaptive", "Expected: 71.3.", replicate=False, variables=ASKED)
    return lab


def others(run):
    return {name: other["value"] for name, other in run.others.items()}


@pytest.mark.parametrize(
    "heading", ["dose", "Dose [g]", "Dose_g", "A (g)", "Amount of A", "variable:Dose (g)"]
)
def test_roles_are_proposed_from_headings(lab, heading):
    report = lab.load(f"A,B,C,{heading},Note,Response,impurity (%),Stable\n2,1,3,1.5 g,=Slow,70,<0.1%,yes")
    assert report.table.roles[3:] == [
        "variable:Dose",
        "variable:note",
        "response",
        "other:Impurity",
        "other:Stable",
    ]
    run = lab.run(2)
    assert (run.order, run.variables) == (list("BAC"), {"Dose": 1.5, "note": "=slow"})
    assert (others(run), run.others["Impurity"]["censored"]) == ({"Impurity": 0.1, "Stable": 1}, "below")


def test_rows_match_runs_by_order_and_variables(lab):
    text = "order,dose,note,response\nABC,1,NA,70\nABC,2.5,NA,70\nABC,9,NA,70"
    report = lab.load(text)
    assert [(row.action, row.run_number) for row in report.rows] == [
        ("added", 2),
        ("answered", 1),
        ("added", 3),
    ]
    assert report.notes == [
        "These recipes break a constraint or leave a range, so they cannot be recommended: row 4."
    ]
    assert lab.counts(text) == (0, 0, 3, 0)
    assert "replicates" in lab.load("order,dose,note,response\nABC,1,NA,71").notes[0]


def test_a_run_number_takes_what_was_really_used(lab):
    text = "run,dose,y1,y2\n1,2.6,70,71"
    lab.load(text, repeats="replicate")
    assert [lab.run(n).variables for n in (1, 2)] == [{**ASKED, "Dose": 2.6}] * 2
    assert lab.run(1).planned_variables == ASKED
    lab.act(1, "correct", variables={"Dose": 2.7})
    assert lab.counts(text) == (0, 0, 2, 0)
    assert "run 1 has the Dose 2.7" in str(lab.refusal("run,dose,response\n1,4,70"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("order,dose,response\nABC,1,70", "needs a value for: note"),
        ("run,note,response\n1,quick,70", "'quick' is not a level of 'note'"),
        ("run,dose,response\n1,5 mg,70", "'5 mg' is not in the unit of 'Dose', 'g'"),
        ("run,dose (mg),response\n1,5,70", "unit as 'mg', but the experiment's is 'g'"),
        ("run,response,stable\n1,70,2", "'Stable': '2' is neither pass nor fail"),
        ("run,impurity\n1,1.2", "Run 1 has no Response yet"),
        ("order,impurity\nCBA,1.2", "no measured run matches it"),
    ],
)
def test_names_the_cause(lab, text, cause):
    assert cause in str(lab.refusal(text))


def test_two_headings_in_other_units_are_vouched_for_in_turn(lab):
    text, unit = "run,response,impurity (ppm),dose (mg)\n1,70,1,2", None
    for _ in range(2):
        [(unit, _)] = lab.refusal(text, unit=unit).choices
    assert lab.counts(text, unit=unit) == (0, 1, 0, 0)


def test_an_unknown_column_may_be_a_missing_variable(lab):
    assert isinstance(lab.refusal("run,Menge\n1,2.43"), Doubtful)


@pytest.mark.parametrize(
    "late",
    [
        "run,impurity\n1,1.2",
        "order,impurity\nABC,1.2",
        "order,dose,note,response,impurity\nABC,2.5,NA,70,1.2",
    ],
)
def test_other_responses_come_later(lab, late):
    lab.load("run,response,stable\n1,70,pass")
    assert [lab.load(late).completed for _ in range(2)] == [1, 0]
    assert (lab.run(1).value, others(lab.run(1))) == (70, {"Stable": 1, "Impurity": 1.2})
    assert "run 1 has the Impurity 1.2" in str(lab.refusal("run,impurity\n1,1.3"))
    lab.act(1, "correct", others={"Impurity": None})
    assert "correction stands" in lab.load(late).notes[-1]
    assert others(lab.run(1)) == {"Stable": 1}


def test_a_late_response_is_not_given_to_one_of_two_replicates(lab):
    lab.load("run,y1,y2\n1,70,71", repeats="replicate")
    assert "several runs" in str(lab.refusal("order,impurity\nABC,1.2"))


def test_a_slip_in_another_response_is_flagged(lab):
    rows = "".join(f"\nBCA,{n},NA,7{n},{value}" for n, value in enumerate([1.2, 1.4, 13, 1.1, 1.3]))
    [warning] = lab.load("order,dose,note,response,impurity" + rows).warnings
    assert (warning.row, warning.field) == (4, "others.Impurity")


@pytest.mark.parametrize("format", ["csv", "xlsx", "json"])
def test_an_export_carries_recipes_and_other_responses(lab, bench, format):
    lab.load(
        "order,dose,note,response,impurity,stable\nCBA,7,=slow,70,<0.1,no\nBCA,0.1,NA,71,1.2; 1.25,\nBCA,0.2,NA,72,1;,1"
    )
    content, other = lab.export(format), bench(**SETTINGS)
    assert (lab.counts(content), other.counts(content)) == ((0, 0, 3, 1), (3, 0, 0, 1))
    for number in (1, 2, 3):
        ours, theirs = lab.run(number + 1), other.run(number)
        assert (theirs.order, theirs.variables, theirs.others) == (ours.order, ours.variables, ours.others)
    assert "'variable:Dose (g)'" in bench().load(content).notes[0]


def test_json_has_the_new_settings_as_the_api_gives_them(lab):
    lab.load("run,response,impurity\n1,70,<1")
    document, id = json.loads(lab.export("json")), lab.experiment.pk
    assert document["runs"] == lab.pi.runs(id)
    assert {"variables", "other_responses", "baseline", "learn_from"} <= document["experiment"].keys()
    assert document["experiment"].items() <= lab.pi.get(f"experiments/{id}/").items()


def test_the_workbook_to_fill_in_does_not_say_what_is_expected(lab):
    workbook = openpyxl.load_workbook(io.BytesIO(lab.export("xlsx")))
    assert not [cell for sheet in workbook for row in sheet.values for cell in row if "71.3" in str(cell)]
    sheet = workbook["Runs"]
    columns = {cell.value: cell.column for cell in sheet[1]}
    for heading, value in {"response": 70, "variable:Dose (g)": 2.4, "other:Impurity (%)": 1.5}.items():
        sheet.cell(2, columns[heading], value)
    lab.load(saved(workbook))
    assert (lab.run(1).variables["Dose"], others(lab.run(1))) == (2.4, {"Impurity": 1.5})


def test_files_with_a_former_name_still_import(bench):
    lab = bench(["Water", "Oil", "Slat"], [["Slat", "Oil", "Water"]])
    rows = csv_rows(lab.export("csv"))
    rows[1][2] = "1"
    lab.load("a,b,c,y\n1,2,3,2", columns=["position:Water", "position:Oil", "position:Slat", "response"])
    lab.load("order,y\nOil-NaCl-Water,3", words={"factor": {"NaCl": "Slat"}})
    lab.pi.post(f"experiments/{lab.experiment.pk}/rename/", {"factor": "Slat", "name": "Salt"})
    lab.experiment.reload()
    assert lab.counts(as_csv(rows)) == (0, 1, 0, 0)
    for text in (
        "a,b,c,y\n1,3,2,4",
        "order,y\nWater-NaCl-Oil,4",
        "Water,Oil,Slat,y\n1,3,2,4",
        "Water order,Oil order,Slat order,y\n1,3,2,4",
        "Step 1,Step 2,Step 3,y\nWater,Slat,Oil,4",
    ):
        assert lab.preview(text) == [("WaterSaltOil", 4)]


def test_an_archived_experiment_takes_no_file(bench):
    lab = bench()
    lab.pi.patch(f"experiments/{lab.experiment.pk}/", {"archived": True})
    with pytest.raises(Archived):
        lab.load("order,response\nABC,1")


def test_remembered_roles_settle_the_headings_but_not_the_cells(lab):
    text = "run,dose,dose unit,room,response\n1,2,{},21,70"
    lab.load(text.format("g"), columns=["run", "variable:Dose", "ignore", "ignore", "response"])
    assert lab.counts(text.format("g")) == (0, 0, 1, 0)
    assert "says 'mg'" in str(lab.refusal(text.format("mg")))


def test_an_export_may_hold_our_response_as_another(lab, bench):
    lab.load("run,response,impurity\n1,70,1.2")
    assert "other:Impurity" in str(
        bench(response={"name": "Impurity", "unit": "%"}).refusal(lab.export("csv"))
    )


def test_what_may_be_a_variable_or_another_response_is_not_passed_over(lab):
    for text, cause in [
        ("run,Menge,response\n1,2.6,70", "under 'Menge'"),
        ("run,response,Impurities\n1,70,1.2", "Is it under 'Impurities'"),
        ("run,dose,dose weighed,response\n1,2.5,2.6,70", "holds the Dose that counts"),
        ("run,dose,dose unit,response\n1,2,mg,70", "says 'mg', but the Dose is in 'g'"),
        ("run,response,op,impurity\n1,70,<,0.1", "signs of limits"),
        ("run,result\n1,1.2", "or one of the other responses"),
        ("Dose: 3 g\nrun,response\n1,70", "put that in a column"),
    ]:
        refusal = lab.refusal(text)
        assert isinstance(refusal, Doubtful)
        assert cause in str(refusal)
    refusal = lab.refusal("run,mg dose,response\n1,2,70", columns=["run", "variable:Dose", "response"])
    assert refusal.option == "unit"

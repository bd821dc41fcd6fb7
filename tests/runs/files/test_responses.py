"""What a row can say of its response: limits, verdicts, readings, replicates, blocks and units."""

import pytest

from runs.services.outcomes import Outcome
from tests.runs.files.sheets import as_xlsx, merged


def outcomes(lab, *numbers):
    return [Outcome.of(lab.run(number)) for number in numbers]


@pytest.mark.parametrize("missing", ["NA", "NaN", "nan", "<NA>", "*", "."])
def test_not_measured(bench, missing):
    lab = bench()
    assert lab.counts(f"order,response,note\nABC,{missing},\nBCA,2,{missing}") == (1, 0, 0, 1)
    assert lab.run(1).note == ""


def test_a_factor_may_be_called_like_a_missing_value(bench):
    lab = bench(["Na", "K", "Cl"])
    assert lab.preview("Step 1,Step 2,Step 3,y\nK,NA,Cl,1\nK,Cl,*,2") == [("KNaCl", 1), ("KCl", 2)]


def test_limits_are_censored_and_differ_from_their_numbers(bench):
    lab, text = bench(response={"unit": "mg"}), "order;response\nABC;<0,002\nBCA;> 100 mg"
    lab.load(text)
    assert [(each.value, each.censored) for each in outcomes(lab, 1, 2)] == [(0.002, "below"), (100, "above")]
    assert lab.counts(text) == (0, 0, 2, 0)
    assert "says 0.002, but run 1 has the response <0.002" in str(lab.refusal("run,response\n1,0.002"))
    assert lab.counts("order,response\nABC,0.002") == (1, 0, 0, 0)


def test_pass_and_fail(bench):
    lab = bench(kind="pass_fail")
    text = "order,temperature,Response\nABC,20,Pass\nBCA,60,no\nCAB,40,1"
    assert lab.preview(text) == [("ABC", 1), ("BCA", 0), ("CAB", 1)]
    assert lab.preview(as_xlsx([["order", "gelled"], ["ABC", True], ["BCA", False]])) == [
        ("ABC", 1),
        ("BCA", 0),
    ]
    refused = lab.refusal("order,response\nABC,ja\nBCA,2")
    assert ([problem.row for problem in refused.problems], refused.words[0].choices) == (
        [2, 3],
        ["pass", "fail"],
    )
    assert lab.preview("order,response\nABC,ja", words={"response": {"ja": "pass"}}) == [("ABC", 1)]


def test_a_pass_on_another_day_is_another_run(bench):
    lab, text = bench(kind="pass_fail"), "order,response,measured_at\nABC,pass,2024-03-01"
    lab.load(text)
    lab.propose("ABC")
    assert "To answer the waiting run" in lab.load(text).notes[0]
    assert lab.counts(text.replace("03-01", "03-02")) == (0, 1, 0, 0)


def test_rows_beyond_the_bounds_are_named_in_the_preview(bench):
    lab, text = bench(bounds=[0, 100]), "order,y1,y2\nABC,50,51\nBCA,99,101\nCAB,-1,3"
    refused = lab.refusal(text, dry_run=True, repeats="reading")
    assert [problem.row for problem in refused.problems] == [3, 4]
    assert "101 is above the upper bound" in str(refused)


def test_readings_are_one_run(bench):
    lab, text = bench(), "order,y1,y2,y3\nABC,1,2,6\nBCA,4,NA,\nCAB,<1,3,\nCBA,,,"
    assert lab.counts(text, repeats="reading") == (3, 0, 0, 1)
    assert [(each.value, each.readings, each.censored) for each in outcomes(lab, 1, 2, 3)] == [
        (3, [1, 2, 6], ""),
        (4, [4], ""),
        (2, [1, 3], "below"),
    ]
    assert lab.counts(text) == (0, 0, 3, 1)
    assert lab.counts("order,response\nABC,3") == (0, 0, 1, 0)
    assert "the mean of 2, 3, 4" in str(lab.refusal(text.replace("1,2,6", "2,3,4")))


def test_a_response_beside_readings_must_be_their_mean(bench):
    roles = ["order", "reading", "reading", "response"]
    assert bench().places("order,a,b,mean\nABC,1,1.25,1.1\nBCA,1,2,1.7", columns=roles) == [(3, "response")]


def test_replicates_are_runs_of_their_rows_order(bench):
    lab, text = bench(pending=["ABC", "BCA", "ABC"]), "run,y1,y2,y3,external_id\n1,5,5,6,S-1\n2,7,,8,S-2"
    report = lab.load(text, repeats="replicate")
    assert [(row.row, row.run_number) for row in report.rows] == [(2, 1), (2, 3), (2, 4), (3, 2), (3, 5)]
    assert lab.stored() == [("ABC", 5), ("BCA", 7), ("ABC", 5), ("ABC", 6), ("BCA", 8)]
    assert [lab.run(number).external_id for number in (1, 3)] == ["S-1", ""]
    assert lab.counts(text) == (0, 0, 5, 0)


def test_a_merged_response_is_one_measurement(bench):
    data = merged(as_xlsx([["order", "response"], ["ABC", 5], ["BCA", None]]), "B2:B3")
    assert bench().preview(data) == [("ABC", 5), ("BCA", None)]


@pytest.mark.parametrize("label", ["block", "external_id"])
def test_labels_tell_equal_responses_apart(bench, label):
    lab = bench()
    assert lab.counts(f"order,response,{label}\nABC,5,one") == (1, 0, 0, 0)
    assert lab.counts(f"order,response,{label}\nABC,5,two") == (1, 0, 0, 0)
    assert lab.counts(f"order,response,{label}\nABC,5,two\nABC,5,one") == (0, 0, 2, 0)
    assert lab.counts("order,response\nABC,5\nABC,5") == (0, 0, 2, 0)


def test_undated_rows_are_a_block_that_a_later_label_does_not_double(bench):
    lab = bench()
    lab.load("order,response,measured_at\nABC,5,\nBCA,6,2024-03-01")
    assert [each.block[:8] for each in outcomes(lab, 1, 2)] == ["Import 1", ""]
    assert lab.counts("order,response,block\nABC,5,Monday\nBCA,6,Friday") == (0, 0, 2, 0)


def test_an_external_id_names_one_run(bench):
    lab = bench()
    report = lab.load("order,response,external_id\nABC,5,S-1\nBCA,6,S-1\nCAB,7,S-2\nCBA,8,")
    assert report.notes == ["Stored without the external id, which another run has: row 3."]
    assert "run 3 has the response 7" in str(lab.refusal("order,response,external_id\nCAB,70,S-2"))


@pytest.mark.parametrize(
    ("unit", "heading", "is_same"),
    [
        ("AU", "Y (450 nm) [au]", True),
        ("AU", "Y (OD600)", True),
        ("%", "Y (24 h)", True),
        ("%", "Y (10 min)", True),
        ("nm", "Y (100 nm)", False),
        ("min", "Y (10 h)", False),
        ("mg", "Y (MG)", True),
        ("µL", "Y in ul", True),
        ("min", "Y (Min)", True),
        ("mM", "Y (mm)", False),
        ("mPa·s", "Y (MPa·s)", False),
        ("MPa", "Y_mPa", False),
        ("MPa", "Y\n,mPa", False),
        ("g", "Y (1000 g)", False),
        ("%", "Y (Prozent)", False),
    ],
)
def test_units_in_headings(bench, unit, heading, is_same):
    lab, text = bench(response={"name": "Y", "unit": unit}), f"order,{heading}\nABC,5"
    if not is_same:
        assert lab.refusal(text, columns=["order", "response"]).option == "unit"
    assert lab.preview(text, unit=None if is_same else unit) == [("ABC", 5)]


def test_a_file_may_not_mix_units_even_if_the_experiment_has_none(bench):
    assert bench().places("order,response,unit\nABC,5,mg\nBCA,6,g") == [(3, "response")]


@pytest.mark.parametrize(
    ("times", "day"),
    [
        (["01.02.2024", ""], "2024-02-01"),
        (["2024/2/1 9:30", ""], "2024-02-01"),
        (["01/02/2024", "13/02/2024"], "2024-02-01"),
        (["01/02/2024", "01/13/2024"], "2024-01-02"),
    ],
)
def test_dates_that_can_mean_one_day_only(bench, times, day):
    lab = bench()
    lab.load("order,response,measured_at\nABC,1,{}\nBCA,2,{}".format(*times))
    assert f"{lab.run(1).measured_at:%F}" == day


@pytest.mark.parametrize(
    ("stored", "new", "far"),
    [
        ([], [65, 689, 97, 80, 72], [689]),
        ([], [65, 689, 97, 712, 80, 72, 6.9], [689, 712, 6.9]),
        ([65, 97, 80, 72], [689, 70], [689]),
        ([65, 97, 80, 72], ["<1", ">1000"], []),
        ([], [1, 3, 10, 30, 100, 300], []),
        ([], [5], []),
    ],
)
def test_far_responses_are_pointed_out(bench, stored, new, far):
    lab = bench()
    if stored:
        lab.load("order,response\n" + "\n".join(f"ABC,{value}" for value in stored))
    text = "order,response\n" + "\n".join(f"BCA,{value}" for value in new)
    assert [row.value for row in lab.load(text).rows if row.is_far] == far
    assert lab.load(text).warnings == []


def test_a_far_reading_is_named(bench):
    [warning] = bench().load("order,y1,y2\nABC,65,66\nBCA,70,689\nCAB,96,97", repeats="reading").warnings
    assert str(warning).startswith("Row 3: 689 is far")


def test_orders_that_break_a_constraint_are_stored_and_flagged(bench):
    rule = {"type": "before", "factors": ["A", "B"]}
    report = bench(strategy="adaptive", constraints=[rule]).load("order,response\nABC,1\nBAC,2")
    assert (report.added, [row.breaks for row in report.rows]) == (2, [[], [rule]])
    assert report.notes == ["These orders break a constraint, so they cannot be recommended: row 3."]

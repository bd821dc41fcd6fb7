"""What an import stores, given what is stored already."""

from datetime import UTC, datetime

import pytest
from django.core.exceptions import PermissionDenied

from runs.files import import_file
from runs.jobs import doorbell

EARLIER = "order,response\nABC,1\nABC,1\nABC,2\nBCA,3\n"


def test_answers_pending_runs_adds_the_rest_and_plans_once(bench, monkeypatch):
    lab, rings = bench(pending=["CBA", "BCA"]), []
    monkeypatch.setattr(doorbell, "ring", lambda task, _: rings.append(task))
    report = lab.load("order,response\nABC,1\nBCA,2\nBCA,3\nCBA,\n")
    assert [(row.row, row.action, row.run_number) for row in report.rows] == [
        (2, "added", 3),
        (3, "answered", 2),
        (4, "added", 4),
        (5, "blank", None),
    ]
    assert lab.stored() == [("CBA", None), ("BCA", 2), ("ABC", 1), ("BCA", 3)]
    assert rings == [doorbell.PLAN]
    assert len(lab.pi.events(lab.experiment.pk, "response.recorded")) == 3


def test_a_dry_run_reports_the_same_and_stores_nothing(bench):
    lab = bench(pending=["BCA"])
    assert lab.counts(EARLIER, dry_run=True) == (3, 1, 0, 0)
    assert lab.stored() == [("BCA", None)]
    assert lab.counts(EARLIER) == (3, 1, 0, 0)


def test_the_role_is_checked_before_the_file(bench, viewer):
    with pytest.raises(PermissionDenied):
        import_file(viewer.user, bench().experiment, b"\0")


def test_replicates_are_kept_and_a_repeat_adds_nothing(bench):
    lab = bench()
    assert lab.counts(EARLIER) == (4, 0, 0, 0)
    lab.propose("ABC")
    assert lab.counts(EARLIER) == (0, 0, 4, 0)
    assert lab.counts(EARLIER + "ABC,1\nABC,1\n") == (1, 1, 4, 0)
    assert "replicates" in lab.load("order,response\nBCA,3.5").notes[0]


def test_an_edited_cell_is_no_replicate(bench):
    lab = bench()
    lab.load(EARLIER)
    assert "Row 5: The file says 30, but run 4 has the response 3." in str(
        lab.refusal(EARLIER.replace("3", "30"))
    )


@pytest.mark.parametrize("text", ["order,response\nABC,1\nBCA,2", "run,response\n1,1\n2,2"])
def test_an_old_file_undoes_no_correction_or_void(bench, text):
    lab = bench(pending=["ABC", "BCA"])
    lab.load(text)
    lab.act(1, "correct", value=10)
    lab.act(2, "void")
    assert lab.load(text).notes == [
        "Corrected since, and the correction stands: row 2.",
        "Voided since, and still void: row 3.",
    ]
    assert lab.stored() == [("ABC", 10), ("BCA", None)]


def test_all_doubtful_rows_are_named_together(bench):
    lab = bench(pending=["ABC", "BCA", "CAB", "CBA"])
    lab.load("run,response\n1,5")
    lab.act(2, "fail", retry=False)
    text = "run,response\n1,6\n2,1\n3,1\n3,2\n9,1\n4,n/a\nx,1"
    assert lab.places(text) == [
        (2, "response"),
        (3, "response"),
        (5, "run"),
        (6, "run"),
        (7, "response"),
        (8, "run"),
    ]


def test_run_numbers_pick_among_replicates(bench):
    lab = bench(pending=["ABC", "ABC", "ABC"])
    lab.load("run,order,response\n3,ABC,5")
    lab.load("run,order,response\n2,ABC,5")
    assert lab.stored() == [("ABC", None), ("ABC", 5), ("ABC", 5)]
    assert lab.places("run,order,response\n2,ABC,6\n4,CBA,1") == [(2, "response")]


def test_the_labs_own_run_numbers_answer_none_of_ours(bench):
    lab, text = bench(pending=["CBA"]), "run,order,response\n1,ABC,1\n2,ABC,2\n3,ABC,3"
    assert "not this experiment's" in lab.load(text).notes[0]
    assert lab.stored() == [("CBA", None), ("ABC", 1), ("ABC", 2), ("ABC", 3)]
    assert lab.counts(text) == (0, 0, 3, 0)


def test_a_loop_may_start_anywhere(bench):
    lab = bench(pending=["ABC"], shape="cycle")
    assert lab.counts("order,response\nBCA,1") == (0, 1, 0, 0)
    assert lab.counts("order,response\nCAB,1\nCBA,1") == (1, 0, 1, 0)


def test_notes_and_times_are_kept(bench):
    lab = bench()
    report = lab.load("order,response,note,measured_at\nABC,1,cloudy,2024-03-01T10:00Z\nBCA,2,,01/02/2024")
    assert (lab.run(1).note, lab.run(1).measured_at) == ("cloudy", datetime(2024, 3, 1, 10, tzinfo=UTC))
    assert lab.run(2).measured_at == lab.run(2).recorded_at
    assert report.notes[0].endswith("row 3.")


def test_the_limit_of_runs_counts_only_what_is_new(bench, monkeypatch):
    lab = bench()
    assert "at most 2,000 runs" in str(lab.refusal("order,response\n" + "ABC,1\n" * 2001))
    monkeypatch.setattr("runs.files.importing.MAX_RUNS", 4)
    lab.load(EARLIER)
    assert lab.counts(EARLIER) == (0, 0, 4, 0)
    assert "would add 1" in str(lab.refusal(EARLIER + "CBA,1"))

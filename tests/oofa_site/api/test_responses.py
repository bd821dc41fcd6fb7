"""Logging, correcting, voiding and failing runs."""

import pytest

from runs.models import Event, Measurement, Run
from runs.services import recording
from tests.support.cities import ANSWER, NAMES


@pytest.fixture
def experiment(pi):
    return pi.create(batch_size=3)


@pytest.fixture
def batch(pi, experiment):
    return pi.pending(experiment)


@pytest.fixture
def run(batch):
    return batch[0]


def test_a_response_is_stored_with_who_and_when(technician, experiment, run):
    stored = technician.respond(run, 0, note="Cloudy", measured_at="2025-03-01T10:00:00+02:00")
    expected = {
        "value": 0,
        "note": "Cloudy",
        "recorded_by": "technician",
        "measured_at": "2025-03-01T08:00:00Z",
    }
    assert stored.items() >= expected.items()
    [event] = technician.events(experiment, "response.recorded")
    assert (event["actor"], event["run"], event["before"]["value"], event["after"]["value"]) == (
        "technician",
        run["id"],
        None,
        0,
    )


def test_the_same_again_is_200_and_another_value_409(pi, technician, run):
    stored = technician.respond(run, 12.5)
    assert technician.respond(run, 12.5, 200) == stored
    conflict = pi.respond(run, 13, 409)
    assert (conflict["run"], conflict["stored_value"]) == (stored, 12.5)
    assert "technician" in conflict["detail"]
    pi.respond(run, 12.5, 409, order=ANSWER)
    assert Measurement.objects.count() == 1


@pytest.mark.parametrize(
    "value",
    [
        "NaN",
        "Infinity",
        "-Infinity",
        "1e999",
        "9" * 400,
        "true",
        "null",
        '"<0.002"',
        '"nan"',
        '"1_0"',
        "[1]",
        "{}",
    ],
    ids=lambda value: value[:10],
)
def test_a_value_must_be_a_finite_number(pi, run, value):
    assert (
        pi.post(f"runs/{run['id']}/response/", f'{{"value": {value}}}', 400)["errors"][0]["field"] == "value"
    )
    assert not Measurement.objects.exists()


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"order": ["C1", "C11"]}, "'C11' is not a factor"),
        ({"order": ["C1", "C2", "c1"]}, "more than once"),
        ({"order": ["C1"]}, "at least two"),
        ({"note": "a\x00"}, "NUL"),
        ({"measured_at": "2999-01-01T00:00:00Z"}, "future"),
        ({"measured_at": "0001-01-01T00:00:00+14:00"}, "measured_at"),
    ],
)
def test_bad_details_store_nothing(pi, run, fields, cause):
    assert cause in pi.respond(run, 1, 400, **fields)["detail"]
    assert Run.objects.get(pk=run["id"]).status == "pending"


def test_an_order_is_stored_in_the_factors_own_spelling(pi, experiment):
    assert pi.post(f"experiments/{experiment}/runs/", {"order": [" c2", "C1"], "value": 1}, 201)["order"] == [
        "C2",
        "C1",
    ]


def test_only_the_schedule_takes_partial_orders(pi):
    experiment = pi.create(strategy="adaptive")
    assert (
        "lacks: C10"
        in pi.post(f"experiments/{experiment}/runs/", {"order": NAMES[:9], "value": 1}, 400)["detail"]
    )


def test_the_run_limit_refuses_added_runs_but_never_a_response(pi, experiment, run, monkeypatch):
    monkeypatch.setattr(recording, "MAX_RUNS", 1)
    pi.post(f"experiments/{experiment}/runs/", {"order": ANSWER, "value": 1}, 201)
    assert (
        "at most" in pi.post(f"experiments/{experiment}/runs/", {"order": ANSWER, "value": 2}, 400)["detail"]
    )
    pi.respond(run, 3)


def test_a_correction_keeps_the_old_value_and_the_reason(technician, experiment, run):
    technician.respond(run, 415)
    for _ in range(2):
        body = {"value": 41.5, "previous_value": 415, "reason": "Decimal point"}
        assert technician.post(f"runs/{run['id']}/correct/", body)["value"] == 41.5
    [event] = technician.events(experiment, "response.corrected")
    assert (event["before"]["value"], event["after"]["value"], event["reason"]) == (
        415,
        41.5,
        "Decimal point",
    )
    stale = technician.post(f"runs/{run['id']}/correct/", {**body, "value": 4.15}, 409)
    assert stale["stored_value"] == 41.5


@pytest.mark.parametrize(("action", "body"), [("correct", {"value": 2}), ("void", {})])
def test_a_technician_changes_only_their_own_entries(pi, technician, member, run, action, body):
    path = f"runs/{run['id']}/{action}/"
    technician.post(path, {**body, "reason": "Too early"}, 409)
    technician.respond(run, 1)
    member("colleague", "technician").post(path, {**body, "reason": "Not mine"}, 403)
    technician.post(path, {**body, "reason": " "}, 400)
    pi.post(path, {**body, "reason": "Checked"})
    assert Measurement.objects.count() == 2


def test_a_closed_run_takes_no_response_and_a_measured_one_cannot_fail(pi, batch):
    failed, voided, measured = batch
    pi.post(f"runs/{failed['id']}/fail/", {"reason": "Spilled"})
    pi.respond(voided, 1)
    pi.post(f"runs/{voided['id']}/void/", {"reason": "Wrong tube"})
    pi.respond(measured, 1)
    for run in (failed, voided):
        assert "another run" in pi.respond(run, 2, 409)["detail"]
    pi.post(f"runs/{measured['id']}/fail/", {"reason": "Too late"}, 409)


def test_a_batch_is_logged_whole_or_not_at_all(pi, experiment, batch):
    path = f"experiments/{experiment}/responses/"
    good = [{"run": run["id"], "value": place} for place, run in enumerate(batch)]
    foreign = pi.pending(pi.create())[0]["id"]
    events = Event.objects.count()
    for bad, status, field in [
        ({"run": foreign, "value": 1}, 400, "responses[3].run"),
        ({"value": 1}, 400, "responses[3].run"),
        ({"order": ["C1", "X"], "value": 1}, 400, "responses[3].order"),
        ({"run": batch[0]["id"], "value": "1"}, 400, "responses[3].value"),
        ({"run": batch[0]["id"], "value": 7}, 400, "responses[3].run"),
    ]:
        problem = pi.post(path, {"responses": [*good, bad]}, status)
        assert problem["errors"][0]["field"] == field
    assert (Measurement.objects.count(), Event.objects.count()) == (0, events)

    assert pi.post(path, {"responses": [*good, {"order": ANSWER, "value": 9}]}, 201)["created"] == 4
    assert pi.post(path, {"responses": good}, 200)["created"] == 0
    pi.post(path, {"responses": [{"order": ANSWER, "value": 8}, {**good[0], "value": 7}]}, 409)
    assert [run["value"] for run in pi.runs(experiment)] == [0, 1, 2, 9]


def test_runs_are_found_by_external_id(pi, outsider, batch):
    first, second, third = batch
    pi.patch(f"runs/{first['id']}/", {"external_id": "S-1"})
    pi.respond(second, 1, external_id="S-2")
    pi.respond(third, 1, 409, external_id="S-1")
    pi.patch(f"runs/{third['id']}/", {"external_id": "S-2"}, 409)
    assert [run["id"] for run in pi.get("runs/?external_id=S-2")["results"]] == [second["id"]]
    assert outsider.get("runs/?external_id=S-2")["results"] == []

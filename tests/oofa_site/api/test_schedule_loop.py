"""Algorithm 1 through the API, in a tidy lab and in untidy ones."""

import pytest

from runs.models import Measurement, Run
from tests.support.cities import ANSWER, SUBSET_ORDERS, cities, distance


def orders(runs):
    return [run["order"] for run in runs]


def test_the_ten_cities_take_27_runs(pi, technician):
    experiment = pi.create()
    runs = technician.play(experiment)

    assert orders(runs[:15]) == SUBSET_ORDERS
    stages = ["left"] * 12 + ["right"] * 3 + ["insert_left"] * 6 + ["insert_right"] * 5 + ["confirm"]
    assert [run["stage"] for run in runs] == stages
    assert [run["number"] for run in runs] == list(range(1, 28))
    assert all(
        run["reason"] and run["planner_version"] and run["recorded_by"] == "technician" for run in runs
    )
    shown = pi.get(f"experiments/{experiment}/")
    assert (shown["status"], shown["progress"]["measured"]) == ("finished", 27)
    assert shown["result"].items() >= {"order": ANSWER, "observed": 5407.55, "basis": "schedule"}.items()
    assert pi.next(experiment) == {"state": "finished", "runs": [], "cause": None}
    assert len(pi.events(experiment, "experiment.finished")) == 1


def test_there_is_no_result_before_a_full_order_is_measured(pi):
    experiment = pi.create()
    pi.play(experiment, runs=26)
    assert pi.get(f"experiments/{experiment}/")["result"] is None


def test_next_says_planning_after_a_write_and_changes_nothing(pi):
    experiment = pi.create(batch_size=3)
    pi.respond(pi.pending(experiment)[0], 1)
    for _ in range(2):
        assert pi.get(f"experiments/{experiment}/next/") == {"state": "planning", "runs": [], "cause": None}
    assert Run.objects.count() == 3


def test_a_batch_may_be_answered_in_any_sequence(pi):
    experiment = pi.create(batch_size=96)
    sizes = []
    while batch := pi.pending(experiment):
        sizes.append(len(batch))
        for run in reversed(batch):
            pi.respond(run, distance(run["order"]))
    assert sizes == [15, 11, 1]
    assert pi.get(f"experiments/{experiment}/")["result"]["order"] == ANSWER


def test_a_failed_run_is_offered_again_and_costs_no_budget(pi):
    experiment = pi.create(max_runs=27)
    [first] = pi.pending(experiment)
    for _ in range(2):
        assert pi.post(f"runs/{first['id']}/fail/", {"reason": "Spilled"})["status"] == "failed"
    runs = pi.play(experiment)
    assert (runs[0]["order"], runs[0]["number"], len(runs)) == (first["order"], 2, 27)
    assert pi.get(f"experiments/{experiment}/")["result"]["basis"] == "schedule"


def test_the_schedule_goes_on_without_an_order_that_can_never_be_done(pi):
    experiment = pi.create(replicates=2, batch_size=2)
    first, twin = pi.pending(experiment)
    pi.post(f"runs/{first['id']}/fail/", {"reason": "Precipitates", "retry": False})
    runs = pi.play(experiment)
    assert first["order"] not in orders(runs)
    assert len(runs) == 52
    assert pi.get(f"runs/{twin['id']}/")["status"] == "withdrawn"
    assert pi.get(f"experiments/{experiment}/")["result"]["order"] == ANSWER


def test_another_order_than_the_one_asked_is_kept_and_not_asked_for_again(pi):
    experiment = pi.create()
    [asked] = pi.pending(experiment)
    ran = SUBSET_ORDERS[4]
    stored = pi.respond(asked, distance(ran), order=ran)
    assert (stored["order"], stored["planned_order"], stored["stage"]) == (ran, asked["order"], "manual")
    rest = pi.play(experiment)
    assert rest[0]["order"] == asked["order"]
    assert ran not in orders(rest)
    assert len(rest) == 26


def test_earlier_results_are_not_asked_for_again(pi):
    experiment = pi.create()
    [pending] = pi.pending(experiment)
    added = [
        pi.post(f"experiments/{experiment}/runs/", {"order": order, "value": distance(order)}, 201)
        for order in SUBSET_ORDERS
    ]
    assert added[0]["id"] == pending["id"]
    assert [run["stage"] for run in pi.play(experiment)][:1] == ["insert_left"]
    assert len(pi.runs(experiment)) == 27


def test_new_data_withdraws_no_pending_run(pi):
    experiment = pi.create()
    pi.play(experiment, runs=15)
    [insertion] = pi.pending(experiment)
    pi.post(f"experiments/{experiment}/runs/", {"order": SUBSET_ORDERS[0], "value": -9000}, 201)
    assert pi.pending(experiment) == [insertion]


def test_a_typo_corrected_after_the_finish_reopens_the_schedule(pi):
    experiment = pi.create()
    typo = cities("3-9-4-6-10")
    runs = pi.play(experiment, lambda order: 448.544 if order == typo else distance(order))
    assert pi.get(f"experiments/{experiment}/")["result"]["order"] != ANSWER

    mistyped = next(run for run in runs if run["order"] == typo)
    pi.post(f"runs/{mistyped['id']}/correct/", {"value": distance(typo), "reason": "Decimal point"})
    assert pi.get(f"experiments/{experiment}/next/")["state"] == "planning"
    again = pi.play(experiment)

    assert [run["stage"] for run in again] == ["insert_left"] * 6 + ["confirm"]
    assert (
        pi.get(f"experiments/{experiment}/")["result"].items()
        >= {"order": ANSWER, "basis": "schedule"}.items()
    )
    assert Run.objects.filter(status="measured").count() == 34
    history = Measurement.objects.filter(run=mistyped["id"]).order_by("pk").values_list("kind", "value")
    assert list(history) == [("response", 448.544), ("correction", distance(typo))]
    assert len(pi.events(experiment, "experiment.reopened")) == 1
    assert len(pi.events(experiment, "experiment.finished")) == 2


def test_a_correction_that_changes_no_winner_leaves_the_finish_alone(pi):
    experiment = pi.create()
    runs = pi.play(experiment)
    pi.post(f"runs/{runs[0]['id']}/correct/", {"value": 3600, "reason": "Misread"})
    assert pi.next(experiment)["state"] == "finished"
    assert len(pi.events(experiment, "experiment.finished")) == 1


@pytest.mark.parametrize(
    ("number", "action", "body", "withdrawn"),
    [
        (1, "correct", {"value": 1}, True),
        (1, "correct", {"value": 3000}, False),
        (2, "void", {}, True),
        (1, "void", {}, False),
        (13, "correct", {"value": 1}, False),
    ],
)
def test_only_a_new_winner_withdraws_the_runs_built_on_the_old_one(pi, number, action, body, withdrawn):
    experiment = pi.create()
    runs = pi.play(experiment, runs=15)
    [insertion] = pi.pending(experiment)
    pi.post(f"runs/{runs[number - 1]['id']}/{action}/", {"reason": "Checked", **body})
    assert (pi.pending(experiment) != [insertion]) == withdrawn
    assert pi.get(f"runs/{insertion['id']}/")["status"] == ("withdrawn" if withdrawn else "pending")
    assert pi.respond(insertion, 5)["status"] == "measured"


def test_a_voided_order_is_asked_for_again(pi):
    experiment = pi.create()
    runs = pi.play(experiment)
    voided = pi.post(f"runs/{runs[-1]['id']}/void/", {"reason": "Contaminated"})
    assert (voided["status"], voided["value"]) == ("void", None)
    assert orders(pi.pending(experiment)) == [ANSWER]
    assert pi.get(f"experiments/{experiment}/")["result"] is None


def test_stop_and_resume(pi):
    experiment = pi.create()
    pi.play(experiment, runs=26)
    [halfway] = pi.pending(experiment)
    assert pi.post(f"experiments/{experiment}/stop/")["status"] == "finished"
    assert pi.next(experiment)["state"] == "finished"

    pi.respond(halfway, 5407.55)
    assert pi.next(experiment)["state"] == "finished"
    assert (
        pi.get(f"experiments/{experiment}/")["result"].items()
        >= {"order": ANSWER, "basis": "stopped"}.items()
    )

    assert pi.post(f"experiments/{experiment}/resume/")["status"] == "active"
    assert pi.next(experiment)["state"] == "finished"
    assert pi.get(f"experiments/{experiment}/")["result"]["basis"] == "schedule"


def test_unplanned_runs_use_up_the_budget_and_more_budget_reopens(pi):
    experiment = pi.create(max_runs=27)
    pi.post(f"experiments/{experiment}/runs/", {"order": ANSWER[::-1], "value": 9999}, 201)
    assert len(pi.play(experiment)) == 26
    assert pi.get(f"experiments/{experiment}/")["result"]["basis"] == "budget"
    assert pi.patch(f"experiments/{experiment}/", {"max_runs": 28})["status"] == "active"
    assert orders(pi.play(experiment)) == [ANSWER]

"""Optional factors, shared steps, totals and holds, where they meet the service's other features."""

import pytest

from designs.models import Experiment
from runs.demo import drugs
from runs.queries import unacknowledged_withdrawals
from runs.services.amendments import would_withdraw
from runs.services.batches import acknowledge_withdrawals
from tests.support.api import work

FACTORS = ["Water", "Oil", "Tween", "Acid"]
TWEEN = {"name": "Tween amount", "factor": "Tween", "range": [0, 4], "step": 1}
OIL = {"name": "Oil amount", "factor": "Oil", "range": [1, 4], "step": 1}
CREAM = {"factors": FACTORS, "optional": ["tween"], "together": ["tween", "oil"], "variables": [TWEEN]}
PREMIXED = ["Water", ["Tween", "Oil"], "Acid"]


def add(api, experiment, order, status=201, **fields):
    return api.post(f"experiments/{experiment}/runs/", {"order": order, **fields}, status)


def test_steps_reach_runs_events_and_the_result_and_survive_a_new_name(pi):
    experiment = pi.create(**CREAM, baseline=["Water", ["Oil"], "Acid"])
    here = f"experiments/{experiment}/"
    run = add(pi, experiment, PREMIXED, value=1, variables={"Tween amount": 2})
    control = add(pi, experiment, [FACTORS], value=0, variables={"Tween amount": 2})
    assert (run["order"], run["steps"], run["breaks"]) == (
        FACTORS,
        [["Water"], ["Oil", "Tween"], ["Acid"]],
        [],
    )
    assert control["breaks"] == [{"type": "together", "factors": ["Water", "Acid"]}]
    assert pi.events(experiment, "response.recorded")[0]["after"]["steps"] == run["steps"]
    [baseline] = pi.pending(experiment)
    assert (baseline["stage"], baseline["variables"]) == ("baseline", {})

    reply = pi.post(f"{here}rename/", {"factor": "Tween", "name": "Soap"})
    assert (reply["strategy"], reply["optional"], reply["together"]) == (
        "adaptive",
        ["Soap"],
        ["Oil", "Soap"],
    )
    assert reply["result"]["steps"] == [["Water"], ["Oil", "Soap"], ["Acid"]]
    changed = pi.respond(baseline, 3, order=PREMIXED, variables={"Tween amount": 1})
    assert (changed["steps"], changed["planned_steps"]) == (reply["result"]["steps"], baseline["steps"])
    assert pi.patch(here, {"optional": ["Tween"], "baseline": PREMIXED})["baseline_steps"] == changed["steps"]
    assert pi.patch(here, {"baseline": ["Oil", "Water", "Acid"]})["baseline_variables"] == {}


def test_none_of_an_optional_factor_answers_the_run_that_leaves_it_out(pi):
    experiment = pi.create(**CREAM)
    queued = add(pi, experiment, ["Water", "Oil", "Acid"])
    assert "leaves Tween out" in pi.respond(queued, 1, 400, variables={"Tween amount": 2})["detail"]
    answered = add(pi, experiment, FACTORS, value=5, variables={"Tween amount": 0})
    assert (answered["id"], answered["variables"], answered["planned_order"]) == (queued["id"], {}, None)


@pytest.mark.parametrize(
    ("settings", "field"),
    [
        ({"optional": ["Salt"]}, "optional"),
        ({"together": "yes"}, "together"),
        ({"factors_per_run": [3, 2]}, "factors_per_run"),
        ({"baseline": PREMIXED}, "baseline"),
        ({"together": True, "baseline": ["Water", []]}, "baseline[1]"),
        ({"together": True, "strategy": "pivot_partition"}, "together"),
        ({"constraints": [{"type": "excludes", "factors": ["Oil", "Acid"]}]}, "constraints"),
        ({"variables": [{**TWEEN, "scale": "log"}]}, "variables"),
        ({"variables": [{**TWEEN, "hold": "much"}]}, "variables"),
        ({"variables": [TWEEN], "totals": [{"variables": ["Salt"], "at_most": 1}]}, "totals"),
    ],
)
def test_bad_settings_are_refused_by_name(pi, settings, field):
    reply = pi.post("experiments/", {"factors": FACTORS, **settings}, 400)
    assert reply["errors"][0]["field"] == field


def test_an_experiment_becomes_plain_again_only_without_such_measured_runs(pi):
    experiment = pi.create(**CREAM)
    here, plain = f"experiments/{experiment}/", {"optional": [], "together": False}
    measured = add(pi, experiment, ["Oil", "Water", "Acid"], value=1)
    waiting = add(pi, experiment, PREMIXED, variables={"Tween amount": 2})
    failed = add(pi, experiment, ["Acid", "Oil", "Water"])
    pi.post(f"runs/{failed['id']}/fail/", {"reason": "Curdled", "retry": False})
    assert "Void such runs" in pi.patch(here, plain, 400)["detail"]
    pi.post(f"runs/{measured['id']}/void/", {"reason": "Not wanted"})
    assert pi.patch(here, plain)["warnings"][0].startswith("Run 2 was withdrawn.")
    assert "step of its own" in pi.respond(waiting, 1, 400)["detail"]
    assert [len(run["steps"]) for run in pi.pending(experiment)] == [4]
    assert len(pi.runs(experiment)) == len(pi.get(f"{here}export.json")["runs"]) == 4


def test_a_schedule_goes_on_adaptively_once_factors_are_optional(pi):
    experiment = pi.create(factors=list("ABCDE"))
    pi.play(experiment, len, runs=3)
    reply = pi.patch(f"experiments/{experiment}/", {"factors_per_run": [2, 4]})
    assert reply["strategy"] == "adaptive" and "adaptive search" in reply["warnings"][0]
    assert all(2 <= len(run["order"]) <= 4 for run in pi.play(experiment, len, runs=3))


def test_a_total_and_a_hold_withdraw_runs_until_the_bench_acknowledges_it(pi, technician):
    experiment = pi.create(factors=FACTORS, variables=[TWEEN, OIL])
    here, stored = f"experiments/{experiment}/", Experiment.objects.get(pk=experiment)
    runs = [add(pi, experiment, FACTORS, variables={"Tween amount": g, "Oil amount": g}) for g in (1, 2, 4)]
    totals = [{"variables": ["tween amount", "oil amount"], "at_most": 5}]
    assert [run.number for run, _ in would_withdraw(stored, totals=totals)] == [3]
    assert pi.get(here)["progress"]["pending"] == 3

    assert pi.patch(here, {"totals": totals})["totals"][0]["variables"] == ["Tween amount", "Oil amount"]
    held = pi.patch(here, {"variables": [{"name": "Tween amount", "hold": 2}, {"name": "Oil amount"}]})
    assert held["warnings"] == ["Run 1 was withdrawn. Tween amount is now held at 2."]
    acknowledge_withdrawals(technician.user, stored, [runs[0]["id"]])
    assert [run.number for run in unacknowledged_withdrawals(stored)] == [3]
    assert pi.respond(runs[2], 1)["breaks"][0]["type"] == "total"
    assert unacknowledged_withdrawals(stored) == []

    pi.respond(runs[1], 2)
    assert [run["variables"]["Tween amount"] for run in pi.pending(experiment)] == [2]
    released = pi.patch(here, {"variables": [{"name": "Tween amount", "hold": None}, {"name": "Oil amount"}]})
    assert (released["variables"][0]["hold"], released["progress"]["pending"]) == (None, 1)


def test_three_of_six_drugs_are_analysed_predicted_confirmed_and_learnt_from(pi):
    experiment = pi.post("experiments/", {**drugs.SETTINGS, "baseline": ["Drug A", "Drug B", "Drug C"]}, 201)[
        "id"
    ]
    here = f"experiments/{experiment}/"
    while runs := pi.pending(experiment):
        logged = [{"run": run["id"], **drugs.measure(run["steps"], {}, run["number"])} for run in runs]
        pi.post(f"{here}responses/", {"responses": logged}, 201)
    result, analysis = pi.get(here)["result"], pi.get(f"{here}analysis/")
    assert len(result["steps"]) == 3 and result["gain"]["estimate"] > 0
    assert analysis["best_orders"][0]["steps"] and analysis["readings"][0]["steps"] and analysis["choices"]
    [prediction] = pi.post(f"{here}predict/", {"orders": [result["steps"]]})["predictions"]
    assert prediction["steps"] == result["steps"] and prediction["runs"] > 0

    arms = pi.post(f"{here}confirm/", {}, 201)["arms"]
    assert arms[0]["steps"] == result["steps"] and arms[1]["role"] == "baseline"
    assert {run["batch"] for run in pi.play(experiment, drugs.inhibition)} == {5}
    assert pi.get(f"{here}confirmations/")["results"][0]["status"] == "complete"

    sequel = pi.create(factors=drugs.SETTINGS["factors"][:5], optional=["Drug A"], learn_from=[experiment])
    assert pi.pending(sequel)
    pi.patch(f"experiments/{sequel}/", {"optional": []})
    pi.play(sequel, len, runs=2)
    work()
    assert [len(run["order"]) for run in pi.pending(sequel)] == [5]

"""Whole batches, and responses that come before the main one."""

from designs import planning
from designs.models import Experiment
from runs.queries import load_history
from runs.services.plans import store_plan

OVEN = {"name": "Oven", "levels": [20, 40, 60], "per_batch": True}
BATCHES = {"factors": list("ABCD"), "strategy": "adaptive", "batch_size": 3, "whole_batches": True}


def test_a_batch_ends_before_the_next_and_a_repeat_stays_in_it(pi, technician):
    experiment = pi.create(**BATCHES, variables=[OVEN])
    close = f"experiments/{experiment}/close-batch/"
    first, second, third = pi.pending(experiment)
    pi.respond(first, 1)
    pi.post(f"runs/{second['id']}/fail/", {"reason": "Spilled"})
    waiting = pi.pending(experiment)
    assert [run["number"] for run in waiting] == [third["number"], 4]
    assert {(run["batch"], run["variables"]["Oven"]) for run in waiting} == {(1, first["variables"]["Oven"])}

    for _ in range(2):
        technician.post(close, {"batch": 1, "reason": "Out of buffer"})
        assert [run["batch"] for run in pi.pending(experiment)] == [2, 2, 2]
    assert len(pi.events(experiment, "run.withdrawn")) == 2
    assert pi.events(experiment, "run.proposed")[-1]["after"]["batch"] == 2


def test_a_rolling_queue_has_no_batches(pi):
    experiment = pi.create(batch_size=2)
    assert [run["batch"] for run in pi.pending(experiment)] == [None, None]
    pi.post(f"experiments/{experiment}/close-batch/", {}, 400)


def test_a_salvaged_plan_starts_no_batch_beside_a_waiting_run(pi):
    experiment = Experiment.objects.get(pk=pi.create(**BATCHES))
    revision, history = experiment.state.revision, load_history(experiment)
    plan = planning.plan(experiment.problem(), history)
    queued = pi.post(f"experiments/{experiment.pk}/runs/", {"order": list("DCBA")}, 201)
    assert not store_plan(experiment, revision, history, plan, salvage=True)
    assert (pi.pending(experiment.pk), queued["batch"]) == ([queued], None)


def test_making_a_variable_per_batch_leaves_one_value_waiting(pi):
    experiment = pi.create(**BATCHES, variables=[{**OVEN, "per_batch": False}])
    assert len({run["variables"]["Oven"] for run in pi.pending(experiment)}) > 1
    pi.patch(f"experiments/{experiment}/", {"variables": [OVEN]})
    assert len({run["variables"]["Oven"] for run in pi.pending(experiment)}) == 1


def test_a_batch_of_384_is_planned_and_logged_at_once(pi):
    experiment = pi.create(**BATCHES | {"factors": list("ABCDEF"), "batch_size": 384, "max_runs": 384})
    responses = [{"run": run["id"], "value": run["number"]} for run in pi.pending(experiment)]
    assert pi.post(f"experiments/{experiment}/responses/", {"responses": responses}, 201)["created"] == 384


def test_a_quick_response_is_kept_whatever_follows(pi, technician):
    experiment = pi.create(**BATCHES, other_responses=[{"name": "pH"}, {"name": "Foam"}])
    measured, failed, withdrawn = runs = pi.pending(experiment)
    for run in runs:
        assert pi.post(f"runs/{run['id']}/correct/", {"others": {"ph": 6.5}})["status"] == "pending"
    assert pi.events(experiment, "run.updated")[0]["after"] == {"others": {"pH": 6.5}}
    correct = f"runs/{measured['id']}/correct/"
    pi.post(correct, {"value": 1, "reason": "Too early"}, 409)
    pi.post(correct, {"others": {"pH": 7}}, 400)
    technician.post(correct, {"others": {"pH": 7}, "reason": "Not mine"}, 403)
    pi.patch(f"experiments/{experiment}/", {"other_responses": []}, 400)

    technician.respond(measured, 1, 409, others={"pH": 7})
    assert technician.respond(measured, 1, others={"Foam": 2})["others"] == {"pH": 6.5, "Foam": 2}
    pi.post(f"runs/{failed['id']}/fail/", {"reason": "Spilled"})
    pi.post(f"experiments/{experiment}/close-batch/")
    assert [run["others"].get("pH") for run in pi.runs(experiment)] == [6.5, 6.5, 6.5, None]
    assert pi.respond(withdrawn, 2)["others"] == {"pH": 6.5}

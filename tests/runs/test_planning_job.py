"""What happens when the history moves, the planner fails or a worker dies in the middle of a plan."""

from datetime import timedelta

import pytest
from django.utils import timezone

from designs import planning
from runs.jobs import claims
from runs.jobs.tasks import plan_experiment
from runs.models import ExperimentState, Run
from tests.support.cities import ANSWER, SUBSET_ORDERS


@pytest.fixture
def experiment(pi):
    return pi.create()


@pytest.fixture
def while_planning(monkeypatch):
    """Do one of these things during each of the next plans."""

    def install(*actions):
        real, remaining = planning.plan, list(actions)

        def plan(problem, history):
            if remaining:
                remaining.pop(0)()
            return real(problem, history)

        monkeypatch.setattr(planning, "plan", plan)

    return install


def let_leases_run_out():
    ExperimentState.objects.update(busy_until=timezone.now())


def pending_orders():
    return list(Run.objects.filter(status="pending").values_list("order", flat=True))


def adding(api, experiment, order):
    return lambda: api.post(f"experiments/{experiment}/runs/", {"order": order, "value": 1}, 201)


def test_a_task_that_runs_twice_does_no_harm(experiment):
    plan_experiment(experiment)
    plan_experiment(experiment)
    assert pending_orders() == SUBSET_ORDERS[:1]


def test_two_workers_at_once_double_no_run(experiment, while_planning):
    while_planning(lambda: (let_leases_run_out(), plan_experiment(experiment)))
    plan_experiment(experiment)
    assert pending_orders() == SUBSET_ORDERS[:1]


def test_a_plan_is_dropped_if_the_history_moved(pi, experiment, while_planning):
    while_planning(adding(pi, experiment, SUBSET_ORDERS[0]))
    plan_experiment(experiment)
    assert pending_orders() == SUBSET_ORDERS[1:2]


def test_a_stop_during_a_plan_wins(pi, experiment, while_planning):
    while_planning(lambda: pi.post(f"experiments/{experiment}/stop/"))
    assert pi.next(experiment)["state"] == "finished"
    assert pending_orders() == []


def test_a_stream_of_writes_does_not_starve_the_lab(pi, experiment, while_planning):
    while_planning(*[adding(pi, experiment, ANSWER)] * 10)
    plan_experiment(experiment)
    ExperimentState.objects.update(waiting_since=timezone.now() - timedelta(seconds=6))
    step = pi.get(f"experiments/{experiment}/next/")
    assert (step["state"], [run["order"] for run in step["runs"]]) == ("ready", SUBSET_ORDERS[:1])


def test_a_salvaged_plan_skips_what_was_measured_meanwhile(pi, experiment, while_planning):
    while_planning(adding(pi, experiment, ANSWER), adding(pi, experiment, SUBSET_ORDERS[0]))
    plan_experiment(experiment)
    assert pending_orders() == []


def test_no_plan_is_salvaged_across_a_change_of_settings(pi, experiment, while_planning):
    while_planning(
        adding(pi, experiment, ANSWER), lambda: pi.patch(f"experiments/{experiment}/", {"max_runs": 99})
    )
    plan_experiment(experiment)
    assert pending_orders() == []


def test_a_plan_that_keeps_failing_is_shown_and_resume_tries_again(pi, experiment, while_planning):
    while_planning(*[lambda: 1 / 0] * claims.MAX_FAILURES)
    for _ in range(claims.MAX_FAILURES):
        assert pi.get(f"experiments/{experiment}/next/")["state"] == "planning"
        plan_experiment(experiment)
        let_leases_run_out()
    step = pi.next(experiment)
    assert (step["state"], step["cause"]) == ("error", "ZeroDivisionError: division by zero")
    pi.post(f"experiments/{experiment}/resume/")
    assert pi.next(experiment)["state"] == "ready"


def test_a_dead_workers_job_is_taken_over_when_its_lease_ends(pi, experiment):
    assert claims.claim(ExperimentState.objects.all())
    assert pi.next(experiment)["state"] == "planning"
    let_leases_run_out()
    assert pi.next(experiment)["state"] == "ready"


def test_a_plan_that_kills_every_worker_is_given_up(pi, experiment):
    for _ in range(claims.MAX_ATTEMPTS):
        assert claims.claim(ExperimentState.objects.all())
        let_leases_run_out()
    assert "never ended" in pi.next(experiment)["cause"]

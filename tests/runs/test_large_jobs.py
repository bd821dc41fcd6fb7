"""Large jobs take turns, each in a process of its own, and small ones pass them."""

import math
import os
import subprocess
import sys
import threading

import psutil
import pytest

from designs import planning
from runs.jobs import sizes, tasks
from runs.jobs.child import ChildFailed, in_child
from runs.models import ExperimentState
from tests.support.cities import ANSWER
from tests.support.servers import ROOT, wait_for


def test_large_jobs_take_turns_and_small_ones_pass_them(pi, monkeypatch):
    first, second, small = (pi.create() for _ in range(3))
    ExperimentState.objects.exclude(pk=small).update(measured=1990)
    started, release = [], threading.Event()

    def job(experiment):
        started.append(experiment)
        if experiment == first:
            release.wait(60)

    monkeypatch.setattr(tasks, "plan_experiment", job)
    monkeypatch.setattr(tasks, "analyse_experiment", job)
    monkeypatch.setattr("runs.jobs.lanes.close_old_connections", lambda: None)
    tasks.plan_task(first)
    wait_for(lambda: started)
    tasks.analyse_task(second)
    tasks.plan_task(small)
    assert started == [first, small]
    release.set()
    wait_for(lambda: started == [first, small, second])


def test_an_experiment_that_outgrows_its_lane_during_a_plan_leaves_it(pi, monkeypatch):
    experiment, plan, plans = pi.create(), planning.plan, []

    def growing(*arguments):
        plans.append(pi.post(f"experiments/{experiment}/runs/", {"order": ANSWER, "value": 1}, 201))
        return plan(*arguments)

    monkeypatch.setattr(sizes, "SMALL_RUNS", 0)
    monkeypatch.setattr(planning, "plan", growing)
    tasks.plan_experiment(experiment)
    assert len(plans) == 1 and ExperimentState.objects.get().waiting


def test_a_child_gives_the_same_plan():
    problem = planning.Problem(tuple(map(planning.Factor, "ABCDE")), strategy="adaptive")
    assert in_child(planning.plan, problem, planning.History()) == planning.plan(problem, planning.History())


def test_a_childs_failure_or_death_is_named():
    with pytest.raises(ChildFailed, match="ValueError"):
        in_child(math.sqrt, -1)
    with pytest.raises(ChildFailed, match=r"status 9.*memory"):
        in_child(os._exit, 9)


def test_a_child_ends_with_its_parent():
    script = "import time; from runs.jobs.child import in_child; in_child(time.sleep, 100)"
    with subprocess.Popen([sys.executable, "-c", script], cwd=ROOT) as parent:
        [child] = wait_for(psutil.Process(parent.pid).children)
        wait_for(lambda: child.num_threads() > 1)
        parent.kill()
    wait_for(lambda: not child.is_running() or child.status() == psutil.STATUS_ZOMBIE, timeout=30)

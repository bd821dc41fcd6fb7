"""What every strategy promises the service."""

import json
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, replace

import numpy as np
import pytest

from benchmarks.planner.driver import finish, rounds
from benchmarks.planner.labs import plain_factors, steps
from designs.planning import (
    History,
    Observation,
    Problem,
    analyse,
    check,
    default_budget,
    forecast,
    plan,
    predict,
)

STRATEGIES = {
    "schedule": {"strategy": "pivot_partition", "refine": False},
    "refined": {"strategy": "pivot_partition"},
    "adaptive": {"strategy": "adaptive"},
    "fixed": {"strategy": "fixed_design"},
}


@pytest.fixture(params=STRATEGIES)
def make(request):
    def make(size=5, **settings):
        problem = Problem(plain_factors(size), **{**STRATEGIES[request.param], "max_runs": 14, **settings})
        check(problem)
        return problem

    return make


def lab(problem, scale=1.0, noise=0.0):
    rng = np.random.default_rng(7)
    respond = steps(rng.random((problem.size, problem.size)), closed=problem.shape == "cycle")
    return lambda order: scale * float(respond(np.array([order]))[0] + noise * rng.standard_normal())


def assert_plain(value):
    """Only finite numbers and built-in types, which numpy's float64 passes for in `json.dumps`."""
    if isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            assert_plain(item)
    else:
        assert type(value) in (str, int, float, bool, type(None))
        json.dumps(value, allow_nan=False)


def assert_sound(problem, history, step):
    assert_plain(asdict(step))
    assert (step.basis == "in_progress") == bool(step.proposals or history.pending)
    assert len(step.proposals) <= max(0, problem.batch_size - len(history.pending))
    allowance = problem.replicates if problem.strategy == "fixed_design" else 0
    assert len(step.proposals) <= max(0, problem.max_runs + allowance - history.spent)
    seen = {*history.responses(problem), *map(problem.canonical, history.pending)}
    for proposal in step.proposals:
        key = problem.canonical(proposal.order)
        assert len(set(proposal.order)) == len(proposal.order)
        assert len(proposal.order) == problem.size or problem.strategy == "pivot_partition"
        assert proposal.replicate == (key in seen)
        assert key not in map(problem.canonical, history.ruled_out)
        assert proposal.reason
        seen.add(key)
    if step.best:
        values = history.responses(problem)[problem.canonical(step.best.order)]
        assert len(step.best.order) == problem.size
        assert step.best.observed == pytest.approx(np.mean(values))
        if step.best.interval:
            assert step.best.interval[0] <= step.best.estimate <= step.best.interval[1]


def run_soundly(problem, measure, history=None):
    for history, step in rounds(problem, measure, history):  # noqa: B020
        assert_sound(problem, history, step)
    assert step.best
    assert_plain(asdict(analyse(problem, history)))
    return history, step


@pytest.mark.parametrize("shape", ["path", "cycle"])
@pytest.mark.parametrize(
    "goal",
    [{"goal": "minimize"}, {"goal": "maximize"}, {"goal": "target", "target": 2.2}],
    ids=lambda g: g["goal"],
)
def test_an_exact_lab_is_given_the_best_order_that_it_measured(make, shape, goal):
    problem = make(shape=shape, noise_sd=0, batch_size=4, **goal)
    history, step = run_soundly(problem, lab(problem))
    losses = [problem.loss(run.value, 5) for run in history.measured if len(run.order) == 5]
    assert problem.loss(step.best.observed, 5) == min(losses)


@pytest.mark.parametrize("shape", ["path", "cycle"])
@pytest.mark.parametrize("noise", [0, 0.3])
def test_three_factors_and_a_batch_larger_than_the_orders_left(make, shape, noise):
    problem = make(3, shape=shape, batch_size=96, max_runs=40)
    run_soundly(problem, lab(problem, noise=noise))


@pytest.mark.parametrize("value", [0.0, 5.0, 1e100])
def test_constant_responses(make, value):
    problem = make(batch_size=5)
    _, step = run_soundly(problem, lambda order: value)
    assert step.best.estimate == pytest.approx(value, abs=1e-50)


@pytest.mark.parametrize("scale", [2.0**-30, 2.0**40])
def test_the_unit_of_the_response_changes_nothing(make, scale):
    problem = make(batch_size=5)
    history, step = run_soundly(problem, lab(problem, scale, noise=0.05))
    usual_history, usual = finish(problem, lab(problem, noise=0.05))
    assert [run.order for run in history.measured] == [run.order for run in usual_history.measured]
    assert step.best.estimate == pytest.approx(usual.best.estimate * scale)


@pytest.mark.parametrize("wild", [1e100, -1e12])
def test_one_wild_value(make, wild):
    problem = make(batch_size=3)
    run_soundly(problem, lab(problem), History((Observation((4, 2, 0, 1, 3), wild),)))


def test_replicates_run_each_order_that_many_times(make):
    problem = make(replicates=2, max_runs=24, batch_size=5)
    history, _ = run_soundly(problem, lab(problem, noise=0.1))
    assert min(Counter(run.order for run in history.measured).values()) >= 2


def test_pending_runs_are_not_offered_again_and_keep_the_experiment_open(make):
    problem = make(batch_size=3)
    measure, history = lab(problem), History()
    while (step := plan(problem, history)).basis == "in_progress":
        assert_sound(problem, history, step)
        *waiting, latest = history.pending + tuple(proposal.order for proposal in step.proposals)
        history = History((*history.measured, Observation(latest, measure(latest))), tuple(waiting))
    assert not history.pending
    assert step.best


def test_a_ruled_out_order_never_returns(make):
    problem = make(batch_size=4)
    usual, _ = finish(problem, lab(problem))
    ruled_out = (usual.measured[0].order, usual.measured[-1].order)
    history, step = finish(problem, lab(problem), History(ruled_out=ruled_out))
    assert step.basis != "in_progress"
    assert not {run.order for run in history.measured} & set(ruled_out)


def test_more_runs_than_the_budget(make):
    problem = make()
    measure = lab(problem, noise=0.1)
    orders = [tuple(np.random.default_rng(seed % 17).permutation(5).tolist()) for seed in range(25)]
    history = History(tuple(Observation(order, measure(order)) for order in orders))
    step = plan(problem, history)
    assert_sound(problem, history, step)
    assert step.best
    assert not step.proposals
    assert_plain([asdict(prediction) for prediction in predict(problem, history, orders)])


def test_the_same_seed_and_history_give_the_same_plan_in_any_thread(make):
    problem = make(7, seed=-(2**70), max_runs=20, batch_size=6)
    cases = list(rounds(problem, lab(problem, noise=0.1)))
    with ThreadPoolExecutor(3) as pool:
        again = pool.map(lambda case: plan(problem, case[0]), reversed(cases))
    assert list(again) == [step for _, step in reversed(cases)]


def test_fifty_factors(make):
    problem = make(50, batch_size=20, max_runs=2000 if make().strategy == "pivot_partition" else 40)
    problem = replace(problem, max_runs=min(problem.max_runs, 400))
    measure = lab(problem)
    history = History()
    for _ in range(2):
        step = plan(problem, history)
        assert_sound(problem, history, step)
        assert len(step.proposals) == 20
        history = History(
            history.measured + tuple(Observation(p.order, measure(p.order)) for p in step.proposals)
        )


@pytest.mark.parametrize("size", [3, 10, 50])
def test_the_default_budget_holds_the_forecast(make, size):
    problem = make(size, max_runs=2000)
    problem = replace(problem, max_runs=default_budget(problem))
    check(problem)
    runs = forecast(problem)
    on_top = runs["confirm"] if problem.strategy == "fixed_design" else 0
    assert 0 < sum(runs.values()) <= min(2000, problem.max_runs + on_top)

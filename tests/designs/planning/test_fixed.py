from collections import Counter
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

from benchmarks.planner.driver import finish
from benchmarks.planner.labs import Lab, all_orders, plain_factors
from designs.planning import (
    Constraint,
    History,
    Observation,
    Problem,
    analyse,
    design_efficiency,
    forecast,
    plan,
)
from designs.planning.fixed.efficiency import efficiency, model_matrix
from designs.planning.space import Space


def fixed(size, runs, **settings):
    return Problem(
        plain_factors(size), strategy="fixed_design", max_runs=runs, **{"batch_size": 96, **settings}
    )


def unconstrained_efficiency(orders, model, shape):
    return efficiency(Space(orders.shape[1], shape, ()), orders, model)


def proposed(problem, history=None):
    return [proposal.order for proposal in plan(problem, history or History()).proposals]


def measured(orders):
    return History(tuple(Observation(order, float(order.index(0))) for order in orders))


@pytest.mark.parametrize("size", [4, 5])
@pytest.mark.parametrize("seed", range(3))
def test_twelve_runs_are_fully_efficient_for_four_and_five_factors(size, seed):
    problem = fixed(size, 12, seed=seed)
    pairs = size * (size - 1) // 2
    matrix = model_matrix(np.array(proposed(problem)), "pwo", "path")
    assert matrix.shape == (12, pairs + 1)
    assert np.linalg.det(matrix.T @ matrix / 12) == pytest.approx((size + 1) ** (size - 1) / 3**pairs)
    assert design_efficiency(problem) == 1


@pytest.mark.parametrize("model", ["pwo", "adjacency", "position"])
@pytest.mark.parametrize("shape", ["path", "cycle"])
@pytest.mark.parametrize("size", [3, 4, 6])
def test_efficiency_is_measured_against_all_orders(model, shape, size):
    everything = all_orders(size)
    some = np.vstack([everything, everything[:3]])
    full, part = (model_matrix(orders, model, shape) for orders in (everything, some))
    ratio = np.linalg.det(part.T @ part / len(part)) / np.linalg.det(full.T @ full / len(full))
    assert unconstrained_efficiency(everything, model, shape) == pytest.approx(1)
    assert unconstrained_efficiency(some, model, shape) == pytest.approx(ratio ** (1 / full.shape[1]))


@pytest.mark.parametrize("model", ["pwo", "adjacency", "position"])
def test_a_design_beats_the_best_of_many_random_ones(model):
    rng = np.random.default_rng(0)
    random = max(unconstrained_efficiency(rng.choice(all_orders(7), 60), model, "path") for _ in range(50))
    assert design_efficiency(fixed(7, 60, model=model)) > random + 0.1


def test_efficiency_is_zero_with_too_few_runs_and_absent_where_it_is_slow_or_meaningless():
    assert design_efficiency(fixed(5, 10)) == 0
    assert design_efficiency(fixed(50, 2000)) is None
    assert design_efficiency(replace(fixed(5, 12), strategy="adaptive")) is None


def test_the_design_is_the_same_in_any_batches_and_its_run_order_depends_on_the_seed():
    one_by_one, _ = finish(fixed(4, 24, batch_size=1), lambda order: order.index(0))
    design = proposed(fixed(4, 24))
    assert [run.order for run in one_by_one.measured[:24]] == design
    assert sorted(design) == list(permutations(range(4))) != design
    assert proposed(fixed(4, 24, seed=1)) != design


def test_the_predicted_best_is_confirmed_on_top_of_the_design():
    problem, lab = fixed(5, 12, noise_sd=0), Lab("precedence", 5, seed=1)
    history, step = finish(problem, lab.measure)
    assert forecast(problem) == {"design": 12, "confirm": 1}
    (confirmation,) = plan(problem, History(history.measured[:12])).proposals
    assert (confirmation.stage, confirmation.replicate) == ("confirm", False)
    assert (len(history.measured), step.basis) == (13, "schedule")
    assert lab.regret(step.best.order) == pytest.approx(0)
    assert analyse(problem, History(history.measured[:12])).d_efficiency == 1


def test_the_confirmation_waits_for_the_whole_design():
    problem = fixed(5, 12)
    *done, last = proposed(problem)
    assert proposed(problem, replace(measured(done), pending=(last,))) == []


def test_no_experiment_goes_beyond_two_thousand_runs():
    assert forecast(fixed(8, 2000, replicates=2)) == {"design": 1998, "confirm": 2}


def test_earlier_results_count_towards_the_design():
    problem = fixed(5, 16)
    earlier = [(0, 1, 2, 3, 4), (4, 3, 1, 2, 0), (2, 0, 4, 1, 3)]
    rest = proposed(problem, measured(earlier))
    assert len({*earlier, *rest}) == 3 + len(rest) == 16
    assert unconstrained_efficiency(np.array(earlier + rest), "pwo", "path") > 0.93


def test_more_budget_adds_to_what_was_run():
    history, _ = finish(fixed(5, 12), lambda order: order.index(0))
    more = proposed(fixed(5, 24), history)
    assert len(more) == 11
    assert (
        unconstrained_efficiency(np.array([run.order for run in history.measured] + more), "pwo", "path")
        > 0.97
    )


def test_a_ruled_out_order_is_replaced():
    problem = fixed(5, 14)
    lost, *others = proposed(problem)
    (replacement,) = proposed(problem, History(pending=tuple(others), ruled_out=(lost,)))
    assert replacement not in [lost, *others]
    assert unconstrained_efficiency(np.array([*others, replacement]), "pwo", "path") > 0.9


def test_more_runs_than_orders_repeats_them_evenly():
    assert sorted(Counter(proposed(fixed(3, 14))).values()) == [2, 2, 2, 2, 3, 3]


def test_efficiency_under_constraints_is_against_the_allowed_orders():
    first = (Constraint("first", (0,)),)
    assert design_efficiency(fixed(5, 7, constraints=first)) == pytest.approx(design_efficiency(fixed(4, 7)))
    assert 0.8 < design_efficiency(fixed(9, 50, constraints=first)) < 1

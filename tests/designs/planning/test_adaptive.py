from dataclasses import replace

import numpy as np
import pytest

from benchmarks.planner import peers
from benchmarks.planner.cases import road_map, shortest_path, tour_lab
from benchmarks.planner.driver import finish, rounds
from benchmarks.planner.labs import FAMILIES, Lab, all_orders, distances, plain_factors, steps
from benchmarks.planner.regret import curve
from designs.planning import Factor, History, Observation, Problem, plan
from designs.planning.arrays import as_tuples
from tests.designs.planning.rates import holds_for
from tests.support.cities import ANSWER, FACTORS, distance


def adaptive(size, **settings):
    return Problem(plain_factors(size), **{"strategy": "adaptive", "max_runs": 60, **settings})


def history_of(lab, count):
    orders = as_tuples(np.random.default_rng(0).choice(all_orders(lab.size), count, replace=False))
    return History(tuple(Observation(order, lab.measure(order)) for order in orders))


def test_the_planner_beats_random_orders_on_every_family():
    for family in FAMILIES:
        ours, random = (
            np.mean(
                [curve(method, Lab(family, 6, seed, noisy=seed % 2 == 0), 24)[-1] for seed in range(1, 5)]
            )
            for method in (peers.planner, peers.random_orders)
        )
        assert ours < random / 2, family


@pytest.mark.parametrize("family", ["route", "precedence"])
def test_an_exact_lab_converges_on_the_optimum_without_repeating_a_run(family):
    right = 0
    for seed in range(8):
        lab = Lab(family, 7, seed)
        history, step = finish(adaptive(7, noise_sd=0), lab.measure)
        assert step.basis == "converged" and step.chance_better < 0.03
        assert len({run.order for run in history.measured}) == len(history.measured) < 35
        right += lab.truth(step.best.order) - lab.truths.min() <= step.tolerance
    assert right >= 7


def test_a_noisy_leader_is_confirmed_before_converged():
    converged = right = 0
    for seed in range(8):
        lab = Lab("precedence", 5, seed, noisy=True)
        history, step = finish(adaptive(5, batch_size=3), lab.measure)
        if step.basis == "converged":
            assert [run.order for run in history.measured].count(step.best.order) >= 2
            converged += 1
        right += lab.truth(step.best.order) - lab.truths.min() <= step.tolerance
    assert converged >= 5 and right >= 6, "over many seeds, the rates are about 90% and 85%"


@holds_for(7, of=10)
def test_a_lucky_reading_does_not_win(seed):
    lab = Lab("precedence", 5, seed=seed, noisy=True)
    history = history_of(lab, 40)
    fifth = sorted(history.measured, key=lambda run: lab.truth(run.order))[4]
    lucky = Observation(fifth.order, min(run.value for run in history.measured) - 0.01)
    history = History(tuple(lucky if run is fifth else run for run in history.measured))
    assert plan(adaptive(5), history).best.order != lucky.order


def test_a_reading_too_good_to_be_true_is_repeated_and_then_outvoted():
    lab = Lab("route", 6, seed=0)
    typo = Observation((0, 1, 2, 3, 4, 5), lab.truth((0, 1, 2, 3, 4, 5)) / 100 - 20)
    history = History((*history_of(lab, 12).measured, typo))
    step = plan(adaptive(6), history)
    assert [(proposal.order, proposal.replicate) for proposal in step.proposals] == [(typo.order, True)]
    assert "typo" in step.warnings[0]
    _, last = finish(adaptive(6), lab.measure, history)
    assert lab.regret(last.best.order) == pytest.approx(0)


def test_an_astonishing_reading_that_repeats_wins():
    lab = Lab("route", 6, seed=0)
    needle = Observation((0, 1, 2, 3, 4, 5), -50.0)
    step = plan(adaptive(6), History((*history_of(lab, 25).measured, needle, needle)))
    assert step.best.order == needle.order
    assert not step.warnings


def test_more_budget_or_less_tolerance_reopens():
    lab = Lab("position", 6, seed=0)
    history, step = finish(adaptive(6, max_runs=10, noise_sd=0), lab.measure)
    assert step.basis == "budget"
    assert plan(adaptive(6, max_runs=11, noise_sd=0), history).proposals
    assert plan(adaptive(6, noise_sd=0, tolerance=100), history).basis == "converged"
    assert plan(adaptive(6, noise_sd=0, tolerance=0.01), history).proposals


def test_without_stop_early_the_whole_budget_is_spent():
    lab = Lab("route", 5, seed=0)
    early, _ = finish(adaptive(5, max_runs=30, noise_sd=0, batch_size=3), lab.measure)
    late, _ = finish(adaptive(5, max_runs=30, noise_sd=0, batch_size=3, stop_early=False), lab.measure)
    assert len(early.measured) < len(late.measured) == 30


def test_few_orders_end_in_exhaustive():
    history, step = finish(adaptive(3, noise_sd=0), Lab("position", 3, seed=0).measure)
    assert (len(history.measured), step.basis, step.chance_better) == (6, "exhaustive", 0)


def test_identical_responses_converge_in_the_end():
    history, step = finish(adaptive(6, batch_size=4), lambda order: 7.0)
    assert step.basis == "converged"
    assert len(history.measured) < 30


@pytest.mark.parametrize(("noise_sd", "basis"), [(None, "budget"), (0, "converged")])
def test_nothing_but_zeros_settles_only_an_exact_lab(noise_sd, basis):
    assert (
        finish(adaptive(6, batch_size=6, max_runs=30, noise_sd=noise_sd), lambda order: 0.0)[1].basis == basis
    )


def test_maximising_and_aiming_for_a_target():
    lab = Lab("precedence", 7, seed=0)
    _, step = finish(adaptive(7, goal="maximize", noise_sd=0, batch_size=2), lab.measure)
    assert step.best.observed == pytest.approx(lab.truths.max())
    target = float(np.quantile(lab.truths, 0.03))
    _, step = finish(adaptive(7, goal="target", target=target, noise_sd=0, tolerance=0.05), lab.measure)
    assert step.basis == "converged"
    assert step.best.observed == pytest.approx(target, abs=0.05)


def test_a_loop():
    costs = distances(np.random.default_rng(0).random((8, 2)))
    _, step = finish(adaptive(8, shape="cycle", noise_sd=0), tour_lab(costs, closed=True))
    assert step.best.observed == pytest.approx(
        steps(costs, closed=True)(all_orders(8)).min(), abs=step.tolerance
    )


def test_earlier_results_count_towards_the_first_design():
    lab = Lab("route", 6, seed=0)
    assert plan(adaptive(6), history_of(lab, 2)).proposals[0].stage == "initial"
    assert plan(adaptive(6), history_of(lab, 6)).proposals[0].stage == "adaptive"


def test_a_full_plate_holds_different_orders_that_avoid_the_pending_ones():
    history = history_of(Lab("position", 8, seed=0), 20)
    problem = adaptive(8, batch_size=96, max_runs=300, noise_sd=0)
    pending = tuple(proposal.order for proposal in plan(replace(problem, batch_size=6), history).proposals)
    plate = [proposal.order for proposal in plan(problem, replace(history, pending=pending)).proposals]
    assert len({*plate, *pending}) == 96


def test_properties_save_runs():
    factors, costs = road_map(0)
    problem = Problem(factors, strategy="adaptive", max_runs=14, batch_size=2)
    informed, blind = (
        finish(replace(problem, factors=given), tour_lab(costs))[1].best.observed
        for given in (factors, plain_factors(10))
    )
    assert informed < 1.1 * shortest_path(costs) < blind


def test_refining_reaches_the_optimum_that_the_schedule_misses():
    missed = reached = warned = 0
    for seed in range(6):
        factors, costs = road_map(seed)
        plans = [step for _, step in rounds(Problem(factors, max_runs=45), tour_lab(costs))]
        scheduled = next(step for step in plans if step.proposals[0].stage == "refine")
        shortest = shortest_path(costs)
        missed += scheduled.best.observed > shortest + 0.01
        reached += plans[-1].best.observed == pytest.approx(shortest)
        warned += bool(plans[-1].warnings)
    assert missed >= 3 and reached >= 5 and warned <= 1


def test_refining_keeps_the_ten_cities_answer():
    problem = Problem(tuple(Factor(f["name"], f["properties"]) for f in FACTORS), max_runs=60)
    _, step = finish(problem, lambda order: distance(problem.names(order)))
    assert step.basis == "converged"
    assert problem.names(step.best.order) in (list(ANSWER), list(ANSWER)[::-1])


def test_full_runs_overrule_partial_runs_that_mislead():
    lab, misleading = Lab("precedence", 7, seed=0), Lab("route", 7, seed=0)
    problem = Problem(plain_factors(7), max_runs=50)
    _, step = finish(problem, lambda order: (lab if len(order) == 7 else misleading).measure(order))
    assert lab.regret(step.best.order) == pytest.approx(0)
    assert "contradict" in step.warnings[-1]


def test_a_schedule_that_a_void_reopens_goes_before_refining():
    factors, costs = road_map(0)
    problem = Problem(factors, max_runs=30)
    history, _ = finish(problem, tour_lab(costs))
    (proposal,) = plan(problem, History(history.measured[1:])).proposals
    assert (proposal.order, proposal.stage) == (history.measured[0].order, "left")

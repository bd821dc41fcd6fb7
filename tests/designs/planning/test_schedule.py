import random
from collections import Counter
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from designs.planning import Factor, History, Observation, Problem, plan
from designs.planning.schedule import Schedule, runs_by_stage
from tests.support.cities import ANSWER, FACTORS, cities, distance


def ten(**settings):
    return Problem(tuple(Factor(f["name"], f["properties"]) for f in FACTORS), refine=False, **settings)


def lettered(size, **settings):
    return Problem(tuple(Factor(f"F{index}") for index in range(size)), refine=False, **settings)


def play(problem, lab, ruled_out=()):
    """All the proposals, and the last plan."""
    measured, proposals = [], []
    while (outcome := plan(problem, History(tuple(measured), ruled_out=ruled_out))).proposals:
        proposals += outcome.proposals
        measured += [Observation(proposal.order, lab(proposal.order)) for proposal in outcome.proposals]
    return proposals, outcome


def in_stage(proposals, stage):
    return [proposal.order for proposal in proposals if proposal.stage == stage]


def test_the_worked_example_stage_by_stage():
    problem = ten()
    proposals, outcome = play(problem, lambda order: distance(problem.names(order)))
    for stage, runs, best, response in [
        ("left", 12, "3-4-6-10-9", 2818.79),
        ("right", 3, "1-7-2-8", 1708.44),
        ("insert_left", 6, "5-3-4-6-10-9", 3438.87),
        ("insert_right", 5, "1-7-2-8-5", 1968.68),
        ("confirm", 1, "9-10-6-4-3-5-8-2-7-1", 5407.55),
    ]:
        orders = [problem.names(order) for order in in_stage(proposals, stage)]
        assert (len(orders), min(orders, key=distance), min(map(distance, orders))) == (
            runs,
            cities(best),
            response,
        )
    assert (problem.names(outcome.best.order), outcome.basis) == (ANSWER, "schedule")


def test_maximizing_mirrors_minimizing():
    problem = ten(goal="maximize")
    _, outcome = play(problem, lambda order: -distance(problem.names(order)))
    assert problem.names(outcome.best.order) == ANSWER


def test_a_partial_run_is_compared_with_its_share_of_the_target():
    problem = ten(goal="target", target=9000)
    proposals, _ = play(problem, lambda order: distance(problem.names(order)))
    # Four steps of nine objective at 4000, and Table 4's nearest is 4115.82.
    assert problem.names(in_stage(proposals, "insert_left")[0]) == cities("5-3-6-4-9-10")


def test_equal_responses_go_to_the_earlier_place():
    _, outcome = play(lettered(9), lambda order: 1.0)
    assert outcome.best.order == (3, 2, 1, 0, 4, 5, 6, 7, 8)


def test_the_join_uses_an_end_even_if_the_pivot_does_best_in_the_middle():
    values = {(2, 0, 1): 5, (0, 2, 1): 0, (0, 1, 2): 4, (2, 3, 4): 9, (3, 2, 4): 0, (3, 4, 2): 8}
    _, outcome = play(lettered(5), lambda order: values.get(order, 1))
    assert outcome.best.order == (0, 1, 2, 4, 3)


def test_a_cycle_has_k_insertions_and_is_rotated_to_the_joint():
    best = {(0, 3, 1, 2), (4, 5, 3, 6)}
    proposals, outcome = play(lettered(7, shape="cycle"), lambda order: 0 if order in best else 1)
    assert in_stage(proposals, "insert_left") == [(3, 0, 1, 2), (0, 3, 1, 2), (0, 1, 3, 2)]
    assert outcome.best.order == (1, 2, 0, 3, 6, 4, 5)


def test_a_rotation_of_a_measured_loop_is_not_asked_for():
    history = History((Observation((1, 2, 0), 1.0),))
    assert plan(lettered(7, shape="cycle"), history).proposals[0].stage == "right"
    assert plan(lettered(7), history).proposals[0].stage == "left"


def test_replicates_are_labelled_and_compared_by_their_mean():
    readings = {(0, 1, 2, 3): [0, 10], (0, 1, 3, 2): [4, 4]}
    proposals, _ = play(lettered(9, replicates=2), lambda order: (readings.get(order) or [9]).pop())
    assert [proposal.replicate for proposal in proposals[:4]] == [False, True, False, True]
    assert in_stage(proposals, "insert_left")[0] == (4, 0, 1, 3, 2)


def test_an_empty_side_is_skipped():
    proposals, outcome = play(lettered(4, pivot=0), lambda order: order[0])
    assert Counter(proposal.stage for proposal in proposals) == {"right": 1, "insert_right": 4}
    assert (outcome.best.order, outcome.basis) == ((0, 1, 2, 3), "schedule")


def test_a_large_side_is_ordered_by_the_same_steps():
    _, outcome = play(lettered(27), lambda order: sum(abs(a - b) for a, b in pairwise(order)))
    assert outcome.best.order == tuple(range(27))
    assert runs_by_stage(lettered(13))["left"] == 1 + 3 + 4  # sides of two and three, and their insertions


def test_the_schedule_ends_even_if_every_order_is_ruled_out():
    problem = lettered(7)
    everything = tuple(step.order for step in Schedule(problem, History()).steps)
    proposals, outcome = play(problem, lambda order: 0, ruled_out=everything)
    assert (proposals, outcome.best, outcome.basis) == ([], None, "schedule")


@pytest.mark.parametrize("shape", ["path", "cycle"])
@given(size=st.integers(3, 24), max_side=st.integers(2, 5), batch=st.integers(8, 96), seed=st.integers(0, 99))
def test_any_lab_takes_the_forecast_runs_and_ends_on_a_full_order(shape, size, max_side, batch, seed):
    problem, noise = lettered(size, shape=shape, max_side=max_side, batch_size=batch), random.Random(seed)
    proposals, outcome = play(problem, lambda order: noise.random())
    assert Counter(proposal.stage for proposal in proposals) == +Counter(runs_by_stage(problem))
    assert len({problem.canonical(proposal.order) for proposal in proposals}) == len(proposals)
    assert sorted(outcome.best.order) == list(range(size))

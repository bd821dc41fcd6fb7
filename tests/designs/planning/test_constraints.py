from dataclasses import replace
from itertools import combinations, pairwise, permutations

import numpy as np
import pytest

from benchmarks.planner.driver import finish
from benchmarks.planner.labs import position
from designs.planning import (
    Constraint,
    Factor,
    History,
    Observation,
    Problem,
    ProblemError,
    analyse,
    check,
    plan,
)
from designs.planning.arrays import as_tuples
from designs.planning.space import space_of


def constrained(size, *rules, **settings):
    factors = tuple(Factor(chr(ord("A") + index) if index < 26 else f"F{index}") for index in range(size))
    constraints = tuple(Constraint(kind, tuple(bound)) for kind, *bound in rules)
    return Problem(factors, **{"strategy": "adaptive", "constraints": constraints, **settings})


def keeps(problem, order):
    """The rules again, as simply as they can be put."""
    neighbours = list(pairwise(order))
    touching = neighbours + [(order[-1], order[0])] * (problem.shape == "cycle")
    rules = {
        "before": lambda a, b: order.index(a) < order.index(b),
        "next": lambda a, b: (a, b) in neighbours,
        "apart": lambda a, b: (a, b) not in touching and (b, a) not in touching,
        "first": lambda a: order[0] == a,
        "last": lambda a: order[-1] == a,
    }
    return all(rules[constraint.type](*constraint.factors) for constraint in problem.constraints)


def refusal(problem):
    with pytest.raises(ProblemError) as caught:
        check(problem)
    assert caught.value.field == "constraints"
    return str(caught.value)


@pytest.mark.parametrize("shape", ["path", "cycle"])
def test_random_constraints_agree_with_trying_every_order(shape):
    rng = np.random.default_rng(0)
    refused = 0
    for _ in range(300):
        size = int(rng.integers(3, 7))
        kinds = rng.choice(
            ["before", "before", "next", "apart", "apart", "first", "last"], rng.integers(1, 6)
        )
        rules = [
            (str(k), *rng.permutation(size)[: 1 if k in ("first", "last") else 2].tolist()) for k in kinds
        ]
        problem = constrained(size, *rules, shape=shape)
        allowed = {problem.canonical(order) for order in permutations(range(size)) if keeps(problem, order)}
        if not allowed:
            refused += 1
            assert "conflict" in refusal(problem)
            continue
        check(problem)
        listed = as_tuples(space_of(problem).enumerated)
        assert sorted(map(problem.canonical, listed)) == sorted(allowed)
        assert all(keeps(problem, order) for order in listed)
    assert 50 < refused < 250


@pytest.mark.parametrize(
    ("rules", "named"),
    [
        ([("before", 0, 1), ("before", 1, 2), ("before", 2, 0)], "A before B; B before C; C before A"),
        ([("first", 0), ("first", 1)], "A first; B first"),
        ([("next", 0, 1), ("apart", 1, 0)], "B directly after A; B apart from A"),
        ([("next", 0, 1), ("before", 0, 2), ("before", 2, 1)], "B directly after A; A before C; C before B"),
        ([("last", 0), ("before", 0, 3)], "A last; A before D"),
    ],
)
def test_a_conflict_is_named_without_the_bystanders(rules, named):
    bystanders = [("before", index, index + 1) for index in range(10, 49)] + [("apart", 5, 6)]
    assert f": {named}." in refusal(constrained(50, *bystanders[:20], *rules, *bystanders[20:]))


def test_a_factor_apart_from_all_others_is_a_conflict_even_among_fifty():
    assert "A apart from B" in refusal(constrained(50, *(("apart", 0, other) for other in range(1, 50))))


def test_a_puzzle_too_hard_to_decide_is_refused_and_not_searched_for_ever():
    # 26 factors that may not touch need 25 others between them, and there are 24.
    assert "'apart'" in refusal(constrained(50, *(("apart", *pair) for pair in combinations(range(26), 2))))


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (("before", 0), "takes two factors, not 1"),
        (("first", 0, 1), "takes one factor, not 2"),
        (("apart", 1, 1), "names one factor twice"),
        (("last", 9), "does not exist"),
        (("beside", 0, 1), "must be one of"),
    ],
)
def test_a_malformed_constraint(rule, message):
    assert message in refusal(constrained(4, rule))


def test_the_schedule_points_to_adaptive():
    assert "'adaptive'" in refusal(constrained(4, ("first", 0), strategy="pivot_partition"))


FIVE_KINDS = [("first", 3), ("last", 0), ("next", 5, 1), ("before", 4, 2), ("apart", 2, 6)]
TIGHT = [("before", index, index + 2) for index in range(18)] + [("apart", 0, 1), ("next", 7, 8)]


@pytest.mark.parametrize("strategy", ["adaptive", "fixed_design"])
@pytest.mark.parametrize("shape", ["path", "cycle"])
@pytest.mark.parametrize(("size", "rules"), [(7, FIVE_KINDS), (11, FIVE_KINDS), (20, TIGHT)])
def test_no_proposal_breaks_a_constraint(strategy, shape, size, rules):
    problem = constrained(size, *rules, strategy=strategy, shape=shape, max_runs=24, batch_size=8)
    check(problem)
    respond = position(np.random.default_rng(1), size)
    history, step = finish(problem, lambda order: float(respond(np.array([problem.canonical(order)]))[0]))
    assert len(history.responses(problem)) >= 6
    assert all(keeps(problem, run.order) for run in history.measured)
    assert keeps(problem, step.best.order)


def test_constraints_that_leave_three_orders_of_fifty_factors_end_in_exhaustive():
    problem = constrained(50, *(("before", index, index + 1) for index in range(48)), ("before", 46, 49))
    history, step = finish(replace(problem, noise_sd=0), lambda order: order.index(49))
    assert (len(history.measured), step.basis, step.best.observed) == (3, "exhaustive", 47)


def test_an_order_that_breaks_a_constraint_is_learnt_from_but_not_recommended():
    problem = constrained(4, ("first", 0), noise_sd=0)
    forbidden = History((Observation((1, 0, 2, 3), -1.0),))
    assert plan(problem, forbidden).best is None
    assert "breaks a constraint" in plan(problem, forbidden).warnings[0]
    history, step = finish(problem, lambda order: order.index(2), forbidden)
    assert step.best.order[:2] == (0, 2)
    analysis = analyse(problem, history)
    assert analysis.readings[0].observed == -1
    assert {prediction.order[0] for prediction in analysis.best_orders} == {"A"}


def test_a_loop_logged_from_another_start_is_recommended_from_the_right_one():
    problem = constrained(4, ("first", 2), shape="cycle")
    assert plan(problem, History((Observation((0, 1, 2, 3), 1.0),))).best.order == (2, 3, 0, 1)

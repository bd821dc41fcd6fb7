"""Blocks, drift, failures, coarse values and a few large effects."""

import json
from dataclasses import asdict
from itertools import product

import numpy as np
import pytest

from benchmarks.planner import sizes
from benchmarks.planner.driver import finish
from benchmarks.planner.labs import Lab, all_orders, plain_factors
from benchmarks.planner.releases import play
from benchmarks.planner.untidy import Conditions, UntidyLab
from designs import planning
from designs.planning import Constraint, Experiment, History, Observation, Problem, analyse, plan, predict
from designs.planning.arrays import as_tuples
from designs.planning.fixed.efficiency import model_matrix
from tests.designs.planning.rates import holds_for


def adaptive(size=5, **settings):
    return Problem(plain_factors(size), **{"strategy": "adaptive", **settings})


def random_orders(count, size=5, seed=0):
    return as_tuples(np.random.default_rng(seed).choice(all_orders(size), count, replace=False))


def noise(count, sd, seed=0):
    return (sd * np.random.default_rng([seed, 1]).standard_normal(count)).tolist()


def truth(order):
    return 50 + 6 * (order.index(1) < order.index(3)) + 1.3 * order.index(0)


def history_of(orders, values, blocks=None):
    blocks = blocks or [None] * len(orders)
    return History(tuple(Observation(o, v, block=b) for o, v, b in zip(orders, values, blocks, strict=True)))


def covered(problem, history, true=truth):
    orders = as_tuples(all_orders(problem.size)[::3])
    intervals = [prediction.interval for prediction in predict(problem, history, orders)]
    return np.mean([low <= true(order) <= high for order, (low, high) in zip(orders, intervals, strict=True)])


@pytest.mark.parametrize("noise_sd", [None, 0.3, 0])
def test_a_shift_between_blocks_is_found_and_left_out_of_estimates(noise_sd):
    orders, days = random_orders(40), ["Monday"] * 20 + ["Tuesday"] * 20
    errors = noise(40, 0.3 * (noise_sd != 0))
    values = [truth(o) + e - 8 * (day == "Tuesday") for o, e, day in zip(orders, errors, days, strict=True)]
    problem, history = adaptive(noise_sd=noise_sd), history_of(orders, values, days)
    analysis, best = analyse(problem, history), plan(problem, history).best
    [shift] = analysis.shifts
    assert (shift.block, shift.estimate) == ("Tuesday", pytest.approx(-8, abs=0.5))
    assert "lower than Monday; allowed for" in shift.text
    assert truth(best.order) == min(map(truth, orders))
    assert best.estimate == pytest.approx(truth(best.order) - 4, abs=0.5)


def test_one_odd_day_does_not_make_the_others_look_odd():
    orders, days = random_orders(48), np.repeat(["Monday", "Tuesday", "Wednesday", "Thursday"], 12).tolist()
    values = np.array(list(map(truth, orders))) + noise(48, 0.3) + np.repeat([0, 8, 0, -3], 12)
    first, second = analyse(adaptive(), history_of(orders, values.tolist(), days)).shifts
    assert (first.block, first.estimate) == ("Tuesday", pytest.approx(9, abs=0.5))
    assert (second.block, second.estimate) == ("Thursday", pytest.approx(-3, abs=0.5))
    assert "lower than the remaining blocks" in second.text


def test_drift_is_found_and_a_steady_lab_shows_neither():
    orders, errors = random_orders(40), noise(40, 0.3)
    steady = [truth(order) + error for order, error in zip(orders, errors, strict=True)]
    assert analyse(adaptive(), history_of(orders, steady, list("AB" * 20))).shifts == []
    [drift] = analyse(adaptive(), history_of(orders, (steady + np.linspace(0, 5, 40)).tolist())).shifts
    assert (drift.kind, drift.estimate) == ("drift", pytest.approx(5, abs=0.6))


def test_a_sheet_sorted_by_its_response_is_no_drift():
    orders = sorted(random_orders(30), key=truth)
    analysis = analyse(
        adaptive(), History(tuple(Observation(order, truth(order), time=0) for order in orders))
    )
    assert (analysis.verdict, analysis.shifts) == ("effect", [])


def test_a_block_with_orders_of_its_own_cannot_be_told_from_them():
    orders = sorted(random_orders(24), key=lambda order: order.index(1) < order.index(3))
    days = ["Tuesday" if order.index(1) < order.index(3) else "Monday" for order in orders]
    values = [50 + 8 * (day == "Tuesday") + error for day, error in zip(days, noise(24, 0.5), strict=True)]
    analysis = analyse(adaptive(), history_of(orders, values, days))
    assert "cannot be told apart" in analysis.warnings[0]
    assert (analysis.verdict, analysis.shifts) == ("too_little_data", [])


def test_a_whole_block_far_from_the_rest_holds_no_typos():
    orders = random_orders(30)
    values = [truth(order) + 500 * (place >= 28) for place, order in enumerate(orders)]
    analysis = analyse(adaptive(), history_of(orders, values, ["Old lot"] * 28 + ["New lot"] * 2))
    assert not any(reading.suspect for reading in analysis.readings)
    assert analysis.shifts[0].estimate == pytest.approx(500, abs=5)


@pytest.mark.parametrize("untidy", [{"shift": 1}, {"drift": 2}], ids=["blocks", "drift"])
def test_blocks_and_drift_are_no_effect_of_order(untidy):
    labs = [
        UntidyLab("route", seed, Conditions(effect=False, noise=0.3, batch=6, **untidy)) for seed in range(8)
    ]
    verdicts = [analyse(*play(planning, lab)[:2]).verdict for lab in labs]
    assert verdicts.count("effect") <= 1


def test_a_design_in_batches_is_balanced_across_them():
    def imbalance(batch_size):
        problem = Problem(plain_factors(5), strategy="fixed_design", max_runs=24, batch_size=batch_size)
        orders = np.array([run.order for run in finish(problem, truth)[0].measured[:24]])
        return (model_matrix(orders, "pwo", "path")[:, 1:].reshape(4, 6, -1).mean(axis=1) ** 2).mean()

    assert imbalance(6) < imbalance(24) / 3


def test_an_unfinished_design_does_not_recommend_a_good_day():
    orders, days = random_orders(24), ["Monday"] * 12 + ["Tuesday"] * 12
    worse = max(days, key=lambda day: min(truth(o) for o, d in zip(orders, days, strict=True) if d == day))
    values = [truth(order) - 20 * (day == worse) for order, day in zip(orders, days, strict=True)]
    step = plan(adaptive(strategy="fixed_design", max_runs=40), history_of(orders, values, days))
    assert truth(step.best.order) == min(map(truth, orders))


@pytest.mark.parametrize("size", [6, 8])
def test_orders_like_those_that_failed_are_avoided_and_the_search_ends(size):
    named = 0
    for seed in range(5):
        lab, experiment = (
            Lab("precedence", size, seed),
            Experiment("ABCDEFGH"[:size], noise_sd=0, batch_size=2),
        )
        # The best order is among those that fail.
        first, second = ("ABCDEFGH"[factor] for factor in all_orders(size)[lab.truths.argmin()][[1, 3]])
        while orders := experiment.ask():
            for order in orders:
                if order.index(first) < order.index(second):
                    experiment.rule_out(order)
                else:
                    experiment.tell(order, lab.truth(tuple(map("ABCDEFGH".index, order))))
        assert len(experiment.history.ruled_out) <= 9
        assert experiment.result()[1] == "converged"
        named += any(f"{first} before {second}" in warning for warning in experiment.analyse().warnings)
    # Two failures may be enough to avoid the rest, and are too few to name a cause.
    assert named >= 3


def test_one_spilt_tube_teaches_nothing_and_repeated_failures_do():
    orders = [order for order in random_orders(40) if order.index(2) > order.index(4)]
    runs, problem = (
        history_of(orders, list(map(truth, orders))).measured,
        adaptive(batch_size=6, stop_early=False),
    )
    gels = tuple(order for order in random_orders(12, seed=1) if order.index(2) < order.index(4))
    assert plan(problem, History(runs, failed=gels)) == plan(problem, History(runs))
    step = plan(problem, History(runs, failed=gels * 2))
    assert all(proposal.order.index(2) > proposal.order.index(4) for proposal in step.proposals)
    assert "F3 before F5" in step.warnings[0]


def test_failures_at_random_name_no_pattern():
    named = 0
    for seed in range(20):
        orders = random_orders(24, seed=seed)
        history = History(history_of(orders[4:], list(range(20))).measured, ruled_out=tuple(orders[:4]))
        named += bool(plan(adaptive(strategy="fixed_design", batch_size=1, max_runs=30), history).warnings)
    assert named <= 2


@holds_for(4, of=5)
def test_censored_values_are_limits_and_no_numbers(seed):
    orders = random_orders(40, seed=seed)
    values = [truth(order) + error for order, error in zip(orders, noise(40, 0.3, seed), strict=True)]
    runs = (
        Observation(o, min(v, 57.5), "above" if v > 57.5 else None)
        for o, v in zip(orders, values, strict=True)
    )
    history = History(tuple(runs))
    assert covered(adaptive(), history) > 0.85
    assert predict(adaptive(), history, [(1, 3, 2, 4, 0)])[0].estimate == pytest.approx(61.2, abs=1.5)


def test_a_search_goes_on_while_every_value_is_beyond_the_limit():
    history = History(tuple(Observation(order, 0.002, "below") for order in random_orders(30)))
    step = plan(adaptive(goal="maximize"), history)
    assert step.proposals and (step.best.censored, step.best.interval) == ("below", None)
    assert "beyond the same detection limit" in analyse(adaptive(), history).summary


def test_no_estimate_leaves_the_bounds():
    orders = random_orders(14)
    values = [min(100, truth(order) + 43 + error) for order, error in zip(orders, noise(14, 1), strict=True)]
    problem = adaptive(goal="maximize", bounds=(0, 100))
    predictions = predict(problem, history_of(orders, values), as_tuples(all_orders(5)))
    assert max(prediction.interval[1] for prediction in predictions) == 100
    assert all(low <= p.estimate <= high for p in predictions for low, high in [p.interval])


@pytest.mark.parametrize("kind", ["number", "pass_fail"])
def test_a_rare_fail_is_no_typo_and_a_repeated_pass_is_no_certainty(kind):
    orders = random_orders(20)
    history = history_of(orders + orders[:1], [1.0] * 7 + [0.0] + [1.0] * 13)
    problem = adaptive(goal="maximize", kind=kind)
    step = plan(problem, history)
    assert not step.warnings
    assert step.best.interval[0] < 0.9 and step.best.interval[1] <= 1
    assert step.basis == "in_progress"


def test_a_pass_or_fail_search_settles_only_on_an_order_that_has_passed_often():
    problem = adaptive(4, goal="maximize", kind="pass_fail", batch_size=4, max_runs=80, tolerance=0.2)
    history, step = finish(problem, lambda order: float(order.index(0) < order.index(2)))
    assert step.basis == "converged"
    assert history.responses(problem)[step.best.order].count(1) >= 15


def test_one_tie_makes_a_lab_exact_only_if_it_could_not_be_chance():
    orders = random_orders(20)
    scores = [
        round((truth(order) - 48) / 3 + error) for order, error in zip(orders, noise(20, 0.6), strict=True)
    ]
    coarse = analyse(adaptive(), history_of(orders + orders[:1], [*map(float, scores), float(scores[0])]))
    assert coarse.noise_sd > 0.2
    assert all(high - low >= 1 for low, high in (prediction.interval for prediction in coarse.best_orders))
    fine = list(map(Lab("route", 5, seed=0).truth, orders + orders[:1]))
    assert analyse(adaptive(), history_of(orders + orders[:1], fine)).noise_sd == 0


def test_an_exact_lab_of_whole_numbers_still_stops_early():
    history, step = finish(
        adaptive(6, max_runs=42), lambda order: sum(i * (f + 5) for i, f in enumerate(order))
    )
    assert (step.basis, step.best.order) == ("converged", (5, 4, 3, 2, 1, 0))
    assert len(history.measured) < 25


@pytest.mark.parametrize("preparation", [0, 4])
@holds_for(15, of=20)
def test_readings_logged_as_replicates_are_pointed_out(preparation, seed):
    orders = random_orders(24, seed=seed)
    means = [
        truth(order) + error for order, error in zip(orders, noise(24, preparation, seed=seed), strict=True)
    ]
    values = (np.repeat(means, 3) + noise(72, 0.3, seed=seed + 100)).tolist()
    step = plan(adaptive(), history_of([order for order in orders for _ in range(3)], values))
    assert any("fresh preparation" in warning for warning in step.warnings) == bool(preparation)
    assert step.best.interval[0] <= truth(step.best.order) <= step.best.interval[1]


def test_readings_logged_as_replicates_are_pointed_out_among_few_orders():
    orders, warned = [order for order in random_orders(12) for _ in range(3)], 0
    for seed in range(10):
        values = np.repeat(noise(12, 5, seed=seed), 3) + noise(36, 0.3, seed=seed + 10)
        warned += "fresh preparation" in str(plan(adaptive(), history_of(orders, values.tolist())).warnings)
    assert warned >= 9


def test_a_few_large_effects_among_twenty_factors_have_their_true_size():
    claims = []
    for rng in map(np.random.default_rng, range(3)):
        claims += sizes.claims(planning, sizes.few_large(rng, 20), 40, rng)
    assert sum(claim.right for claim in claims) >= 8
    assert len(claims) <= 11


def test_effects_that_cannot_be_estimated_are_blank():
    rules = (Constraint("before", (0, 4)), Constraint("next", (1, 2)))
    orders = [o for o in as_tuples(all_orders(5)) if o.index(0) < o.index(4) and o.index(2) == o.index(1) + 1]
    values = [9 * (o.index(1) < o.index(3)) + 3 * (o.index(0) < o.index(3)) for o in orders * 3]
    analysis = analyse(
        adaptive(constraints=rules), history_of(orders * 3, (values + np.array(noise(36, 0.3))).tolist())
    )
    cells = analysis.effect_map.values
    assert analysis.effect_kind == "precedence"
    assert cells[0][4] is cells[1][2] is cells[1][3] is None
    assert cells[0][3] == pytest.approx(3, abs=1)
    assert all(words in analysis.effects[0].text for words in ("always with", "F4 before F2", "F4 before F3"))
    assert analysis.effects[0].estimate == pytest.approx(-9, abs=1)


@pytest.mark.parametrize("size", [5, 8])
def test_the_chance_of_a_better_order_does_not_change_when_runs_are_proposed(size):
    lab, problem = Lab("route", size, seed=0, noisy=True), adaptive(size, batch_size=3)
    orders = random_orders(20, size)
    history = history_of(orders, list(map(lab.measure, orders)))
    step = plan(problem, history)
    waiting = History(history.measured, tuple(proposal.order for proposal in step.proposals))
    assert (
        0
        < step.chance_better
        == analyse(problem, waiting).chance_better
        == plan(problem, waiting).chance_better
    )


@pytest.mark.parametrize(
    ("strategy", "shape"), list(product(["adaptive", "fixed_design", "pivot_partition"], ["path", "cycle"]))
)
@pytest.mark.parametrize("recorded", ["pass_fail", "censored", "bounded"])
def test_everything_at_once_stays_finite_and_ends(strategy, shape, recorded):
    rng = np.random.default_rng(0)
    settings = {"pass_fail": {"kind": "pass_fail"}, "bounded": {"bounds": (0, 3)}}.get(recorded, {})
    experiment = Experiment("ABCDE", strategy=strategy, shape=shape, batch_size=6, max_runs=20, **settings)
    day = 0
    while orders := experiment.ask():
        day += 1
        for order in orders:
            value = float(np.clip(round(order.index(min(order)) + rng.normal()), 0, 3))
            if len(order) == 5 and rng.random() < 0.15:
                experiment.rule_out(order)
            elif recorded == "pass_fail":
                experiment.tell(order, value > 1, block=day)
            else:
                censored = {0: "below", 3: "above"}.get(value) if recorded == "censored" else None
                experiment.tell(order, [value, value], censored=censored, block=day)
    json.dumps(
        [asdict(experiment.analyse()), asdict(plan(experiment.problem, experiment.history))], allow_nan=False
    )
    assert experiment.result()[0]

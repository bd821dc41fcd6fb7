"""What a result says is true, also where features meet. Random outcomes are asserted as rates over all seeds."""

import json
import random
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.planner import audit
from benchmarks.planner.cases import shortest_path, shortest_tour
from benchmarks.planner.labs import Lab, all_orders, distances, plain_factors, steps
from benchmarks.planner.mixed import RESPONSES, campaign, random_design
from benchmarks.planner.mixed_flexible import flexible_design
from designs.planning import Experiment, History, Observation, Problem, Variable, analyse, plan, predict
from designs.planning.arrays import as_tuples
from designs.planning.report import OUT_OF_REACH
from designs.planning.variables import counted_as

NAMES = list("ABCDE")
DOSE = {"name": "dose", "range": (0, 5), "step": 0.5}


def ahead(order, pair):
    return order.index(pair[0]) < order.index(pair[1])


def with_runs(experiment, lab, count, seed=0):
    """`lab` takes an order and a source of chance, and gives the arguments of `tell`."""
    chance = random.Random(seed)
    for _ in range(count):
        order = chance.sample(NAMES, len(NAMES))
        experiment.tell(order, **lab(order, chance))
    return experiment


def has_warning(experiment, words):
    return any(words in warning for warning in plan(experiment.problem, experiment.history).warnings)


def test_the_claims_hold_in_labs_that_mix_the_features():
    """The full audit is in the benchmark. With so few labs, these bounds catch only a real breakdown."""
    designs = [random_design(seed) for seed in range(14)] + [campaign(seed) for seed in range(4)]
    designs += [random_design(seed, response) for response in RESPONSES[1:] for seed in range(3)]
    # A batch each day takes an eighth of the plans, which makes the labs with ranges quick enough.
    quick = [replace(one, features=one.features | {"day shifts"}) if one.ranges else one for one in designs]
    counts = audit.tally(map(audit.audit, quick))
    least = {
        "effect": 0.8,
        "largest sized": 0.7,
        "largest kept": 0.75,
        "rule": 0.85,
        "reason": 0.8,
        "free": 0.8,
    }
    least |= {"headroom": 0.85, "gain": 0.7, "limit": 0.8, "coherent": 0.9}
    assert {
        claim: np.mean(counts[claim]) for claim in least if not np.mean(counts[claim]) >= least[claim]
    } == {}


def test_each_rule_names_its_response_and_agrees_with_the_effects_and_the_predictions():
    def lab(order, chance):
        clean, dose = ahead(order, "CD"), chance.choice([0, 1, 2, 3, 4, 5])
        value = 50 + 10 * ahead(order, "AB") - 2 * clean + dose + chance.gauss(0, 0.4)
        impurity = 2.5 - 2 * clean + 0.1 * dose + chance.gauss(0, 0.05)
        return {"response": value, "variables": {"dose": dose}, "others": {"impurity": impurity}}

    settings = {"variables": [DOSE], "other_responses": [{"name": "impurity", "at_most": 1.5}]}
    experiment = with_runs(Experiment(NAMES, goal="maximize", **settings), lab, 50)
    analysis, best = experiment.analyse(), experiment.best()
    assert analysis.protocol.rules == ["A before B", "C before D"] and analysis.protocol.free == ["E"]
    assert [effect.text.split(" ", 4)[:4] for effect in analysis.effects[:2]] == [
        ["A", "before", "B", "adds"],
        ["C", "before", "D", "takes"],
    ]
    main, safety = analysis.protocol.reasons
    assert (main.protects, safety.protects, safety.response) == ("main", "other", "impurity")
    assert (main.estimate, safety.estimate) == (pytest.approx(10, abs=0.6), pytest.approx(2, abs=0.15))
    assert main.estimate == pytest.approx(analysis.effects[0].estimate, abs=0.3)
    assert analysis.effect_map.values[0][1] == pytest.approx(analysis.effects[0].estimate)
    broken = experiment.predict(main.test_order, best.variables)
    assert not ahead(main.test_order, "AB") and ahead(main.test_order, "CD")
    assert best.estimate - broken.estimate == pytest.approx(main.estimate, abs=0.6)

    impurity = analysis.others["impurity"]
    assert (impurity.effects[0].factors, impurity.effects[0].estimate) == (
        ["C", "D"],
        pytest.approx(-2, abs=0.15),
    )
    [curve] = impurity.curves
    assert curve.estimates[-1] - curve.estimates[0] == pytest.approx(0.5, abs=0.15)


def test_a_limit_gets_its_rule_even_if_the_order_does_nothing_else():
    def lab(order, chance):
        return {
            "response": chance.gauss(50, 1),
            "others": {"gel": 3 * ahead(order, "BA") + chance.gauss(0, 0.1)},
        }

    experiments = (Experiment(NAMES, other_responses=[{"name": "gel", "at_most": 1}]) for _ in range(6))
    analyses = [with_runs(one, lab, 30, seed).analyse() for seed, one in enumerate(experiments)]
    assert all("A before B" in analysis.protocol.rules for analysis in analyses)
    assert sum("does matter for gel" in analysis.summary for analysis in analyses) >= 4


def test_a_factor_that_a_constraint_holds_is_neither_free_nor_unknown():
    experiment, chance = Experiment(NAMES, constraints=[("first", "E")]), random.Random(0)
    for order in (["E", *chance.sample("ABCD", 4)] for _ in range(30)):
        experiment.tell(order, 5 * ahead(order, "BA") + chance.gauss(0, 0.3))
    protocol = experiment.analyse().protocol
    assert protocol.fixed == ["E"] and "E" not in protocol.free + protocol.undecided
    assert all(reason.test_order[0] == "E" for reason in protocol.reasons)


def test_pairs_that_only_varied_together_are_all_kept_and_then_told_apart():
    separated = 0
    for seed in range(6):
        experiment, chance = Experiment(NAMES, goal="maximize", seed=seed), random.Random(seed)
        orders = (chance.sample(NAMES, 5) for _ in range(400))
        for order in [order for order in orders if ahead(order, "AB") == ahead(order, "CD")][:20]:
            experiment.tell(order, 10 * ahead(order, "AB") + chance.gauss(0, 0.5))
        protocol = experiment.analyse().protocol
        assert {"A before B", "C before D"} <= set(protocol.rules)
        assert all(reason.is_doubtful for reason in protocol.reasons[:2])
        while orders := experiment.ask():
            experiment.tell(orders[0], 10 * ahead(orders[0], "AB") + chance.gauss(0, 0.5))
        separated += experiment.analyse().protocol.rules == ["A before B"]
    assert separated >= 5


@pytest.mark.parametrize(
    ("variable", "value", "counted"),
    [
        (Variable("x", (0, 5), 0.5), 5.01, 5),
        (Variable("x", (0, 5), 0.5), 5.3, 5.3),
        (Variable("x", (0, 5), 0.5), 2.51, 2.5),
        (Variable("x", (0, 5), 0.5), 2.6, 2.6),
        (Variable("x", (1, 5)), 0.95, 1),
        (Variable("x", (1, 5)), 0.9, 0.9),
        (Variable("x", (0, 0.3), 0.1), 3 * 0.1, 0.3),
        (Variable("x", levels=(0.1, 0.2, 0.3)), 3 * 0.1, 0.3),
        (Variable("x", levels=(20, 40, "hot")), 40.3, 40),
        (Variable("x", levels=(20, 40, 60)), 43, 43),
        (Variable("x", levels=(1, 10, 100)), 1.4, 1.4),
        (Variable("x", levels=(0, 10)), 0.1, 0),
        (Variable("x", levels=("slow", "fast")), 3, 3),
    ],
)
def test_a_weighing_error_counts_as_the_value_that_was_meant(variable, value, counted):
    assert counted_as(variable, value) == counted


def test_the_top_of_a_range_is_recommended_though_the_balance_reads_over():
    found = []
    for seed in range(4):
        heat = {"name": "heat", "levels": [20, 40]}
        settings = {
            "variables": [DOSE, heat],
            "baseline": NAMES,
            "batch_size": 6,
            "max_runs": 24,
            "seed": seed,
        }
        experiment, chance = Experiment(NAMES, goal="maximize", **settings), random.Random(seed)
        while runs := experiment.ask_runs():
            for run in runs:
                used = {"dose": run.variables["dose"] + 0.01, "heat": run.variables["heat"] + 0.3}
                experiment.tell(
                    run.order, 4 * used["dose"] + used["heat"] / 4 + chance.gauss(0, 0.3), variables=used
                )
        assert experiment.best().gain and 5.01 in {run.variables[0] for run in experiment.history.measured}
        found.append(experiment.best().variables)
    assert found == [{"dose": 5, "heat": 40}] * 4


@pytest.mark.parametrize("runs", [2, 20])
def test_a_flagged_run_that_beats_the_recommendation_is_pointed_out(runs):
    def lab(order, chance):
        dose = chance.choice([1, 2, 3, 4, 5])
        return {"response": 10 * dose + chance.gauss(0, 0.3), "variables": {"dose": dose}}

    experiment = with_runs(Experiment(NAMES, goal="maximize", variables=[DOSE]), lab, runs)
    experiment.tell(NAMES, -10, variables={"dose": -1})
    assert not has_warning(experiment, "cannot be recommended")
    experiment.tell(NAMES, 60, variables={"dose": 6})
    assert has_warning(experiment, "cannot be recommended") and experiment.best().variables["dose"] <= 5


def test_the_leaders_own_run_beyond_a_limit_is_shown_and_warned_of():
    def lab(order, chance):
        return {"response": chance.gauss(0, 1), "others": {"haze": chance.gauss(1.35, 0.07)}}

    leads = 0
    for seed in range(10):
        limit = {"name": "haze", "at_most": 1.5}
        experiment = Experiment(NAMES, goal="maximize", noise_sd=0, other_responses=[limit])
        with_runs(experiment, lab, 20, seed)
        run_already = {run.order for run in experiment.history.measured}
        fresh = next(order for order in as_tuples(all_orders(5)) if order not in run_already)
        experiment.tell(experiment.problem.names(fresh), 9, others={"haze": 1.52})
        best = experiment.best()
        # Where the model doubts that this order keeps the limit, a safer one rightly leads.
        if best.order == experiment.problem.names(fresh):
            haze = best.others["haze"]
            assert (haze.observed, haze.runs_beyond_limit) == (1.52, 1) and haze.estimate < 1.5
            assert has_warning(experiment, "haze at 1.52, which must be at most 1.5")
            leads += 1
    assert leads >= 4


@pytest.mark.parametrize(("target", "is_out_of_reach"), [(100, True), (56, False)])
def test_a_target_that_no_order_comes_near_is_called_out_of_reach(target, is_out_of_reach):
    def lab(order, chance):
        return {"response": 50 + 6 * ahead(order, "AB") + 3 * ahead(order, "CD") + chance.gauss(0, 0.2)}

    experiments = [
        with_runs(Experiment(NAMES, goal="target", target=target), lab, 30, seed) for seed in range(4)
    ]
    assert [has_warning(one, OUT_OF_REACH) for one in experiments] == [is_out_of_reach] * 4


def test_headroom_is_none_without_a_model_and_zero_once_every_order_is_known():
    lab, problem = Lab("position", 4, seed=0), Problem(plain_factors(4), strategy="adaptive", noise_sd=0)
    runs = tuple(Observation(order, lab.truth(order)) for order in as_tuples(all_orders(4)))
    assert plan(problem, History(runs[:2])).headroom is None
    assert plan(problem, History(runs[::3])).headroom == analyse(problem, History(runs[::3])).headroom > 0
    assert plan(problem, History(runs)).headroom == 0


def test_headroom_sees_the_far_optimum_of_a_large_space():
    covered = 0
    for seed in range(10):
        rng = np.random.default_rng(seed)
        costs = distances(rng.random((14, 2)))
        orders = rng.permuted(np.tile(np.arange(14), (50, 1)), axis=1)
        history = History(tuple(map(Observation, as_tuples(orders), steps(costs)(orders).tolist())))
        step = plan(Problem(plain_factors(14), strategy="adaptive", noise_sd=0, seed=seed), history)
        covered += step.best.observed - shortest_path(costs) <= step.headroom
    assert covered >= 8


def test_the_shortest_tour_agrees_with_trying_every_order():
    costs = distances(np.random.default_rng(0).random((8, 2)))
    assert shortest_tour(costs) == pytest.approx(steps(costs, closed=True)(all_orders(8)).min())


@pytest.mark.parametrize("grows", [True, False], ids=["noise grows with the response", "noise is constant"])
def test_the_noise_of_a_skewed_response_agrees_with_the_replicates_of_the_best(grows):
    ratios = []
    for seed in range(8):
        lab, rng = Lab("skewed", 6, seed), np.random.default_rng(seed)
        orders = as_tuples(rng.choice(all_orders(6), 30)) + as_tuples(
            all_orders(6)[[lab.truths.argmin()] * 5]
        )
        truths = -1000 * np.array(list(map(lab.truth, orders)))
        values = truths + rng.standard_normal(len(orders)) * (0.1 * truths if grows else 60)
        problem = Problem(plain_factors(6), strategy="adaptive", goal="maximize", seed=seed)
        analysis = analyse(problem, History(tuple(map(Observation, orders, values.tolist()))))
        assert analysis.noise_sd < values.std() and analysis.noise_at in (
            None,
            pytest.approx(truths[-1], rel=0.3),
        )
        ratios.append(analysis.noise_sd / values[-5:].std(ddof=1))
    assert sum(0.6 < ratio < 1.7 for ratio in ratios) >= 7


def test_a_saved_fit_with_large_effects_predicts_as_the_fresh_one_does():
    def lab(order, chance):
        return {"response": 10 * ahead(order, "BA") + chance.gauss(0, 0.5)}

    experiment = with_runs(Experiment(NAMES, goal="maximize", baseline=NAMES), lab, 20)
    experiment.tell(NAMES, 0)
    problem, history, saved = experiment.problem, experiment.history, json.dumps(experiment.analyse().fit)
    assert json.loads(saved)["standouts"]
    [fresh], [restored] = (
        predict(problem, history, [(1, 0, 2, 3, 4)], fit) for fit in (None, json.loads(saved))
    )
    assert restored.gain.interval == pytest.approx(fresh.gain.interval) and fresh.gain.interval[0] > 0


def test_a_repeat_that_was_weighed_a_little_over_is_still_one_of_the_recipes_own_runs():
    experiment = Experiment(
        NAMES, goal="maximize", variables=[DOSE], other_responses=[{"name": "haze", "at_most": 1}]
    )
    for dose, value, haze in ((2.5, 9, 0.9), (2.6, 8, 1.1), (3, 7, 1.2)):
        experiment.tell(NAMES, value, variables={"dose": dose}, others={"haze": haze})
    assert experiment.best().others["haze"].runs_beyond_limit == 1


def test_the_claims_hold_in_labs_that_leave_factors_out_or_share_steps():
    counts = audit.tally(audit.audit(flexible_design(seed)) for seed in range(4))
    for claim in ("effect", "rule", "choice", "harms", "headroom"):
        assert len(counts[claim]) >= 4 and np.mean(counts[claim]) >= 0.75, claim

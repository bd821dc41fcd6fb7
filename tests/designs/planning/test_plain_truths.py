"""Labs whose answer anybody would see at a glance, and labs that have none, where a model can miss either."""

import random
from statistics import median

import numpy as np
import pytest

from designs.planning import Experiment
from designs.planning.model.observations import resolution_of
from tests.designs.planning.rates import holds_for

FACTORS = ["water", "oil", "salt", "acid", "dye"]


def played(lab, seed, factors=FACTORS, **settings):
    """`lab` gives the arguments of `tell` for a run."""
    experiment, chance = Experiment(factors, batch_size=4, seed=seed, **settings), random.Random(seed)
    while runs := experiment.ask_runs():
        for run in runs:
            experiment.tell(run.order, variables=run.variables, **lab(run, chance))
    return experiment


def oil_first(run):
    return run.order.index("oil") < run.order.index("water")


def excludes_zero(gain):
    return gain.interval[0] * gain.interval[1] > 0


def found_the_gain(experiment):
    best = experiment.best()
    return experiment.analyse().verdict == "effect" and oil_first(best) and excludes_zero(best.gain)


def test_reaching_the_bound_beats_a_baseline_far_below_it():
    def lab(run, chance):
        return {"response": 100 if oil_first(run) else round(chance.gauss(60, 2))}

    four = FACTORS[:4]
    settings = {"goal": "maximize", "bounds": (0, 100), "baseline": four, "max_runs": 16}
    experiments = [played(lab, seed, four, **settings) for seed in range(20)]
    assert sum(map(found_the_gain, experiments)) >= 18
    gains = [experiment.best().gain for experiment in experiments]
    assert sum(gain.interval[0] <= 40 <= gain.interval[1] for gain in gains) >= 18
    assert median(gain.interval[0] for gain in gains) > 22, "runs at the bound show that the truth is near it"


def test_falling_below_detection_beats_a_baseline_far_above_it():
    def lab(run, chance):
        below = {"response": 0.002, "censored": "below"}
        return below if oil_first(run) else {"response": round(chance.gauss(0.01, 0.001), 4)}

    experiments = [played(lab, seed, bounds=(0, None), baseline=FACTORS, max_runs=24) for seed in range(10)]
    assert sum(map(found_the_gain, experiments)) >= 9


@pytest.mark.parametrize(
    ("values", "step"), [([60, 100], 20), ([1, 5], 1), ([0, 100], 100), ([2.5, 3.5, 4.5, 6.5], 1)]
)
def test_the_gap_between_two_values_is_not_taken_for_the_step_of_the_scale(values, step):
    assert resolution_of(np.array(values, dtype=float)) == step


def test_the_few_values_above_a_limit_are_no_typos_and_no_effect():
    def lab(run, chance):
        value = round(chance.gauss(5, 1), 2)
        return {"response": value} if value > 5.6 else {"response": 5.6, "censored": "below"}

    analyses = [played(lab, seed, max_runs=24).analyse() for seed in range(4)]
    assert not any(reading.suspect for analysis in analyses for reading in analysis.readings)
    assert sum(analysis.verdict == "effect" for analysis in analyses) <= 1


@holds_for(17, of=20)
def test_two_values_short_of_the_bound_do_not_show_that_order_has_no_effect(seed):
    experiment, chance = Experiment(FACTORS, goal="maximize", bounds=(0, 100)), random.Random(seed)
    for run in range(16):
        experiment.tell(chance.sample(FACTORS, 5), {3: 80, 9: 97}.get(run, 100))
    assert experiment.analyse().verdict == "too_little_data"


@pytest.mark.parametrize("cause", ["heat", "typo"])
def test_far_values_are_no_typos_if_they_share_a_cause(cause):
    right, odd = 0, {1, 6, 13}
    for seed in range(10):
        experiment = Experiment(FACTORS, goal="maximize", variables=[{"name": "heat", "levels": [20, 40]}])
        chance = random.Random(seed)
        for run in range(20):
            heat = (20 if run in odd else 40) if cause == "heat" else (20, 40)[run % 2]
            value = round(chance.gauss(20 if run in odd else 40, 0.6), 1)
            experiment.tell(chance.sample(FACTORS, 5), value, variables={"heat": heat})
        analysis = experiment.analyse()
        suspects = {reading.index for reading in analysis.readings if reading.suspect}
        found = analysis.verdict, suspects, "looks like a typo" in analysis.summary
        right += found == (("effect", set(), False) if cause == "heat" else ("no_effect", odd, True))
    assert right >= 8


def test_no_gain_is_clear_unless_the_runs_show_an_effect():
    for seed in range(12):
        experiment, chance = Experiment(FACTORS, goal="maximize", baseline=FACTORS), random.Random(seed)
        experiment.tell(FACTORS, 46)
        for _ in range(15):
            experiment.tell(chance.sample(FACTORS, 5), round(chance.gauss(50, 1.5), 1))
        assert experiment.analyse().verdict == "effect" or not excludes_zero(experiment.best().gain)


def test_a_baseline_that_cannot_be_run_is_named():
    experiment = Experiment(FACTORS, baseline=FACTORS)
    experiment.rule_out(FACTORS)
    assert any("baseline has failed" in warning for warning in experiment.analyse().warnings)


@pytest.mark.parametrize("is_measured", [True, False])
def test_a_leader_that_is_only_inferred_to_keep_a_limit_is_pointed_out(is_measured):
    limit = {"name": "haze", "at_most": 2}
    experiment, chance = Experiment(FACTORS, goal="maximize", other_responses=[limit]), random.Random(1)
    for _ in range(16):
        order = chance.sample(FACTORS, 5)
        is_good = order.index("oil") < order.index("water")
        others = {"haze": round(chance.gauss(1, 0.05), 2)} if is_measured or not is_good else {}
        experiment.tell(order, round(chance.gauss(50 + 10 * is_good, 0.5), 1), others=others)
    assert (
        any("no value of its own for haze" in text for text in experiment.analyse().warnings) != is_measured
    )


@pytest.mark.parametrize("noise_sd", [0, None])
@holds_for(9, of=10)
def test_exact_ties_at_the_best_value_do_not_shrink_the_cost_of_a_rule(seed, noise_sd):
    experiment = Experiment(
        list("ABCD"), goal="maximize", noise_sd=noise_sd, seed=seed, baseline=list("BDAC")
    )
    while orders := experiment.ask():
        place = orders[0].index
        experiment.tell(orders[0], 50 + 20 * (place("A") < place("B")) + 10 * (place("C") < place("D")))
    protocol = experiment.analyse().protocol
    costs = {rule: reason.estimate for rule, reason in zip(protocol.rules, protocol.reasons, strict=True)}
    assert costs == pytest.approx({"A before B": 20, "C before D": 10}, rel=0.3)

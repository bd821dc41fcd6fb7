"""Variables and other responses, through the notebook."""

import json
from collections import Counter
from dataclasses import asdict
from itertools import permutations

import numpy as np
import pytest

from designs.planning import Experiment, Predictor, ProblemError, design_efficiency, plan

NAMES = ["water", "oil", "salt", "acid"]
SALT = {"name": "salt, g", "factor": "salt", "range": (0, 5)}
HEAT = {"name": "heat", "range": (20, 60), "step": 5, "unit": "°C"}
STIRRING = {"name": "stirring", "levels": ["slow", "fast"]}


def harvest(run):
    """Salt before acid adds 6, and then the best amount is 3.5 g and not 1.5 g."""
    early = run.order.index("salt") < run.order.index("acid")
    values = run.variables
    fast = values.get("stirring") == "fast"
    return 70 + 6 * early + 3 * fast - 2 * (values["salt, g"] - (3.5 if early else 1.5)) ** 2


def play(experiment, respond=harvest, others=lambda run: None, noise=0.3):
    rng, asked = np.random.default_rng(experiment.problem.seed + 1), []
    while runs := experiment.ask_runs():
        for run in runs:
            value = respond(run) + noise * rng.standard_normal()
            experiment.tell(run.order, value, variables=run.variables, others=others(run))
        asked += runs
    return asked


def test_the_best_amount_is_found_for_the_best_order():
    found = Counter()
    for seed in range(5):
        settings = {"max_runs": 28, "batch_size": 4, "seed": seed}
        experiment = Experiment(NAMES, goal="maximize", variables=[SALT, HEAT, STIRRING], **settings)
        asked = play(experiment)
        assert all(run.variables["heat"] in range(20, 61, 5) for run in asked)
        assert all(0 <= (salt := run.variables["salt, g"]) <= 5 and salt == round(salt, 1) for run in asked)
        best, analysis = experiment.best(), experiment.analyse()
        salt, heat, stirring = analysis.curves
        assert stirring.values == ["slow", "fast"]
        assert len({tuple(one.order) for one in analysis.best_orders}) == len(analysis.best_orders)
        json.dumps(asdict(analysis), allow_nan=False)
        found["best recipe"] += harvest(best) > 78.3 and abs(best.estimate - harvest(best)) <= 0.6
        found["best amount"] += abs(salt.values[np.argmax(salt.estimates)] - 3.5) <= 0.5
        found["flat heat"] += np.ptp(heat.estimates) < 1.5
        found["rule"] += bool(analysis.protocol) and analysis.protocol.rules == ["salt before acid"]
    assert found.pop("rule") >= 3, "over many seeds, about 85% name this rule and no other"
    assert min(found.values()) >= 4, found


def test_variables_that_matter_are_not_called_an_effect_of_order():
    experiment = Experiment(NAMES, variables=[SALT], max_runs=20, batch_size=10, stop_early=False)
    play(experiment, lambda run: (run.variables["salt, g"] - 2) ** 2)
    analysis = experiment.analyse()
    assert (analysis.verdict, analysis.effects, analysis.protocol) == ("effect", [], None)
    assert "no effect of order" in analysis.summary


def impurity(run):
    return {"impurity": 0.8 * run.variables["salt, g"]}


def test_the_search_keeps_a_limit_and_the_recommendation_follows_it():
    limit = {"name": "impurity", "at_most": 2}
    experiment = Experiment(
        NAMES, goal="maximize", variables=[SALT], other_responses=[limit], max_runs=20, batch_size=2
    )
    play(experiment, lambda run: 2 * run.variables["salt, g"] - run.order.index("oil"), impurity, noise=0.1)
    best = experiment.best()
    assert 2.2 <= best.variables["salt, g"] <= 2.5 and best.chance_within_limits > 0.8
    assert best.others["impurity"].estimate == pytest.approx(impurity(best)["impurity"], abs=0.02)

    analysis = experiment.analyse()
    points = analysis.trade_offs[0].points
    for point in points:
        beaten = any(
            p.value >= point.value and p.other <= point.other and p.index != point.index for p in points
        )
        assert point.unbeaten != beaten
    restored = Predictor(experiment.problem, experiment.history, json.loads(json.dumps(analysis.fit)))
    assert restored.predict([(0, 1, 2, 3, 4.0)])[0].chance_within_limits < 0.01

    stricter = Experiment(NAMES, goal="maximize", variables=[SALT], other_responses=[limit | {"at_most": -1}])
    step = plan(stricter.problem, experiment.history)
    assert step.best.variables == (min(run.variables[0] for run in experiment.history.measured),)
    assert step.best.chance_within_limits < 0.01 and step.basis == "in_progress"
    assert "comes nearest" in step.warnings[0]


def test_a_better_order_at_the_edge_of_a_limit_is_run_again_before_the_search_settles():
    experiment = Experiment(
        NAMES, other_responses=[{"name": "foam", "at_most": 5}], max_runs=60, noise_sd=0.1
    )
    rng = np.random.default_rng(0)
    for rank, order in 2 * list(enumerate(permutations(NAMES))):
        foam = 4 - rank % 5 / 2 + rng.normal(0, 0.3) if rank else 5.05
        experiment.tell(order, rank + rng.normal(0, 0.1), others={"foam": foam})
    step = plan(experiment.problem, experiment.history)
    assert step.best.order != (0, 1, 2, 3) == step.proposals[0].order
    assert step.chance_better > 0.1


def test_the_chance_of_keeping_a_limit_allows_for_unusual_days_as_the_interval_does():
    experiment = Experiment(NAMES, other_responses=[{"name": "foam", "at_most": 20}])
    for run, order in enumerate(permutations(NAMES)):
        foam = 19 + (-4, 1, 3)[run % 3] + 0.1 * (run % 5)
        experiment.tell(order, order.index("oil"), others={"foam": foam}, block=run % 3)
    best = experiment.best()
    assert best.others["foam"].interval[1] > 20 and 0.5 < best.chance_within_limits < 0.95


def test_a_limit_without_any_value_is_not_taken_as_kept():
    experiment = Experiment(NAMES, other_responses=[{"name": "pH", "at_least": 7}], max_runs=14, batch_size=7)
    play(experiment, lambda run: run.order.index("salt"), noise=0)
    assert experiment.best().chance_within_limits is None and experiment.result()[1] == "budget"
    assert "No run has a value for pH" in experiment.analyse().warnings[0]


@pytest.mark.parametrize(
    ("response", "good", "bad"),
    [
        ({"kind": "pass_fail", "at_least": 1}, 1, 0),
        ({"at_most": 0.1}, {"value": 0.002, "censored": "below"}, [0.5, 0.7]),
        ({"at_least": 6, "at_most": 8}, 7, 9),
        ({"at_most": 2, "bounds": (0, None)}, 0, 5),
    ],
)
def test_each_kind_of_response_can_be_a_limit(response, good, bad):
    experiment = Experiment(NAMES, other_responses=[{"name": "check", **response}])
    for order in permutations(NAMES):
        place = order.index("salt")
        experiment.tell(order, place, others={"check": good if place > 1 else bad})
    best = experiment.best()
    assert best.order.index("salt") == 2 and best.chance_within_limits > 0.7


def test_a_value_beyond_its_limit_is_not_explained_away_as_a_typo():
    experiment = Experiment(NAMES, other_responses=[{"name": "impurity", "at_most": 5}])
    for rank, order in enumerate(permutations(NAMES)):
        experiment.tell(order, rank, others={"impurity": 1 + 0.01 * (rank % 7) if rank else 90})
    assert experiment.best().order != NAMES
    assert any("impurity 90" in warning for warning in experiment.analyse().warnings)


@pytest.mark.parametrize("strategy", ["adaptive", "fixed_design"])
def test_a_lab_that_never_weighs_exactly_still_finishes_with_few_repeats(strategy):
    experiment = Experiment(
        NAMES, variables=[SALT], baseline=NAMES, strategy=strategy, max_runs=20, replicates=2, batch_size=5
    )
    asked = []
    while runs := experiment.ask_runs():
        for run in runs:
            asked.append((*run.order, run.variables["salt, g"]))
            experiment.tell(run.order, harvest(run), variables={"salt, g": asked[-1][-1] - 0.013})
    assert asked[:2] == [(*NAMES, 2.5)] * 2 and asked.count((*NAMES, 2.5)) == 2
    assert len(set(asked)) >= 9 and all(recipe[-1] == round(recipe[-1], 1) for recipe in asked)


def test_a_run_outside_its_range_teaches_but_is_not_recommended():
    experiment = Experiment(NAMES, goal="maximize", variables=[SALT])
    for order, salt in zip(permutations(NAMES), [0, 1, 2, 3, 4, 5.5], strict=False):
        experiment.tell(order, salt, variables={"salt, g": salt})
    assert experiment.best().variables == {"salt, g": 4}


def test_values_that_fail_are_avoided():
    experiment = Experiment(NAMES, goal="maximize", variables=[HEAT], max_runs=12, stop_early=False)
    while runs := experiment.ask_runs():
        [run] = runs
        if run.variables["heat"] > 45:
            experiment.rule_out(run.order, run.variables)
        else:
            experiment.tell(
                run.order, run.variables["heat"] + run.order.index("oil"), variables=run.variables
            )
    assert len(experiment.history.ruled_out) < 10 and experiment.best().variables["heat"] >= 40


def test_a_small_space_is_exhausted_within_its_constraints():
    experiment = Experiment(
        "ABC", variables=[STIRRING], constraints=[("first", "A")], noise_sd=0, stop_early=False, batch_size=3
    )
    asked = play(experiment, lambda run: run.order.index("B") + len(run.variables["stirring"]) ** 2, noise=0)
    assert len(asked) == 4 and experiment.result() == (["A", "B", "C"], "exhaustive")


def test_a_fixed_design_estimates_the_order_and_each_variable_with_its_bend():
    experiment = Experiment(
        NAMES, goal="maximize", variables=[SALT, STIRRING], strategy="fixed_design", batch_size=20
    )
    assert experiment.problem.max_runs == 15 and design_efficiency(experiment.problem) > 0.9
    asked = play(experiment, lambda run: -((run.variables["salt, g"] - 1.5) ** 2), noise=0.01)
    assert {run.variables["salt, g"] for run in asked[:15]} == {0, 2.5, 5}
    assert asked[15].variables["salt, g"] == pytest.approx(1.5, abs=0.5)
    pwo = next(fit for fit in experiment.analyse().classical_fits if fit.model == "pwo")
    assert len(pwo.coefficients) == 10 and pwo.r_squared > 0.99


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"variables": [SALT | {"range": (5, 0)}]}, "reversed"),
        ({"variables": [SALT | {"range": (1, 1)}]}, "empty"),
        ({"variables": [SALT | {"step": 6}]}, "fits no"),
        ({"variables": [SALT | {"step": 0}]}, "positive"),
        ({"variables": [SALT | {"levels": [1, 2]}]}, "not both"),
        ({"variables": [SALT | {"factor": "sugar"}]}, "not a factor"),
        ({"variables": [STIRRING | {"levels": ["slow", "Slow"]}]}, "twice"),
        ({"variables": [STIRRING | {"levels": []}]}, "2 to 50 levels"),
        ({"variables": [SALT], "other_responses": [{"name": "Salt, G"}]}, "same name"),
        ({"other_responses": [{"name": "pH", "at_least": 8, "at_most": 6}]}, "contradict"),
        ({"other_responses": [{"name": "pH", "at_least": 15, "bounds": (0, 14)}]}, "cannot be met"),
        ({"variables": [SALT], "strategy": "pivot_partition"}, "'adaptive'"),
        ({"other_responses": [{"name": "pH", "at_least": 7}], "strategy": "pivot_partition"}, "'adaptive'"),
    ],
)
def test_bad_settings_are_refused_with_their_cause(settings, cause):
    with pytest.raises(ProblemError, match=cause):
        Experiment(NAMES, **settings)


@pytest.mark.parametrize(
    ("details", "cause"),
    [
        ({}, "Give a value for: stirring"),
        ({"variables": {"stirring": "hard"}}, "not a level"),
        ({"variables": {"shaking": "fast"}}, "not a variable"),
        ({"variables": {"stirring": "fast"}, "others": {"pH": 7}}, "not one of the other responses"),
    ],
)
def test_a_bad_run_is_refused_whole(details, cause):
    experiment = Experiment(NAMES, variables=[STIRRING])
    with pytest.raises(ProblemError, match=cause):
        experiment.tell(NAMES, 1, **details)
    assert not experiment.history.measured

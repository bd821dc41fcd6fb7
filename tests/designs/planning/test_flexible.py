"""Recipes that leave factors out or add them together, and amounts with scales, holds and totals."""

import random
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np
import pytest

from designs.planning import Experiment, ProblemError, design_efficiency, plan
from designs.planning.arrays import as_tuples, generator
from designs.planning.space import space_of
from designs.planning.space.breaks import breaks
from tests.designs.planning.rates import holds_for

NAMES = list("ABCDEF")
GRAMS = [
    {"name": f"{name} mass", "factor": name, "range": (0, 6), "step": 0.5, "unit": "g"} for name in "ABC"
]
MASSES = [one["name"] for one in GRAMS]


def step_of(run, name):
    return next((place for place, step in enumerate(run.steps) if name in step), None)


def play(experiment, lab, seed=0, noise=0.3):
    """Answer every run until the finish, and return the runs, batch by batch."""
    chance, batches = random.Random(seed), []
    while runs := experiment.ask_runs():
        batches.append(runs)
        for run in runs:
            experiment.tell(run.steps, lab(run) + chance.gauss(0, noise), variables=run.variables)
    return batches


def broken(experiment):
    problem = experiment.problem
    return [one for run in experiment.history.measured for one in breaks(problem, run.recipe, exactly=True)]


@pytest.mark.parametrize(
    ("factors", "settings", "count"),
    [
        ("ABCDEF", {"factors_per_run": (3, 3)}, 120),
        ("ABCD", {"together": True}, 75),
        ("ABCD", {"together": ["A", "B"]}, 30),
        ("ABCD", {"optional": ["C", "D"]}, 38),
        ("ABCD", {"optional": ["C", "D"], "constraints": [("excludes", "C", "D")]}, 14),
        ("ABCD", {"optional": ["C", "D"], "constraints": [("requires", "C", "D"), ("first", "D")]}, 10),
        ("ABC", {"together": True, "constraints": [("last", "C")]}, 3),
        ("ABC", {"together": True, "constraints": [("apart", "A", "C")]}, 2),
        ("ABC", {"together": True, "constraints": [("next", "A", "B")]}, 4),
        ("ABC", {"optional": ["C"], "variables": [{"name": "g", "factor": "C", "levels": [0, 1, 2]}]}, 14),
    ],
)
def test_the_space_holds_each_different_recipe_once_and_its_samples_and_moves_stay_inside(
    factors, settings, count
):
    space, rng = space_of(Experiment(factors, **settings).problem), generator(1)
    listed = set(as_tuples(space.enumerated))
    assert len(listed) == len(space.enumerated) == count
    assert set(as_tuples(space.perturbed(space.sample(rng, 300), rng))) <= listed


def test_tight_constraints_among_many_factors_are_kept_by_every_proposal():
    names = [f"F{number}" for number in range(14)]
    chain = [("before", one, other) for one, other in pairwise(names[:10])]
    others = [("requires", "F12", "F13"), ("excludes", "F10", "F11"), ("first", "F0")]
    experiment = Experiment(
        names, optional=names[10:], together=names[8:], constraints=chain + others, batch_size=10, max_runs=30
    )
    play(experiment, lambda run: len(run.steps))
    assert len(experiment.history.measured) == 30 and not broken(experiment)


@holds_for(4, of=5)
def test_three_of_six_drugs_are_chosen_and_explained(seed):
    def lab(run):
        gains = sum({"A": 8, "C": 6, "E": 4}.get(name, 0) for name in run.order)
        return gains + 3 * ({"A", "C"} <= set(run.order) and step_of(run, "C") < step_of(run, "A"))

    experiment = Experiment(
        NAMES, goal="maximize", factors_per_run=(3, 3), batch_size=4, max_runs=28, seed=seed
    )
    play(experiment, lab, seed)
    analysis = experiment.analyse()
    assert lab(experiment.best()) == 21
    assert analysis.protocol.rules == ["C before A"] and analysis.effect_kind == "presence"
    assert {one.factors[0] for one in analysis.choices if one.verdict == "harms"} == set("ACE")


@holds_for(4, of=6)
def test_a_factor_that_does_nothing_is_dropped_and_steps_that_may_be_premixed_are(seed):
    def lab(run):
        return 50 + 10 * (step_of(run, "A") < step_of(run, "B")) + 6 * ("C" in run.order)

    experiment = Experiment(
        "ABCD", goal="maximize", optional=["C", "D"], together=True, noise_sd=0, seed=seed
    )
    play(experiment, lab, noise=0)
    best, choices = experiment.best(), experiment.analyse().choices
    assert (lab(best), sorted(best.order), len(best.steps)) == (66, list("ABC"), 2)
    [needed] = [one for one in choices if one.change == "drop"]
    assert (needed.factors, needed.verdict, round(needed.estimate)) == (["C"], "harms", 6)


def test_a_control_outside_the_allowed_recipes_is_kept_flagged_and_never_recommended():
    experiment = Experiment("ABCD", goal="maximize", optional=["D"], max_runs=12, batch_size=4)
    experiment.tell([list("ABCD")], 99)
    play(experiment, lambda run: 10 + step_of(run, "A"))
    assert broken(experiment) == [{"type": "together", "factors": list("ABCD")}]
    assert all(len(step) == 1 for step in experiment.best().steps)
    with pytest.raises(ProblemError, match="a step of its own"):
        Experiment("ABCD").tell([list("ABCD")], 1)


def test_none_of_an_optional_factor_is_the_same_recipe_as_leaving_it_out():
    experiment = Experiment("ABC", optional=["C"], variables=GRAMS[2:], max_runs=12, batch_size=4)
    runs = [run for batch in play(experiment, lambda run: len(run.order)) for run in batch]
    assert all(run.variables.get("C mass", 0) > 0 if "C" in run.order else not run.variables for run in runs)
    experiment.tell(["C", "A", "B"], 1, variables={"C mass": 0})
    experiment.tell(["A", "B"], 1)
    assert experiment.history.measured[-1].recipe == experiment.history.measured[-2].recipe
    with pytest.raises(ProblemError, match="leaves C out"):
        experiment.tell(["A", "B"], 1, variables={"C mass": 2})


@holds_for(4, of=5)
def test_a_log_scale_finds_a_best_value_near_the_low_end(seed):
    dose = {"name": "dose", "range": (0.001, 100), "scale": "log"}
    experiment = Experiment("ABC", variables=[dose], max_runs=20, batch_size=4, seed=seed)
    play(experiment, lambda run: np.log10(run.variables["dose"] / 0.05) ** 2, seed, noise=0.1)
    assert 0.02 <= experiment.best().variables["dose"] <= 0.12


@pytest.mark.parametrize("strategy", ["adaptive", "fixed_design"])
@pytest.mark.parametrize("optional", [[], ["B", "C"]])
def test_no_proposal_breaks_a_mixture_and_the_best_one_is_found(strategy, optional):
    totals = [{"variables": MASSES, "at_least": 8, "at_most": 8}, {"variables": MASSES[1:], "at_most": 5}]
    settings = {"variables": GRAMS, "totals": totals, "optional": optional, "strategy": strategy}
    experiment = Experiment("ABCD", batch_size=8, max_runs=32, **settings)
    play(experiment, lambda run: (run.variables["A mass"] - 4) ** 2, noise=0.1)
    assert not broken(experiment) and len(experiment.history.measured) > 12
    assert abs(experiment.best().variables["A mass"] - 4) <= 1
    assert min(experiment.analyse().curves[0].values) >= 3, "with less of A, the mixture cannot be made"


def test_a_held_value_is_all_that_is_proposed_until_it_is_released():
    heat = {"name": "heat", "range": (20, 80), "step": 10}
    experiment = Experiment(
        "ABCD", variables=[heat], baseline="ABCD", max_runs=12, batch_size=4, stop_early=False
    )
    play(experiment, lambda run: run.variables["heat"] / 10 + step_of(run, "A"))
    free = replace(experiment.problem, max_runs=24)
    experiment.problem = replace(free, variables=(replace(free.variables[0], hold=70),))
    runs = [run for batch in play(experiment, lambda run: 7 + step_of(run, "A")) for run in batch]
    assert len(runs) == 12 and {run.variables["heat"] for run in runs} == {70}
    assert experiment.best().variables["heat"] < 70, "the earlier runs still count"
    assert any("held at 70" in warning for warning in experiment.analyse().warnings)


@pytest.mark.parametrize("strategy", ["adaptive", "fixed_design"])
def test_a_batch_shares_its_oven_and_the_next_waits_for_all_of_it(strategy):
    oven = {"name": "oven", "range": (20, 80), "step": 10, "per_batch": True}
    settings = {
        "whole_batches": True,
        "batch_size": 6,
        "max_runs": 30,
        "strategy": strategy,
        "baseline": "ABCD",
    }
    experiment = Experiment("ABCD", variables=[oven], **settings)
    first = experiment.ask_runs()
    experiment.tell(first[0].order, 4, variables=first[0].variables)
    assert experiment.ask_runs() == first[1:]
    batches = play(experiment, lambda run: (run.variables["oven"] / 10 - 7) ** 2 + step_of(run, "A"))
    ovens = [[value for value, _ in groupby(run.variables["oven"] for run in batch)] for batch in batches]
    assert all(len(values) == 1 for values in ovens) and len({values[0] for values in ovens}) >= 3
    assert experiment.best().variables["oven"] >= 60


def test_a_fixed_design_of_flexible_recipes_is_efficient():
    experiment = Experiment(
        NAMES, factors_per_run=(3, 4), together=["A", "B"], strategy="fixed_design", batch_size=12
    )
    assert design_efficiency(experiment.problem) > 0.75
    play(experiment, lambda run: -5 * ("A" in run.order))
    assert not broken(experiment) and "A" in experiment.best().order


def test_failures_that_share_two_factors_offer_to_keep_them_from_meeting():
    experiment, chance = Experiment(NAMES, factors_per_run=(3, 4)), random.Random(1)
    for _ in range(50):
        order = chance.sample(NAMES, 4)
        experiment.rule_out(order) if {"A", "B"} <= set(order) else experiment.tell(order, chance.random())
    offers = plan(experiment.problem, experiment.history).offers
    assert [(offer.rule.type, offer.rule.factors) for offer in offers] == [("excludes", (0, 1))]


@pytest.mark.parametrize(
    ("before", "now"), [({}, {"optional": ["E"]}), ({"together": True, "optional": ["E"]}, {})]
)
def test_plain_and_flexible_experiments_learn_from_each_other(before, now):
    def lab(run):
        return 10 * (step_of(run, "A") < step_of(run, "B")) + 5 * (step_of(run, "C") < step_of(run, "D"))

    earlier = Experiment(
        "XEDCBA", goal="maximize", strategy="fixed_design", max_runs=40, batch_size=40, **before
    )
    play(earlier, lab)
    experiment = Experiment(NAMES, goal="maximize", learn_from=[earlier], max_runs=10, batch_size=2, **now)
    play(experiment, lab)
    assert lab(experiment.best()) == 15 and experiment.analyse().lessons[0].verdict != "unrelated"


@pytest.mark.parametrize(
    ("settings", "field", "cause"),
    [
        ({"factors_per_run": (3, 7)}, "factors_per_run", "only 6"),
        ({"factors_per_run": (2, 3), "optional": ["A"]}, "factors_per_run", "5 factors are not optional"),
        ({"factors_per_run": (3, 2)}, "factors_per_run", "fewest"),
        ({"together": ["A"]}, "together", "at least two"),
        ({"together": True, "shape": "cycle"}, "together", "'path'"),
        ({"optional": ["A"], "strategy": "pivot_partition"}, "optional", "'adaptive'"),
        ({"constraints": [("excludes", "A", "B")]}, "constraints", "optional"),
        ({"optional": ["C"], "constraints": [("excludes", "A", "B")]}, "constraints", "No recipe"),
        ({"variables": [{"name": "x", "range": (0, 5), "scale": "log"}]}, "variables", "logarithm"),
        ({"variables": [{"name": "x", "range": (0, 5), "hold": 6}]}, "variables", "held at"),
        ({"variables": [{"name": "x", "range": (0, 5), "per_batch": True}]}, "variables", "whole_batches"),
        ({"variables": GRAMS, "totals": [{"variables": MASSES, "at_least": 19}]}, "totals", "0 to 18"),
        (
            {"variables": GRAMS, "totals": [{"variables": MASSES, "at_least": 4.2, "at_most": 4.2}]},
            "totals",
            "steps",
        ),
        (
            {"variables": GRAMS, "totals": [{"variables": ["A mass", "D"], "at_most": 4}]},
            "totals",
            "not a variable",
        ),
    ],
)
def test_settings_that_leave_no_recipe_are_refused_with_the_cause(settings, field, cause):
    with pytest.raises(ProblemError, match=cause) as refusal:
        Experiment(NAMES, **settings)
    assert refusal.value.field == field

"""Whatever the mix of features and however the lab behaves, a plan keeps its contract."""

import json
from collections import Counter
from dataclasses import asdict

import numpy as np
import pytest

from designs.planning import Experiment, analyse, plan
from designs.planning.model.fitting import fit
from designs.planning.space import space_of

VARIABLES = [
    {"name": "salt", "factor": "A", "range": (0.013, 0.47)},
    {"name": "heat", "range": (-20, 61), "step": 7.5},
    {"name": "speed", "levels": ["slow", "fast", 3]},
    {"name": "dose", "factor": "C", "levels": [100, 1, 10]},
    {"name": "cells", "range": (1e6, 2e9)},
    {"name": "lid", "range": (0, 1), "step": 1},
]
OTHERS = [
    {"name": "impurity", "at_most": 0.5},
    {"name": "clear", "kind": "pass_fail", "at_least": 1},
    {"name": "pH", "at_least": -0.2, "at_most": 0.4},
    {"name": "colour"},
    {"name": "set", "kind": "pass_fail", "at_least": 0.6},
]


def some(rng, options, chance):
    return [option for option in options if rng.random() < chance]


def random_experiment(rng, learn_from=()):
    names, goal = "ABCDEFG"[: rng.integers(3, 8)], rng.choice(["minimize", "maximize", "target"])
    return Experiment(
        names,
        goal=str(goal),
        target=0.3 if goal == "target" else None,
        shape=str(rng.choice(["path", "path", "cycle"])),
        strategy=str(rng.choice(["adaptive", "adaptive", "fixed_design"])),
        variables=some(rng, VARIABLES, 0.3),
        other_responses=some(rng, OTHERS, 0.25),
        constraints=some(rng, [("before", "B", "A")], 0.4),
        baseline=names if rng.random() < 0.5 else None,
        learn_from=learn_from,
        noise_sd=[None, None, 0, 0.3][rng.integers(4)],
        replicates=int(rng.choice([1, 1, 2])),
        batch_size=int(rng.integers(4, 9)),
        max_runs=int(rng.integers(6, 20)),
    )


def play(experiment, rng):
    problem, scale = experiment.problem, [1, 1, 1e-9, 1e40, 0][rng.integers(5)]
    space = space_of(problem)
    for _ in range(40):
        history = experiment.history
        step = plan(problem, history)
        assert (step.basis == "in_progress") == bool(step.proposals or history.pending)
        json.dumps(asdict(step), allow_nan=False)
        seen = Counter(map(problem.canonical, [*(run.recipe for run in history.measured), *history.pending]))
        for run in step.proposals:
            key, row = problem.canonical(run.recipe), space.stack([run.recipe])
            assert key not in map(problem.canonical, history.ruled_out)
            assert run.stage == "baseline" or (space.allows(row)[0] and (space.snapped(row) == row).all())
            assert run.replicate or not seen[key]
            seen[key] += 1
        if step.best:
            assert space.allows(space.stack([step.best.recipe]))[0]
        if not step.proposals:
            return
        for run in step.proposals:
            order, values = problem.names(run.order), problem.named_values(run.recipe)
            if rng.random() < 0.08:
                experiment.rule_out(order, values)
                continue
            if "salt" in values and rng.random() < 0.3:
                values["salt"] += rng.normal(0, 0.02)
            others = {
                other.name: float(rng.random() < 0.7) if other.kind == "pass_fail" else round(rng.normal(), 1)
                for other in some(rng, problem.other_responses, 0.8)
            }
            value = scale * (order.index("A") + 3 * values.get("salt", 0) + rng.normal(0, 0.2))
            experiment.tell(order, value, variables=values, others=others, block=str(len(history.measured)))
    pytest.fail("The experiment did not end.")


@pytest.mark.parametrize("seed", range(3))
def test_any_experiment_and_its_successor_end_within_their_rules(seed):
    rng = np.random.default_rng(seed)
    earlier = []
    for _ in range(2):
        experiment = random_experiment(rng, earlier)
        play(experiment, rng)
        json.dumps(asdict(analyse(experiment.problem, experiment.history)), allow_nan=False)
        earlier = [experiment]


@pytest.mark.parametrize("shape", ["path", "cycle"])
def test_the_parts_for_variables_and_earlier_runs_are_covariances(shape):
    rng = np.random.default_rng(0)
    earlier = Experiment("ABCD", variables=VARIABLES[:3], shape=shape, batch_size=12)
    for run in earlier.ask_runs():
        earlier.tell(run.order, rng.normal() + run.variables["heat"], variables=run.variables)
    later = Experiment("ABCDE", variables=VARIABLES, shape=shape, learn_from=[earlier], batch_size=5)
    for run in later.ask_runs():
        later.tell(run.order, rng.normal(), variables=run.variables)
    kernel = fit(later.problem, later.history).model.kernel
    encoded = kernel.encode(space_of(later.problem).sample(rng, 60))
    parts = kernel.between(encoded, encoded)
    assert kernel.names[-2:] == ["earlier 1", "quirk"]
    assert np.allclose(parts.diagonal(axis1=1, axis2=2), kernel.diagonal(encoded), atol=1e-6)
    assert np.linalg.eigvalsh(parts).min() > -1e-6
    assert all(0.4 < variance < 2.5 for variance in kernel.diagonal(encoded).mean(axis=1)[kernel.extended])

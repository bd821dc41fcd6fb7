"""Whether the analysis gives effects at their true size, when they are few and large or many and small."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import ModuleType

import numpy as np

from benchmarks.planner.tables import progress, share, show
from designs.planning.arrays import Floats, as_tuples

LARGE = (12.0, 8.0, 6.0)


@dataclass(frozen=True)
class Claim:
    estimate: float
    error: float
    truth: float

    @property
    def right(self) -> bool:
        return abs(self.estimate - self.truth) <= min(2.5 * self.error, abs(self.truth) / 3)

    @property
    def covers(self) -> bool:
        return abs(self.estimate - self.truth) <= 2 * self.error


def few_large(rng: np.random.Generator, size: int) -> Floats:
    """What it adds when the row's factor comes before the column's."""
    effects = np.zeros((size, size))
    first, second = np.triu_indices(size, k=1)
    pairs = rng.choice(len(first), len(LARGE), replace=False)
    effects[first[pairs], second[pairs]] = LARGE * rng.choice([-1, 1], len(LARGE))
    return effects - effects.T


def many_small(rng: np.random.Generator, size: int) -> Floats:
    effects = np.triu(rng.standard_normal((size, size)), 1)
    return effects - effects.T


def claims(planner: ModuleType, effects: Floats, runs: int, rng: np.random.Generator) -> list[Claim]:
    """What the analysis of random orders says, under noise of SD 1. An effect of another kind is truly 0."""
    size = len(effects)
    orders = rng.permuted(np.tile(np.arange(size), (runs, 1)), axis=1)
    first, second = np.triu_indices(size, k=1)
    values = effects[orders[:, first], orders[:, second]].sum(axis=1) / 2 + rng.standard_normal(runs)
    problem = planner.Problem(tuple(planner.Factor(f"F{n}") for n in range(size)), strategy="adaptive")
    history = planner.History(tuple(map(planner.Observation, as_tuples(orders), values.tolist())))
    found = []
    for effect in planner.analyse(problem, history).effects:
        pair = re.match(r"F(\d+) before F(\d+) ", effect.text)
        truth = effects[int(pair[1]), int(pair[2])] if pair else 0.0
        found.append(Claim(effect.estimate, effect.standard_error, float(truth)))
    return found


def effect_sizes(planners: Mapping[str, ModuleType], seeds: Sequence[int]) -> None:
    columns = []
    for name, planner in planners.items():
        large, small = [], []
        for seed in progress(seeds, f"Effects, {name}"):
            rng = np.random.default_rng([seed, 20])
            large += claims(planner, few_large(rng, 20), 40, rng)
            small += claims(planner, many_small(rng, 8), 40, rng)
        right = sum(claim.right for claim in large)
        columns.append(
            [
                share([True] * right + [False] * (len(LARGE) * len(seeds) - right)),
                share([claim.truth == 0 for claim in large]),
                share([claim.covers for claim in small]),
            ]
        )
    labels = [
        "Large effects named at their size",
        "False effects named beside them",
        "Small effects within 2 SE",
    ]
    show("Effects", ["", *planners], zip(labels, *columns, strict=True))

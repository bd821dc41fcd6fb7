"""Labs with a random mix of features and a known truth, for the audit of claims. Larger responses are better."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from benchmarks.planner.labs import all_orders, plain_factors
from designs.planning import (
    Constraint,
    History,
    Observation,
    OtherResponse,
    Outcome,
    Plan,
    Problem,
    Proposal,
    Recipe,
    Variable,
    plan,
)
from designs.planning.arrays import Floats, Orders
from designs.planning.space.constraints import keeps_constraints

FEATURES = ("ranges", "day shifts", "limit", "baseline", "constraint", "weighed over", "rounded", "spills")
RESPONSES = ("sparse", "dense", "skewed")
LARGE_EFFECTS = (10.0, 6.0, 4.0)
GRAMS = np.linspace(0, 5, 11)
"""The amounts that may be proposed."""
BATCH = 8
IMPURITY = OtherResponse("Impurity", at_most=1.5)
IMPURITY_OF_PAIR = 1.0


@dataclass(frozen=True)
class Design:
    """What a lab is made from. Its effects and best amounts are drawn from the seed."""

    seed: int
    response: str
    size: int
    large_effects: int
    ranges: int
    noise_sd: float
    runs: int
    features: frozenset[str]
    is_campaign: bool = False
    """Whether the two largest effects form a chain, and every best amount lies well inside its range."""


def random_design(seed: int, response: str = "sparse") -> Design:
    """Give each feature a chance of one half."""
    rng = np.random.default_rng([seed, 17, RESPONSES.index(response)])
    features = {feature for feature in FEATURES if rng.random() < 0.5}
    size, effects, ranges = rng.integers([4, 1, 1], [9, 4, 4]).tolist()
    if "ranges" not in features:
        ranges, features = 0, features - {"weighed over"}
    noise_sd = float(rng.choice([0.5, 1, 2]))
    return Design(seed, response, size, effects, ranges, noise_sd, 5 * size + 8 * ranges, frozenset(features))


def campaign(seed: int) -> Design:
    features = frozenset({"ranges", "day shifts", "limit"})
    return Design(seed, "sparse", 6, 3, 3, 1.5, 48, features, is_campaign=True)


class MixedLab:
    def __init__(self, design: Design) -> None:
        self.design, self.has = design, design.features.__contains__
        self._rng = rng = np.random.default_rng([design.seed, 18, design.is_campaign])
        ideal = rng.permutation(design.size).tolist()
        pairs = [tuple(pair) for pair in rng.permutation(list(combinations(ideal, 2))).tolist()]
        if design.is_campaign:
            first, second, third = (
                ideal[place] for place in sorted(rng.choice(design.size, 3, replace=False))
            )
            chain = [(first, second), (second, third)]
            pairs = chain + [pair for pair in pairs if pair not in (*chain, (first, third))]

        sizes = LARGE_EFFECTS[: design.large_effects]
        self.effects: dict[tuple[int, ...], float] = dict(zip(pairs, sizes, strict=False))
        """What it adds when the pair's first factor comes before its second."""
        if design.response == "dense":
            turned = [pair[:: rng.choice([1, -1])] for pair in pairs]
            self.effects = dict(zip(turned, np.abs(rng.normal(0, 3, len(pairs))).tolist(), strict=True))
        self.clean_pair = pairs[-1][:: rng.choice([1, -1])]
        """The other way round, it adds to the impurity."""
        self._ideals = rng.uniform(0.3, 0.8, design.ranges)
        if not design.is_campaign:
            self._ideals[rng.random(design.ranges) < 0.3] = 1.2
        self.problem = self._problem(pairs[-2])
        self._days = rng.uniform(-2, 2, 100) * self.has("day shifts")

    def _problem(self, constrained: tuple[int, ...]) -> Problem:
        design, rng = self.design, self._rng
        variables = tuple(
            Variable(f"x{place + 1}", (0, 5), 0.5, factor=place if rng.random() < 0.5 else None, unit="g")
            for place in range(design.ranges)
        )
        baseline = (*rng.permutation(design.size).tolist(), *[2.5] * design.ranges)
        return Problem(
            plain_factors(design.size),
            goal="maximize",
            strategy="adaptive",
            batch_size=BATCH if self.has("day shifts") else 1,
            max_runs=design.runs,
            seed=design.seed,
            variables=variables,
            constraints=(Constraint("before", constrained),) if self.has("constraint") else (),
            other_responses=(IMPURITY,) if self.has("limit") else (),
            baseline=baseline if self.has("baseline") else None,
        )

    def play(self) -> tuple[History, Plan]:
        """Answer every proposal until the planner finishes. A spilt run is done again, on the same day."""
        history = History()
        for day in range(10_000):
            step = plan(self.problem, history)
            if not step.proposals:
                break
            spilt = [run.recipe for run in step.proposals if self.has("spills") and self._rng.random() < 0.08]
            measured = tuple(self._measure(run, day % len(self._days)) for run in step.proposals)
            history = replace(history, measured=history.measured + measured, failed=(*history.failed, *spilt))
        return history, step

    def truth(self, recipe: Recipe) -> float:
        size = self.design.size
        return float(self.truths(np.array([recipe[:size]]), np.array(recipe[size:], dtype=float))[0])

    def truths(self, orders: Orders, grams: Floats) -> Floats:
        """The responses of these orders with the same amounts, on an average day and without noise."""
        return self._recorded(self._levels(orders, grams))

    def impurity(self, recipe: Recipe) -> float:
        size = self.design.size
        return float(self._impurities(np.array([recipe[:size]]), np.array(recipe[size:], dtype=float))[0])

    @cached_property
    def allowed_orders(self) -> Orders:
        orders = all_orders(self.design.size)
        return orders[keeps_constraints(self.problem.constraints, "path", np.argsort(orders, axis=1).T)]

    @cached_property
    def best(self) -> float:
        """The best response within the limit. Only the first amount bears on that, so the others take their best."""
        grams, found = GRAMS[np.abs(GRAMS[:, None] / 5 - self._ideals).argmin(axis=0)], []
        for first in GRAMS if self.design.ranges else [0]:
            grams[:1] = first
            within = self._impurities(self.allowed_orders, grams) <= IMPURITY.at_most
            found.append(
                self.truths(self.allowed_orders, grams)[within | (not self.has("limit"))].max(initial=-np.inf)
            )
        return float(max(found))

    def _levels(self, orders: Orders, grams: Floats) -> Floats:
        places = np.argsort(orders, axis=1)
        gains = sum(size * (places[:, one] < places[:, other]) for (one, other), size in self.effects.items())
        return 60 + gains - 25 * ((grams / 5 - self._ideals) ** 2).sum()

    def _recorded(self, levels: Floats) -> Floats:
        return 50 * np.exp((levels - 60) / 10) if self.design.response == "skewed" else levels

    def _impurities(self, orders: Orders, grams: Floats) -> Floats:
        first, second = np.argsort(orders, axis=1)[:, self.clean_pair].T
        return 0.8 + IMPURITY_OF_PAIR * (first > second) + 0.19 * grams[:1].sum()

    def _measure(self, run: Proposal, day: int) -> Observation:
        order, grams = (
            np.array([run.order]),
            np.array(run.variables, dtype=float) + 0.01 * self.has("weighed over"),
        )
        level = self._levels(order, grams) + self._days[day] + self._rng.normal(0, self.design.noise_sd)
        value = float(self._recorded(level)[0])
        impurity = float(self._impurities(order, grams)[0] + self._rng.normal(0, 0.08))
        return Observation(
            run.order,
            float(round(value)) if self.has("rounded") else value,
            block=f"Day {day + 1}" if self.has("day shifts") else None,
            variables=tuple(grams.round(2).tolist()),
            others={IMPURITY.name: Outcome(impurity)} if self.has("limit") else {},
        )

"""Labs for the audit of claims that also leave factors out or share steps. Larger responses are better."""

import re
from collections.abc import Iterator
from dataclasses import replace
from math import log10

import numpy as np

from benchmarks.planner.labs import plain_factors
from benchmarks.planner.mixed import BATCH, IMPURITY, Design, MixedLab
from designs.planning import (
    Constraint,
    Observation,
    Outcome,
    Problem,
    Proposal,
    Recipe,
    Total,
    Variable,
    parse_order,
)
from designs.planning.analysis.rule_costs import SMALL_SHARE
from designs.planning.arrays import as_tuples
from designs.planning.history import History, Plan
from designs.planning.report import Analysis, Choice
from designs.planning.space import space_of
from designs.planning.steps import left_out_of, steps_of

FEATURES = (
    "optional",
    "together",
    "log scale",
    "mixture",
    "per batch",
    "day shifts",
    "limit",
    "baseline",
    "constraint",
    "spills",
)
DOSE = Variable("dose", (0.001, 100), scale="log")
PARTS = (Variable("oil", (0, 5), 0.5), Variable("water", (0, 5), 0.5))
OVEN = Variable("oven", (20, 80), 10, per_batch=True)


def flexible_design(seed: int) -> Design:
    """Give each feature a chance of one half, but never go without both `optional` and `together`."""
    rng = np.random.default_rng([seed, 19])
    features = {feature for feature in FEATURES if rng.random() < 0.5}
    if not features & {"optional", "together"}:
        features.add(str(rng.choice(["optional", "together"])))
    size = 5 if "together" in features else 6
    ranges = len(features & {"log scale", "mixture", "per batch"})
    noise_sd = float(rng.choice([0.5, 1, 2]))
    return Design(seed, "flexible", size, 2, ranges, noise_sd, 6 * size + 8 * ranges, frozenset(features))


class FlexibleMixedLab(MixedLab):
    """Three factors are always used, and have all the effects of order. The others may be optional."""

    def __init__(self, design: Design) -> None:
        self.design, self.has = design, design.features.__contains__
        self._rng = rng = np.random.default_rng([design.seed, 20])
        a, b, c, *others = rng.permutation(design.size).tolist()
        self.effects = {("precedence", a, b): 10.0, ("precedence", b, c): 4.0}
        if self.has("together"):
            self.effects["together", a, c] = float(rng.choice([-6, 6]))
        if self.has("optional"):
            sizes = rng.permutation([6.0, 0.0, -4.0])
            self.effects |= {("presence", one): float(size) for one, size in zip(others, sizes, strict=False)}
        self._dirty = others[0] if self.has("optional") else None
        """The optional factor that adds to the impurity."""
        self._ideals = {"dose": rng.uniform(-2, 1), "oil": rng.uniform(1, 4), "oven": rng.uniform(35, 70)}
        variables = (
            (DOSE,) * self.has("log scale") + PARTS * self.has("mixture") + (OVEN,) * self.has("per batch")
        )
        is_batched = self.has("day shifts") or self.has("per batch")
        problem = Problem(
            plain_factors(design.size),
            goal="maximize",
            strategy="adaptive",
            batch_size=BATCH if self.has("day shifts") else 4 if is_batched else 2,
            whole_batches=is_batched,
            max_runs=design.runs,
            seed=design.seed,
            variables=variables,
            totals=(Total(("oil", "water"), 5, 5),) * self.has("mixture"),
            optional=tuple(others) * self.has("optional"),
            together=self.has("together"),
            constraints=(Constraint("before", (others[0], others[1])),) * self.has("constraint"),
            other_responses=(IMPURITY,) * self.has("limit"),
        )
        [baseline] = as_tuples(space_of(problem).sample(rng, 1))
        self.problem = replace(problem, baseline=baseline if self.has("baseline") else None)
        self._days = rng.uniform(-2, 2, 100) * self.has("day shifts")
        self.best = self._best()

    def truth(self, recipe: Recipe) -> float:
        places = {one: place for place, step in enumerate(steps_of(recipe, self.design.size)) for one in step}
        level = 60.0
        for (kind, one, *other), size in self.effects.items():
            if kind == "presence":
                level += size * (one in places)
            elif kind == "together":
                level += size * (places[one] == places[other[0]])
            else:
                level += size * (1 + np.sign(places[other[0]] - places[one])) / 2
        return level - sum(self._cost(*named) for named in self.problem.named_values(recipe).items())

    def impurity(self, recipe: Recipe) -> float:
        return 1.0 + (self._dirty is not None and self._dirty not in left_out_of(recipe, self.design.size))

    def judge(self, history: History, step: Plan, analysis: Analysis) -> Iterator[tuple[str, bool]]:
        """Yield the verdicts on the effects, the rules and the choices."""
        best = step.best.recipe
        for effect in analysis.effects:
            truth = self._effect(effect.kind, effect.factors)
            yield "effect", abs(effect.estimate - truth) <= 2 * effect.standard_error
        pairs = [
            {f"F{one + 1}" for one in factors} for (kind, *factors) in self.effects if kind != "presence"
        ]
        for rule in analysis.protocol.rules if analysis.protocol else ():
            yield "rule", set(re.findall(r"F\d+", rule)) in pairs
        for name in analysis.protocol.free if analysis.protocol else ():
            yield "free", not any(name in pair for pair in pairs)
        small = max(2 * step.tolerance, SMALL_SHARE * np.std([run.value for run in history.measured]))
        for choice in analysis.choices:
            yield from self._judge_choice(choice, best, small)

    def _judge_choice(self, choice: Choice, best: Recipe, small: float) -> Iterator[tuple[str, bool]]:
        changed = parse_order(self.problem, choice.steps) + best[self.design.size :]
        cost = self.truth(best) - self.truth(changed)
        is_safe = not self.has("limit") or self.impurity(changed) <= IMPURITY.at_most
        yield "choice", choice.interval[0] - 1e-9 <= cost <= choice.interval[1] + 1e-9
        if choice.verdict == "harms":
            yield "harms", cost > 0 or not is_safe
        if choice.verdict == "harmless":
            yield "harmless", cost >= -small if choice.change == "add" else cost <= small and is_safe

    def _effect(self, kind: str, names: list[str]) -> float:
        factors = [int(name[1:]) - 1 for name in names]
        turned = self.effects.get((kind, *factors[::-1]), 0.0) * (-1 if kind == "precedence" else 1)
        return self.effects.get((kind, *factors), turned)

    def _cost(self, name: str, value: float) -> float:
        if name == "dose":
            return 1.5 * (log10(value) - self._ideals[name]) ** 2
        return {"oil": 1.0, "oven": 0.007, "water": 0.0}[name] * (value - self._ideals.get(name, 0)) ** 2

    def _best(self) -> float:
        space = space_of(self.problem)
        ticks = (np.minimum(tick, space.grid.counts - 1) for tick in range(space.grid.counts.max(initial=1)))
        table = space.grid.values(np.array(list(ticks)))
        values = [
            min(column, key=lambda value, name=variable.name: self._cost(name, value))
            for variable, column in zip(self.problem.variables, table.T.tolist(), strict=True)
        ]
        recipes = [(*order, *values) for order in as_tuples(space.orders.enumerated)]
        return max(
            self.truth(one)
            for one in recipes
            if not self.has("limit") or self.impurity(one) <= IMPURITY.at_most
        )

    def _measure(self, run: Proposal, day: int) -> Observation:
        value = self.truth(run.recipe) + self._days[day] + self._rng.normal(0, self.design.noise_sd)
        impurity = Outcome(self.impurity(run.recipe) + self._rng.normal(0, 0.08))
        return Observation(
            run.order,
            float(value),
            block=f"Day {day + 1}" if self.has("day shifts") else None,
            variables=run.variables,
            others={IMPURITY.name: impurity} if self.has("limit") else {},
        )

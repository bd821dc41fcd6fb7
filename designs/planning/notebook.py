"""Ask and tell, by name, for notebooks and scripts."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np

from designs.planning.analysis import analyse, predict
from designs.planning.budget import default_budget
from designs.planning.checks import check
from designs.planning.earlier import earlier_runs
from designs.planning.history import Basis, Estimate, History, Observation, OtherEstimate, Outcome
from designs.planning.names import Written, find_factors, name_key, parse_order
from designs.planning.planner import plan
from designs.planning.problem import (
    Constraint,
    ConstraintType,
    Factor,
    Level,
    OtherResponse,
    Problem,
    ProblemError,
    Recipe,
    Total,
    Variable,
)
from designs.planning.report import Analysis, Prediction
from designs.planning.response import Censoring, checked_value, default_goal
from designs.planning.variables import checked_values, usual
from designs.planning.weighing import counted_recipe

Readings = float | Sequence[float]
Named = Mapping[str, Level] | None


@dataclass(frozen=True)
class Run:
    order: list[str]
    variables: dict[str, Level]
    steps: list[list[str]] = field(default_factory=list, kw_only=True, compare=False, repr=False)
    """The factors that go in at each step. `order` has the same ones, as a flat list."""


@dataclass(frozen=True)
class Recommendation(Run):
    estimate: float
    interval: tuple[float, float] | None
    others: dict[str, OtherEstimate]
    chance_within_limits: float | None
    gain: Estimate | None
    headroom: float | None = None
    """A 90% upper bound on how much better the best allowed recipe is."""


class Experiment:
    """An experiment held in memory.

    `factors` are names, or a mapping from each name to its properties. A constraint is its type and then its
    factors, such as `("before", "A", "B")`. `variables`, `other_responses` and `totals` are mappings with the
    fields of `Variable`, `OtherResponse` and `Total`. The other settings are the fields of `Problem`. Factors are given
    by name everywhere, and `adaptive` is the default strategy. In an order, a list holds factors that go in together.
    """

    def __init__(
        self,
        factors: Iterable[str] | Mapping[str, Mapping[str, float]],
        *,
        constraints: Iterable[Sequence[str]] = (),
        pivot: str | None = None,
        baseline: Written | None = None,
        baseline_variables: Named = None,
        learn_from: Iterable["Experiment"] = (),
        variables: Iterable[Mapping[str, Any]] = (),
        other_responses: Iterable[Mapping[str, Any]] = (),
        optional: Sequence[str] = (),
        factors_per_run: Sequence[int] | None = None,
        together: bool | Sequence[str] = False,
        totals: Iterable[Mapping[str, Any]] = (),
        **settings: Any,
    ) -> None:
        names = list(factors)
        problem = Problem(
            tuple(Factor(name, factors[name] if isinstance(factors, Mapping) else {}) for name in names),
            constraints=tuple(
                Constraint(cast(ConstraintType, kind), find_factors(names, bound, "constraints"))
                for kind, *bound in constraints
            ),
            pivot=None if pivot is None else find_factors(names, [pivot], "pivot")[0],
            variables=tuple(_variable(names, **fields) for fields in variables),
            other_responses=tuple(OtherResponse(**fields) for fields in other_responses),
            optional=find_factors(names, optional, "optional"),
            factors_per_run=cast(Any, None if factors_per_run is None else tuple(factors_per_run)),
            together=together if isinstance(together, bool) else find_factors(names, together, "together"),
            totals=tuple(Total(**{**total, "variables": tuple(total["variables"])}) for total in totals),
            **{"strategy": "adaptive", "goal": default_goal(settings.get("kind")), **settings},
        )
        check(problem)
        if baseline is not None:
            problem = _with_baseline(problem, baseline, baseline_variables)
        self.problem = (
            problem if "max_runs" in settings else replace(problem, max_runs=default_budget(problem))
        )
        self.history: History = History(
            earlier=tuple(earlier_runs(problem, one.problem, one.history) for one in learn_from)
        )

    def ask_runs(self) -> list[Run]:
        """Return the runs to do now, the unanswered ones first. There are none once the experiment is finished."""
        problem = self.problem
        new = tuple(proposal.recipe for proposal in plan(problem, self.history).proposals)
        self.history = replace(self.history, pending=self.history.pending + new)
        return [
            Run(problem.names(recipe), problem.named_values(recipe), steps=problem.named_steps(recipe))
            for recipe in self.history.pending
        ]

    def ask(self) -> list[list[str]]:
        """Return the orders to run now, without the values of their variables.

        Where factors may go in together, each element of an order is a list that holds one step's factors.
        """
        return [cast(Any, run.steps) if self.problem.together else run.order for run in self.ask_runs()]

    def tell(
        self,
        order: Written,
        response: Readings,
        *,
        censored: Censoring | None = None,
        block: str | None = None,
        variables: Named = None,
        others: Mapping[str, Readings | Mapping[str, Any] | None] | None = None,
    ) -> None:
        """Record a response, or the readings of one preparation, whether or not its order was asked for.

        The sequence of the calls is taken as the sequence of measuring. If a run of this order is open, it is
        answered, also where the lab used other values than it asked for.
        """
        problem = self.problem
        recipe = self._recipe(order, variables)
        run = Observation(
            recipe[: problem.size],
            checked_value(problem.kind, problem.bounds, *_value_or_readings(response), censored),
            censored,
            None if block is None else str(block),
            variables=recipe[problem.size :],
            others=dict(
                self._other(name, given) for name, given in (others or {}).items() if given is not None
            ),
        )
        self.history = replace(self._closed(recipe), measured=(*self.history.measured, run))

    def fail(self, order: Written, variables: Named = None) -> None:
        """Record a run that gave no response. It stays open, if it was."""
        self.history = replace(self.history, failed=(*self.history.failed, self._recipe(order, variables)))

    def rule_out(self, order: Written, variables: Named = None) -> None:
        """Record that this recipe cannot be run, so that it is never proposed again."""
        recipe = self._recipe(order, variables)
        key = self.problem.canonical(recipe)
        pending = tuple(other for other in self.history.pending if self.problem.canonical(other) != key)
        self.history = replace(self.history, pending=pending, ruled_out=(*self.history.ruled_out, recipe))

    def result(self) -> tuple[list[str] | None, Basis]:
        """Return the recommended order, and what may be concluded about it."""
        status = plan(self.problem, self.history)
        return self.problem.names(status.best.order) if status.best else None, status.basis

    def best(self) -> Recommendation | None:
        """Return the recommended recipe and what to expect of it, or None while there is none."""
        status = plan(self.problem, self.history)
        if (best := status.best) is None:
            return None
        return Recommendation(
            self.problem.names(best.order),
            self.problem.named_values(best.recipe),
            best.estimate,
            best.interval,
            dict(best.others),
            best.chance_within_limits,
            best.gain,
            status.headroom,
            steps=self.problem.named_steps(best.order),
        )

    def analyse(self) -> Analysis:
        return analyse(self.problem, self.history)

    def predict(self, order: Written, variables: Named = None) -> Prediction:
        return predict(self.problem, self.history, [self._recipe(order, variables, full=True)])[0]

    def _recipe(self, order: Written, variables: Named, *, full: bool = False) -> Recipe:
        parsed = parse_order(self.problem, order, full=full)
        recipe = parsed + checked_values(self.problem, variables or {}, order=parsed)
        return counted_recipe(self.problem, recipe) if self.problem.is_flexible else recipe

    def _other(self, name: str, given: Readings | Mapping[str, Any]) -> tuple[str, Outcome]:
        known = {name_key(other.name): other for other in self.problem.other_responses}
        if (other := known.get(name_key(name))) is None:
            names = ", ".join(other.name for other in known.values()) or "none"
            raise ProblemError("others", f"'{name}' is not one of the other responses. There are: {names}.")
        if isinstance(given, Mapping):
            value, readings, censored = map(given.get, ("value", "readings", "censored"))
        else:
            (value, readings), censored = _value_or_readings(given), None
        return other.name, Outcome(
            checked_value(other.kind, other.bounds, value, readings, censored), censored
        )

    def _closed(self, recipe: Recipe) -> History:
        """Return the history without the open run of this recipe or, failing that, of its order."""
        pending, key = list(self.history.pending), self.problem.canonical(recipe)
        for length in (None, self.problem.size):
            keys = [self.problem.canonical(other)[:length] for other in pending]
            if key[:length] in keys:
                del pending[keys.index(key[:length])]
                break
        return replace(self.history, pending=tuple(pending))


def _with_baseline(problem: Problem, order: Written, variables: Named) -> Problem:
    defaults = [usual(variable) for variable in problem.variables]
    parsed = parse_order(problem, order, "baseline", full=True)
    values = checked_values(problem, variables or {}, "baseline_variables", defaults, parsed)
    problem = replace(problem, baseline=parsed + values)
    check(problem)
    return problem


def _variable(factors: list[str], /, factor: str | None = None, **fields: Any) -> Variable:
    for name in {"range", "levels"} & fields.keys():
        fields[name] = tuple(np.asarray(fields[name], dtype=object).tolist() or ())
    owner = None if factor is None else find_factors(factors, [factor], "variables")[0]
    variable = Variable(factor=owner, **fields)
    return variable if variable.range or not variable.levels else replace(variable, range=None)


def _value_or_readings(response: Readings) -> tuple[Any, Any]:
    numbers = np.asarray(response, dtype=float).tolist()
    return (None, numbers) if isinstance(numbers, list) else (numbers, None)

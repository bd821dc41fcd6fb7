"""Ask and tell, by factor name, for notebooks and scripts."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from designs.planning.analysis import analyse, predict
from designs.planning.budget import default_budget
from designs.planning.checks import check
from designs.planning.history import Basis, History, Observation
from designs.planning.names import find_factors, parse_order
from designs.planning.planner import plan
from designs.planning.problem import (
    Constraint,
    ConstraintType,
    Factor,
    Order,
    Problem,
)
from designs.planning.report import Analysis, Prediction
from designs.planning.response import Censoring, checked_value, default_goal


class Experiment:
    """An experiment held in memory.

    `factors` are names, or a mapping from each name to its properties. A constraint is its type and
    then its factors, such as `("before", "A", "B")`. The other settings are the fields of `Problem`,
    with `pivot` given by name, and with `adaptive` as the default strategy.
    """

    def __init__(
        self,
        factors: Iterable[str] | Mapping[str, Mapping[str, float]],
        *,
        constraints: Iterable[Sequence[str]] = (),
        pivot: str | None = None,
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
            **{"strategy": "adaptive", "goal": default_goal(settings.get("kind")), **settings},
        )
        check(problem)
        self.problem = (
            problem if "max_runs" in settings else replace(problem, max_runs=default_budget(problem))
        )
        self.history = History()

    def ask(self) -> list[list[str]]:
        """The orders to run now, those still unanswered first. Empty once the experiment is finished."""
        new = tuple(proposal.order for proposal in plan(self.problem, self.history).proposals)
        self.history = replace(self.history, pending=self.history.pending + new)
        return [self.problem.names(order) for order in self.history.pending]

    def tell(
        self,
        order: Sequence[str],
        response: float | Sequence[float],
        *,
        censored: Censoring | None = None,
        block: str | None = None,
    ) -> None:
        """Record a response, or the readings of one preparation, whether or not its order was asked for.

        The sequence of the calls is taken as the sequence of measuring.
        """
        numbers = np.asarray(response, dtype=float).tolist()
        one, readings = (None, numbers) if isinstance(numbers, list) else (numbers, None)
        value = checked_value(self.problem.kind, self.problem.bounds, one, readings, censored)
        run = Observation(
            parse_order(self.problem, order), value, censored, None if block is None else str(block)
        )
        self.history = replace(self._closed(run.order), measured=(*self.history.measured, run))

    def fail(self, order: Sequence[str]) -> None:
        """Record a run that gave no response. Its order stays open, if it was."""
        self.history = replace(self.history, failed=(*self.history.failed, parse_order(self.problem, order)))

    def rule_out(self, order: Sequence[str]) -> None:
        """Never offer this order again."""
        parsed = parse_order(self.problem, order)
        key = self.problem.canonical(parsed)
        pending = tuple(other for other in self.history.pending if self.problem.canonical(other) != key)
        self.history = replace(self.history, pending=pending, ruled_out=(*self.history.ruled_out, parsed))

    def result(self) -> tuple[list[str] | None, Basis]:
        """The recommended order, and what may be concluded about it."""
        standing = plan(self.problem, self.history)
        return self.problem.names(standing.best.order) if standing.best else None, standing.basis

    def analyse(self) -> Analysis:
        return analyse(self.problem, self.history)

    def predict(self, order: Sequence[str]) -> Prediction:
        return predict(self.problem, self.history, [parse_order(self.problem, order, full=True)])[0]

    def _closed(self, order: Order) -> History:
        pending = list(self.history.pending)
        keys = [self.problem.canonical(other) for other in pending]
        if self.problem.canonical(order) in keys:
            del pending[keys.index(self.problem.canonical(order))]
        return replace(self.history, pending=tuple(pending))

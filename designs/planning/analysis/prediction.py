"""An estimate and an interval for any order."""

from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any

from designs.planning.adaptive.first_runs import can_model, why_no_model
from designs.planning.adaptive.ranking import Ranking
from designs.planning.adaptive.tried import Tried
from designs.planning.arrays import Orders, as_tuples
from designs.planning.history import History
from designs.planning.model import fitting
from designs.planning.problem import Order, Problem, ProblemError
from designs.planning.report import Prediction


def predict(
    problem: Problem, history: History, orders: Sequence[Order], fit: Mapping[str, Any] | None = None
) -> list[Prediction]:
    """An estimate and a 95% interval for each full order. `fit` is an earlier `Analysis.fit`."""
    return Predictor(problem, history, fit).predict(orders)


class Predictor:
    """`predict` for many calls on one history. Costly to build, and safe to share between threads."""

    def __init__(self, problem: Problem, history: History, fit: Mapping[str, Any] | None = None) -> None:
        tried = Tried(problem, history)
        if not can_model(tried):
            raise ProblemError("orders", why_no_model(tried))
        self._ranking = Ranking(
            tried, fitting.restore(problem, history, fit) if fit else fitting.fit(problem, history)
        )

    def predict(self, orders: Sequence[Order]) -> list[Prediction]:
        tried = self._ranking.tried
        if any(sorted(order) != list(range(tried.problem.size)) for order in orders):
            raise ProblemError("orders", "Each order must hold every factor once.")
        return predictions(self._ranking, tried.space.stack(orders)) if orders else []


def predictions(ranking: Ranking, orders: Orders) -> list[Prediction]:
    problem, found = ranking.problem, []
    intervals = ranking.model.intervals(orders).tolist()
    for order, (estimate, low, high) in zip(as_tuples(orders), intervals, strict=True):
        values = ranking.tried.responses.get(problem.canonical(order), [])
        observed = fmean(values) if values else None
        if ranking.is_known(problem.canonical(order)):
            estimate = low = high = observed
        found.append(Prediction(problem.names(order), estimate, (low, high), len(values), observed))
    return found

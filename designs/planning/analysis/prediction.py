"""An estimate and an interval for any recipe."""

from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any

from designs.planning.adaptive.baseline import gains
from designs.planning.adaptive.feasibility import Feasibility
from designs.planning.adaptive.first_runs import can_model, why_no_model
from designs.planning.adaptive.ranking import Ranking
from designs.planning.adaptive.run_log import RunLog
from designs.planning.arrays import Recipes, as_tuples
from designs.planning.history import History
from designs.planning.model import fitting
from designs.planning.problem import Problem, ProblemError, Recipe
from designs.planning.report import Prediction
from designs.planning.weighing import as_counted, counted_recipe

CHUNK_SIZE = 250


def predict(
    problem: Problem, history: History, orders: Sequence[Recipe], fit: Mapping[str, Any] | None = None
) -> list[Prediction]:
    """Return an estimate and a 95% interval for each full order, or recipe. `fit` is an earlier `Analysis.fit`."""
    return Predictor(problem, history, fit).predict(orders)


class Predictor:
    """A model for many predictions from one history. It is costly to build, and safe to share between threads."""

    def __init__(self, problem: Problem, history: History, fit: Mapping[str, Any] | None = None) -> None:
        problem, history = as_counted(problem, history)
        run_log = RunLog(problem, history)
        if not can_model(run_log):
            raise ProblemError("orders", why_no_model(run_log))
        saved = fit or {}
        feasibility = Feasibility(run_log, saved.get("others"))
        self._ranking = Ranking(run_log, fitting.restore(problem, history, saved), feasibility)

    def predict(self, orders: Sequence[Recipe]) -> list[Prediction]:
        run_log, problem = self._ranking.run_log, self._ranking.problem
        if not all(problem.is_full_order(one[: problem.size]) for one in orders):
            raise ProblemError("orders", "Each order must hold every factor once.")
        if any(len(one) != problem.size + len(problem.variables) for one in orders):
            raise ProblemError(
                "orders", "Each order must hold every factor once, and a value for each variable."
            )
        recipes = run_log.space.stack(counted_recipe(problem, one) for one in orders)
        chunks = (recipes[start : start + CHUNK_SIZE] for start in range(0, len(recipes), CHUNK_SIZE))
        return [prediction for chunk in chunks for prediction in predictions(self._ranking, chunk)]


def predictions(ranking: Ranking, recipes: Recipes) -> list[Prediction]:
    problem, feasibility, found = ranking.problem, ranking.feasibility, []
    for recipe, (estimate, low, high), others, chance, gain in zip(
        as_tuples(recipes),
        ranking.model.intervals(recipes).tolist(),
        feasibility.estimates(recipes),
        feasibility.chances_within(recipes),
        gains(ranking, recipes),
        strict=True,
    ):
        values = ranking.run_log.responses.get(problem.canonical(recipe), [])
        observed = fmean(values) if values else None
        if ranking.is_known(problem.canonical(recipe)):
            estimate = low = high = observed
        names, settings = problem.names(recipe), problem.named_values(recipe)
        found.append(
            Prediction(
                names,
                estimate,
                (low, high),
                len(values),
                observed,
                settings,
                others,
                chance,
                gain,
                problem.named_steps(recipe),
            )
        )
    return found

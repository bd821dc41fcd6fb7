"""Predictions, from a model that is built once for each state of an experiment."""

import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from designs import planning
from designs.drafts import problems_as_validation_errors
from designs.models import Experiment
from designs.planning.names import Written
from designs.planning.problem import MAX_RUNS
from designs.planning.report import Prediction
from runs.errors import NotYet
from runs.jobs import sizes
from runs.models import StoredAnalysis
from runs.queries import load_history
from runs.services.analysis import ensure_analysis
from runs.services.slots import slot

ORDERS_AT_ONCE = 100
"""More would save no time, and take more memory."""
MOST_MODELS = 16
MOST_WEIGHT = 1.25 * MAX_RUNS**2
"""A model's memory grows with the square of its runs. This is room for the largest and some others."""


@dataclass(frozen=True)
class _Model:
    built_from: object
    weight: int
    predictor: planning.Predictor


class _Shelf:
    """The models of the experiments that were last asked about."""

    def __init__(self) -> None:
        self._models: dict[int, _Model] = {}
        self._lock = threading.Lock()

    def take(self, experiment_id: int, built_from: object) -> planning.Predictor | None:
        with self._lock:
            model = self._models.pop(experiment_id, None)
            if model is None or model.built_from != built_from:
                return None
            self._models[experiment_id] = model
            return model.predictor

    def make_room(self, weight: int) -> None:
        with self._lock:
            models = self._models
            while models and (
                len(models) >= MOST_MODELS
                or weight + sum(each.weight for each in models.values()) > MOST_WEIGHT
            ):
                del models[next(iter(models))]

    def put(self, experiment_id: int, model: _Model) -> None:
        with self._lock:
            self._models[experiment_id] = model


_shelf = _Shelf()


@problems_as_validation_errors()
def predict_orders(
    experiment: Experiment,
    orders: Sequence[Written],
    variables: Sequence[Mapping[str, Any]] | None = None,
) -> list[Prediction]:
    """Return what the model expects of each order, with the values of the variables at the same index.

    Raises `NotYet` during the first fit in the background, and if the model must be built but no slot is free.
    """
    if variables is not None and len(variables) != len(orders):
        message = f"Give one object for each order: {len(orders)}, not {len(variables)}."
        raise planning.ProblemError("variables", message)
    parsed = [
        experiment.read_order(names, f"orders[{place}]", full=True)
        + experiment.values(experiment.read_values(values, f"variables[{place}]", order=names))
        for place, (names, values) in enumerate(zip(orders, variables or [{}] * len(orders), strict=True))
    ]
    predictor = _predictor(experiment, experiment.problem())
    return [
        prediction
        for start in range(0, len(parsed), ORDERS_AT_ONCE)
        for prediction in predictor.predict(parsed[start : start + ORDERS_AT_ONCE])
    ]


def _predictor(experiment: Experiment, problem: planning.Problem) -> planning.Predictor:
    """Return a model that applies the latest fit's hyperparameters to the current runs."""
    state, stored = ensure_analysis(experiment)
    if state == "error":
        raise planning.ProblemError("orders", f"The model could not be fitted: {stored.error}")
    built_from = problem, experiment.created_at, experiment.state.revision, stored.revision
    if predictor := _shelf.take(experiment.pk, built_from):
        return predictor
    with slot(sizes.size_of(experiment)):
        fit, fitted_runs = _stored_fit(experiment)
        # A fit of few runs says too little about many, and a large model is too dear to build twice.
        outgrown = fitted_runs <= sizes.MEDIUM_RUNS < experiment.state.measured
        if state == "computing" and (outgrown or not fit):
            raise NotYet
        weight = sizes.weight_of(experiment) ** 2
        _shelf.make_room(weight)
        predictor = planning.Predictor(problem, load_history(experiment), fit)
        _shelf.put(experiment.pk, _Model(built_from, weight, predictor))
    return predictor


def _stored_fit(experiment: Experiment) -> tuple[dict[str, Any] | None, int]:
    """Return the latest fit that is still valid, or None, and how many runs it has seen."""
    ours = StoredAnalysis.objects.filter(pk=experiment.pk, planner_version=planning.VERSION)
    if amended := experiment.state.amended_at_revision:
        ours = ours.exclude(revision__lt=amended)
    fit, runs = ours.values_list("data__fit", "data__measured").first() or (None, None)
    return fit or None, runs or 0

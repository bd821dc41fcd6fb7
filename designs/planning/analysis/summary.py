"""What the runs so far say, for people: the best orders, the effects, and how far to trust them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any

import numpy as np

from designs.planning.adaptive.first_runs import can_model, opening_size
from designs.planning.adaptive.outlook import Outlook
from designs.planning.adaptive.tried import Tried
from designs.planning.analysis.classical import classical_fits
from designs.planning.analysis.effects import explain
from designs.planning.arrays import Orders, as_tuples
from designs.planning.fixed.efficiency import efficiency
from designs.planning.history import History
from designs.planning.model import fitting
from designs.planning.model.posterior import Posterior
from designs.planning.problem import Order, Problem, ProblemError
from designs.planning.report import Analysis, EffectKind, Prediction, Reading

BEST_ORDERS = 10
CONVINCING = 3.5
"""The gain in leave-one-out log density, over "every order is the same", that pure noise reaches 1 time in 30."""
CAUSES: dict[EffectKind, str] = {
    "adjacency": "which factors are neighbours",
    "precedence": "which factors come before which",
    "position": "the position of each factor",
}


def analyse(problem: Problem, history: History) -> Analysis:
    tried = Tried(problem, history)
    basics = Analysis(
        "too_little_data",
        _too_little(tried),
        classical_fits=classical_fits(problem, history),
        d_efficiency=_efficiency_so_far(tried) if problem.strategy == "fixed_design" else None,
        warnings=tried.warnings(),
    )
    if not can_model(tried):
        return basics

    fit = fitting.fit(problem, history)
    outlook = Outlook(tried, fit)
    readings = _readings(problem, history, fit)
    analysis = replace(
        basics,
        chance_better=outlook.chance_better,
        tolerance=outlook.tolerance,
        noise_sd=outlook.noise_sd,
        best_orders=_predictions(tried, fit.model, outlook.favourites(BEST_ORDERS)),
        loo_r_squared=_r_squared([r for r in readings if not r.suspect and len(r.order) == problem.size]),
        readings=readings,
        warnings=fit.warnings(problem, history),
        fit=fit.saved(history),
    )
    if not _shows_effect(fit.model):
        return _without_effect(analysis, outlook)
    explanation = explain(fit.model.readings)
    return replace(
        analysis,
        verdict="effect",
        summary=f"The order matters, mostly through {CAUSES[explanation.kind]}. The chance that some order beats "
        f"the best measured one by more than {outlook.tolerance:.3g} is {outlook.chance_better:.0%}.",
        effect_kind=explanation.kind,
        effect_shares=explanation.shares,
        effects=explanation.effects,
        effect_map=explanation.map,
    )


def predict(
    problem: Problem, history: History, orders: Sequence[Order], fit: Mapping[str, Any] | None = None
) -> list[Prediction]:
    """An estimate and a 95% interval for each full order. `fit` is an earlier `Analysis.fit`."""
    return Predictor(problem, history, fit).predict(orders)


class Predictor:
    """`predict` for many calls on one history. Costly to build, and safe to share between threads."""

    def __init__(self, problem: Problem, history: History, fit: Mapping[str, Any] | None = None) -> None:
        self._tried = Tried(problem, history)
        if not can_model(self._tried):
            raise ProblemError("orders", _too_little(self._tried))
        self._model = (fitting.restore(problem, history, fit) if fit else fitting.fit(problem, history)).model

    def predict(self, orders: Sequence[Order]) -> list[Prediction]:
        tried = self._tried
        if any(sorted(order) != list(range(tried.problem.size)) for order in orders):
            raise ProblemError("orders", "Each order must hold every factor once.")
        return _predictions(tried, self._model, tried.space.stack(orders)) if orders else []


def _efficiency_so_far(tried: Tried) -> float | None:
    runs = tried.space.stack(key for key in tried.keys for _ in range(tried.runs_of(key)))
    return efficiency(tried.space, runs, tried.problem.model)


def _too_little(tried: Tried) -> str:
    if tried.responses and not tried.spellings:
        return "There is too little data: no measured order keeps the constraints."
    if tried.history.measured and not tried.responses:
        return "There is too little data: no order of all the factors has been measured yet."
    return (
        f"There is too little data: a model needs at least {opening_size(tried.problem)} different orders, "
        f"and has {len(tried.responses)}."
    )


def _predictions(tried: Tried, model: Posterior, orders: Orders) -> list[Prediction]:
    predictions = []
    for order, (estimate, low, high) in zip(as_tuples(orders), model.intervals(orders).tolist(), strict=True):
        values = tried.responses.get(tried.problem.canonical(order), [])
        observed = fmean(values) if values else None
        if observed is not None and tried.problem.noise_sd == 0:
            estimate = low = high = observed
        predictions.append(
            Prediction(tried.problem.names(order), estimate, (low, high), len(values), observed)
        )
    return predictions


def _readings(problem: Problem, history: History, fit: fitting.Fit) -> list[Reading]:
    model = fit.model
    predicted = dict(zip(model.readings.indices.tolist(), model.left_out.predicted.tolist(), strict=True))
    if suspects := sorted(fit.suspects):
        orders = [history.measured[index].order for index in suspects]
        predicted |= {index: model.estimate(order) for index, order in zip(suspects, orders, strict=True)}
    return [
        Reading(index, problem.names(run.order), run.value, predicted[index], index in fit.suspects)
        for index, run in enumerate(history.measured)
        if index in predicted
    ]


def _r_squared(readings: list[Reading]) -> float | None:
    observed = np.array([reading.observed for reading in readings])
    if len(readings) < 3 or not np.ptp(observed) > 1e-100:
        return None
    misses = (observed - [reading.predicted for reading in readings]) / observed.std()
    return float(1 - (np.clip(misses, -1e6, 1e6) ** 2).mean())


def _shows_effect(model: Posterior) -> bool:
    """Whether knowing the order helps to predict a reading, or the readings differ by more than noise.

    Runs are compared only with others of the same factors: partial runs differ anyway.
    """
    readings = model.readings
    groups: dict[frozenset[int], list[int]] = defaultdict(list)
    for place, row in enumerate(readings.rows):
        groups[frozenset(readings.orders[row])].append(place)
    gain, stated_noise = 0.0, readings.problem.noise_sd
    for places in groups.values():
        values = readings.values[places]
        spread = model.transform.score(values).var()
        if len(values) < 3 or not spread:
            continue
        if readings.exact or (stated_noise and values.std() > (1 + 3 / np.sqrt(len(values))) * stated_noise):
            return True
        flat = np.log(model.transform.slope(values)).sum() - len(values) / 2 * np.log(
            2 * np.pi * np.e * spread
        )
        gain += model.left_out.log_density[places].sum() - flat
    return bool(gain > CONVINCING)


def _without_effect(analysis: Analysis, outlook: Outlook) -> Analysis:
    count = len(outlook.model.readings.full_values)
    if count < 2 * outlook.problem.size:
        summary = f"There is too little data to say whether the order matters. Runs of all the factors so far: {count}."
        return replace(analysis, summary=summary)
    summary = (
        f"These {count} runs show no effect of order: noise alone could give their differences. "
        "A small or complicated effect could still show with more runs or with replicates."
    )
    if not np.ptp(outlook.model.readings.full_values):
        summary = f"These {count} runs show no effect of order: they all gave the same response."
    return replace(analysis, verdict="no_effect", summary=summary)

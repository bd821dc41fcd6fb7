import json
import re
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.planner.labs import FAMILIES, Lab, all_orders
from designs.planning import (
    Factor,
    History,
    Observation,
    Problem,
    ProblemError,
    adjacency_matrix,
    analyse,
    plan,
    predict,
)
from designs.planning.arrays import as_tuples


def lettered(size, **settings):
    return Problem(tuple(Factor(name) for name in "ABCDEFGH"[:size]), **{"strategy": "adaptive", **settings})


def sample(size, count, respond, noise=0.0, seed=0):
    rng = np.random.default_rng(seed)
    orders = as_tuples(rng.choice(all_orders(size), count, replace=False))
    return History(tuple(Observation(o, float(respond(o) + noise * rng.standard_normal())) for o in orders))


def b_before_d(order):
    return 50 + 4 * (order.index(1) < order.index(3))


def fit_of(analysis, model):
    return next(fit for fit in analysis.classical_fits if fit.model == model)


@pytest.mark.parametrize(
    ("respond", "kind", "words"),
    [
        (b_before_d, "precedence", "D before B takes off"),
        (lambda order: -4 * (order[2] == 0), "position", "A at position 3 takes off"),
        (lambda order: 4 * (abs(order.index(0) - order.index(2)) == 1), "adjacency", "A next to C adds"),
        (lambda order: 4 * (order.index(4) - order.index(1) == 1), "adjacency", "E directly after B adds"),
    ],
)
def test_a_planted_effect_is_put_into_words(respond, kind, words):
    analysis = analyse(lettered(5), sample(5, 60, respond, noise=0.4))
    assert (analysis.verdict, analysis.effect_kind) == ("effect", kind)
    assert re.fullmatch(rf"{words} \d\.\d+ ± 0\.\d+", analysis.effects[0].text)
    assert 3.3 < abs(analysis.effects[0].estimate) < 4.4
    assert analysis.effect_shares[kind] > 0.7
    assert np.shape(analysis.effect_map.values) == (5, 5)
    assert analysis.noise_sd == pytest.approx(0.4, rel=0.4)
    assert analysis.loo_r_squared > 0.8


def test_pure_noise_shows_no_effect():
    analyses = [
        analyse(lettered(5), sample(5, 30, lambda order: 10, noise=1, seed=seed)) for seed in range(10)
    ]
    quiet = [analysis for analysis in analyses if analysis.verdict == "no_effect" and not analysis.effects]
    assert len(quiet) >= 9


def test_identical_responses_show_no_effect():
    assert "all gave the same response" in analyse(lettered(4), sample(4, 10, lambda order: 3)).summary


@pytest.mark.parametrize("count", [0, 2])
def test_too_little_data(count):
    history = sample(5, count, b_before_d)
    analysis = analyse(lettered(5), history)
    assert (analysis.verdict, analysis.best_orders, analysis.fit) == ("too_little_data", [], None)
    assert all("needs at least" in fit.reason for fit in analysis.classical_fits)
    with pytest.raises(ProblemError, match="too little data") as caught:
        predict(lettered(5), history, [(0, 1, 2, 3, 4)])
    assert caught.value.field == "orders"


def test_the_best_orders_include_unmeasured_ones_and_agree_with_the_plan():
    lab = Lab("precedence", 7, seed=0)
    problem, history = lettered(7), sample(7, 35, lab.truth)
    analysis, step = analyse(problem, history), plan(problem, history)
    top = analysis.best_orders[0]
    assert (top.runs, top.observed) == (0, None)
    assert top.estimate == pytest.approx(lab.truths.min(), abs=0.05)
    assert [p.estimate for p in analysis.best_orders] == sorted(p.estimate for p in analysis.best_orders)
    assert (analysis.chance_better, analysis.tolerance) == (step.chance_better, step.tolerance)


@pytest.mark.parametrize("error", [1e9, 12])
def test_a_typo_is_pointed_out_and_does_not_bend_the_model(error):
    lab = Lab("precedence", 5, seed=0)
    runs = list(sample(5, 30, lab.truth, noise=0.3).measured)
    runs[7] = replace(runs[7], value=runs[7].value + error)
    analysis = analyse(lettered(5), History(tuple(runs)))
    assert [reading.index for reading in analysis.readings if reading.suspect] == [7]
    assert analysis.readings[7].predicted == pytest.approx(lab.truth(runs[7].order), abs=1)
    assert analysis.loo_r_squared > 0.95


def test_a_skewed_response_is_modelled_on_a_log_scale():
    lab = Lab("precedence", 6, seed=0)
    history = sample(6, 40, lambda order: np.exp(lab.truth(order) / 3))
    orders = as_tuples(all_orders(6)[::50])
    estimates = [prediction.estimate for prediction in predict(lettered(6), history, orders)]
    assert estimates == pytest.approx([np.exp(lab.truth(order) / 3) for order in orders], rel=0.02)


def test_intervals_cover_about_95_in_100():
    covered = []
    for family in FAMILIES:
        for seed in range(4):
            lab = Lab(family, 6, seed, noisy=True)
            orders = as_tuples(all_orders(6)[::7])
            predictions = predict(lettered(6), sample(6, 25, lab.measure, seed=seed), orders)
            for order, prediction in zip(orders, predictions, strict=True):
                covered.append(prediction.interval[0] <= lab.truth(order) <= prediction.interval[1])
    assert 0.9 < np.mean(covered) < 0.99


def test_a_stored_fit_gives_the_same_predictions_and_survives_new_runs():
    problem, history = lettered(5), sample(5, 30, b_before_d, noise=0.3)
    earlier = History(history.measured[:25])
    stored = json.loads(json.dumps(analyse(problem, earlier).fit))
    orders = [(0, 1, 2, 3, 4), (4, 3, 2, 1, 0)]
    assert predict(problem, earlier, orders, stored) == predict(problem, earlier, orders)
    assert [p.estimate for p in predict(problem, history, orders, stored)] == pytest.approx([54, 50], abs=0.7)


def test_predict_takes_full_orders_only():
    with pytest.raises(ProblemError, match="every factor"):
        predict(lettered(5), sample(5, 10, b_before_d), [(0, 1)])


@pytest.mark.parametrize(
    ("shape", "counts"), [("path", [11, 10, 5, 11, 17]), ("cycle", [6, 6, 4, 7, 10])], ids=["path", "cycle"]
)
def test_every_classical_model_can_be_fitted_to_all_orders(shape, counts):
    analysis = analyse(lettered(5, shape=shape), sample(5, 120, b_before_d, noise=1))
    assert [len(fit.coefficients) for fit in analysis.classical_fits] == counts


def test_the_papers_adjacency_fit_matches_textbook_least_squares():
    history = sample(5, 40, b_before_d, noise=1)
    matrix = adjacency_matrix([run.order for run in history.measured])
    estimates, (squares,), *_ = np.linalg.lstsq(matrix, [run.value for run in history.measured])
    errors = np.sqrt(np.diag(np.linalg.inv(matrix.T @ matrix)) * squares / 34)
    fit = fit_of(analyse(lettered(5, shape="cycle"), history), "adjacency")
    assert [c.estimate for c in fit.coefficients] == pytest.approx(estimates)
    assert [c.standard_error for c in fit.coefficients] == pytest.approx(errors)
    assert fit.degrees_of_freedom == 34


@pytest.mark.parametrize(
    ("model", "respond", "term", "estimate"),
    [
        ("pwo", b_before_d, "B before D", 2),
        ("pwod", lambda order: 3 * (order.index(2) - order.index(0)), "Steps from A to C", 3),
        ("position", lambda order: 5 * (order[1] == 3), "D at position 2", 5),
        ("adjacency_unsigned", lambda order: abs(order.index(1) - order.index(4)) == 1, "B next to E", 1),
    ],
)
def test_classical_terms_carry_the_right_names(model, respond, term, estimate):
    fit = fit_of(analyse(lettered(5), sample(5, 50, respond)), model)
    found = {c.term: c.estimate for c in fit.coefficients[1:] if abs(c.estimate) > 1e-6}
    assert found == {term: pytest.approx(estimate)}
    assert fit.r_squared == pytest.approx(1)


def test_orders_that_cannot_separate_the_parameters_are_explained():
    history = History(tuple(Observation(o, b_before_d(o)) for o in as_tuples(all_orders(5)[:24])))
    assert "separate only 7 of its 11" in fit_of(analyse(lettered(5), history), "pwo").reason

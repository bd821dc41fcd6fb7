"""The shortcuts in the mathematics, against the slow and obvious ways."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.planner.labs import Lab, all_orders, plain_factors
from designs.planning import History, Observation, Problem
from designs.planning.arrays import as_tuples
from designs.planning.model import censoring
from designs.planning.model import posterior as model_module
from designs.planning.model.kernel import kernel_of
from designs.planning.model.learning import learn
from designs.planning.model.objective import Objective
from designs.planning.model.observations import Observations, resolution_of
from designs.planning.model.transform import transforms
from designs.planning.model.validation import leave_one_out
from designs.planning.space import Space
from designs.planning.space.moves import climb, moves
from designs.planning.space.tables import tabulate

PROBLEM = Problem(plain_factors(5), strategy="adaptive")


@pytest.fixture(scope="module")
def history():
    lab, orders = Lab("precedence", 5, seed=0, noisy=True), as_tuples(all_orders(5)[::6])
    return History(tuple(Observation(order, lab.measure(order), time=0) for order in orders + orders[:3]))


@pytest.fixture(scope="module")
def model(history):
    learnt = learn(kernel_of(PROBLEM), Observations(PROBLEM, history))
    # A left-out run is predicted with its own conditions, and an estimate without them.
    draws = replace(learnt.draws, nuisance=0 * learnt.draws.nuisance)
    return model_module.Posterior(learnt.kernel, learnt.observations, learnt.transform, draws)


@pytest.mark.parametrize("index", [1, 10], ids=["replicated", "single"])
def test_leaving_one_out_needs_no_second_fit(history, model, index):
    without = model.given(Observations(PROBLEM, history, skipped={index}))
    assert leave_one_out(model).predicted[index] == pytest.approx(
        without.estimate(history.measured[index].order)
    )


def test_fitted_and_joint_agree_with_marginal_in_any_chunks(model, monkeypatch):
    orders = np.array(model.observations.recipes)
    mean, variance = model.marginal(orders)
    assert np.allclose(model.fitted(), mean)
    whole = model.joint(orders)[1]
    assert np.allclose(whole.diagonal(axis1=1, axis2=2), variance, atol=1e-6)
    monkeypatch.setattr(model_module, "CHUNK", 60)
    assert np.allclose(model.joint(orders)[1], whole)


@pytest.mark.parametrize("shape", ["path", "cycle"])
@pytest.mark.parametrize("size", [6, 13])
def test_climbing_ends_where_no_move_is_better(shape, size):
    rng, space = np.random.default_rng(0), Space(size, shape, ())
    effects = rng.standard_normal((3, 4, size, size))
    tops = climb(space, space.sample(rng, 3), effects, np.zeros(3), Objective(1, None).loss)
    for top, own in zip(tops, effects, strict=True):
        tables = tabulate(np.vstack([top, top[moves(size)]]), shape)
        scores = np.einsum("toe,te->o", tables, own.reshape(4, -1))
        assert scores[0] == pytest.approx(scores.min())


@pytest.mark.parametrize("objective", [Objective(1, None), Objective(-1, None), Objective(1, 0.7)])
def test_expectations_match_simulation(objective):
    losses = objective.loss(np.random.default_rng(0).normal(0.2, 0.8, 200_000))
    mean, sd, threshold = np.array([0.2, 0.8, 0.5])
    assert objective.expected_loss(mean, sd) == pytest.approx(losses.mean(), abs=0.005)
    assert objective.improvement(mean, sd, threshold) == pytest.approx(
        np.maximum(threshold - losses, 0).mean(), abs=0.005
    )


def test_every_warp_can_be_undone_and_knows_its_slope():
    responses = np.array([1.0, 2.0, 4.0, 30.0])
    for transform in transforms(responses, np.zeros(4, dtype=bool), 0.0):
        scores = transform.score(responses)
        assert transform.response(scores) == pytest.approx(responses)
        assert (transform.score(responses + 1e-6) - scores) / 1e-6 == pytest.approx(
            transform.slope(responses), rel=1e-4
        )


def test_limits_match_simulation():
    mean, covariance = (
        np.array([0.3, -0.5, 0.8]),
        np.array([[1, 0.6, -0.3], [0.6, 1.5, 0.2], [-0.3, 0.2, 0.7]]),
    )
    draws = np.random.default_rng(0).multivariate_normal(mean, covariance, 200_000)
    positive = (draws > 0).all(axis=1)
    assert np.exp(censoring.log_chance(mean[None], covariance[None])) == pytest.approx(
        positive.mean(), rel=0.03
    )
    (values,), (variances,) = censoring.pseudo_observations(mean[None], covariance[None])
    conditional = mean + covariance @ np.linalg.solve(covariance + np.diag(variances), values - mean)
    assert conditional == pytest.approx(draws[positive].mean(axis=0), abs=0.02)


@pytest.mark.parametrize(
    ("values", "step"),
    [
        ([1, 3, 3, 4], 1),
        ([71.2, 70.5, 93.0], 0.1),
        ([0, 1 / 6, 5 / 6], 1 / 6),
        ([1, 2**0.5, np.pi], 0),
        ([7, 7], 0),
    ],
)
def test_the_step_in_which_values_were_recorded(values, step):
    assert resolution_of(np.array(values, dtype=float)) == pytest.approx(step)

"""The shortcuts in the mathematics, against the slow and obvious ways."""

import numpy as np
import pytest

from benchmarks.planner.labs import Lab, all_orders, plain_factors
from designs.planning import History, Observation, Problem
from designs.planning.arrays import as_tuples
from designs.planning.model import posterior as model_module
from designs.planning.model.fitting import learn
from designs.planning.model.objective import Objective
from designs.planning.model.observations import Observations
from designs.planning.model.transform import transforms
from designs.planning.space import Space
from designs.planning.space.moves import climb, moves
from designs.planning.space.tables import tabulate

PROBLEM = Problem(plain_factors(5), strategy="adaptive")


@pytest.fixture(scope="module")
def history():
    lab, orders = Lab("precedence", 5, seed=0, noisy=True), as_tuples(all_orders(5)[::6])
    return History(tuple(Observation(order, lab.measure(order)) for order in orders + orders[:3]))


@pytest.fixture(scope="module")
def model(history):
    return learn(Observations(PROBLEM, history))


@pytest.mark.parametrize("index", [1, 10], ids=["replicated", "single"])
def test_leaving_one_out_needs_no_second_fit(history, model, index):
    without = model.given(Observations(PROBLEM, history, skipped={index}))
    assert model.left_out.predicted[index] == pytest.approx(without.estimate(history.measured[index].order))


def test_fitted_and_joint_agree_with_marginal_in_any_chunks(model, monkeypatch):
    orders = np.array(model.readings.orders)
    mean, variance = model.marginal(orders)
    assert np.allclose(model.fitted(), (mean, variance))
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
    mean, sd, bar = np.array([0.2, 0.8, 0.5])
    assert objective.expected_loss(mean, sd) == pytest.approx(losses.mean(), abs=0.005)
    assert objective.improvement(mean, sd, bar) == pytest.approx(
        np.maximum(bar - losses, 0).mean(), abs=0.005
    )


def test_every_warp_can_be_undone_and_knows_its_slope():
    responses = np.array([1.0, 2.0, 4.0, 30.0])
    for transform in transforms(responses):
        scores = transform.score(responses)
        assert transform.response(scores) == pytest.approx(responses)
        assert (transform.score(responses + 1e-6) - scores) / 1e-6 == pytest.approx(
            transform.slope(responses), rel=1e-4
        )

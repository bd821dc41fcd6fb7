"""An earlier experiment as one more part of the kernel.

The earlier runs have a model of their own, with their own level, scale, blocks and noise, over the factors and
variables that both experiments have. The new response is some multiple of that model's, plus the other parts.
The part's weight is the square of that multiple, and may be zero.
"""

from typing import NamedTuple

import numpy as np

from designs.planning.arrays import Floats, Ints, Recipes, generator, joined, orders_of
from designs.planning.model import kernel
from designs.planning.model.posterior import Posterior
from designs.planning.space import space_of
from designs.planning.space.places import orders_from_times, times_of

UNRELATED = 0.2
"""Below this normal quantile the weight is 0. Lower trusts the earlier runs sooner, and is misled for longer."""
LOG_VARIANCE_RATIO = (1.2, 1.2)
"""Where the weight is not 0, the mean and SD of the log of the part's variance over the order's."""


class Encoded(NamedTuple):
    recipes: kernel.Encoded
    means: Floats
    """[recipe, draw]."""
    explained: Floats
    """[recipe, draw and earlier row]."""


class Transfer:
    """The kernel `Extension` for one earlier experiment, whose posterior is `model`."""

    ignores_order = np.array([False])
    move_probabilities = np.array([0.3])

    def __init__(self, model: Posterior, source: int, size: int, factors: Ints, variables: Ints) -> None:
        """`factors` and `variables` are those of the new experiment, which has `size` factors, that `model` knows."""
        self.model, self.source, self.names = model, source, [f"earlier {source + 1}"]
        self._size, self._variables = size, size + variables
        self._factors = factors
        self._shares = model.scale / len(model.draws)
        sample = space_of(model.observations.problem).sample(generator(0), 100)
        means, covariance = model.joint(sample)
        self._centres = means.mean(axis=1, keepdims=True)
        uncertainty = np.diagonal(covariance, axis1=1, axis2=2).mean() - covariance.mean()
        self._variance = max(float(means.var(axis=1).mean() + uncertainty), 1e-3)

    def relative_weights(self, points: Floats) -> Floats:
        return np.asarray(
            np.exp(LOG_VARIANCE_RATIO[0] + LOG_VARIANCE_RATIO[1] * points) * (points > UNRELATED)
        )

    def expected(self, recipes: Recipes) -> Floats:
        """Return the score that the earlier runs predict for each of the new experiment's recipes."""
        return np.asarray(self.model.marginal(self._as_earlier(recipes))[0].mean(axis=0))

    def encode(self, recipes: Recipes) -> Encoded:
        encoded = self.model.kernel.encode(self._as_earlier(recipes))
        means, explained = self.model.condition(encoded)
        explained = (explained * np.sqrt(self._shares)[:, None, None]).transpose(1, 0, 2)
        means = (means - self._centres).T / np.sqrt(len(means))
        return Encoded(encoded, means, explained.reshape(len(recipes), -1))

    def between(self, one: Encoded, other: Encoded) -> Floats:
        model, weights = self.model, self._shares @ self.model.draws.weights
        prior = np.tensordot(weights, model.kernel.between(one.recipes, other.recipes, weights > 0), axes=1)
        prior += self._shares.sum() * model.mean_covariance(one.recipes, other.recipes)
        learnt = one.means @ other.means.T - one.explained @ other.explained.T
        return np.asarray((prior + learnt)[None] / self._variance)

    def diagonal(self, recipes: Encoded) -> Floats:
        model, first = self.model, recipes.recipes[:1]
        prior = self._shares @ (
            model.draws.weights @ model.kernel.diagonal(recipes.recipes) + model.mean_covariance(first, first)
        )
        learnt = (recipes.means**2).sum(axis=1) - (recipes.explained**2).sum(axis=1)
        return np.asarray((prior + learnt)[None] / self._variance)

    def _as_earlier(self, recipes: Recipes) -> Recipes:
        orders = orders_from_times(times_of(orders_of(recipes, self._size))[:, self._factors])
        return joined(orders, recipes[:, self._variables])

"""From observations to their posterior."""

import numpy as np

from designs.planning.arrays import generator
from designs.planning.model.kernel import Kernel
from designs.planning.model.likelihood import Likelihood
from designs.planning.model.nuisance import Nuisance
from designs.planning.model.observations import Observations
from designs.planning.model.posterior import Posterior
from designs.planning.model.prior import Belief, Draws, Prior
from designs.planning.model.sampler import mean_likelihood, sample
from designs.planning.model.standouts import with_standouts
from designs.planning.model.transform import Transform


def learn(kernel: Kernel, observations: Observations, *, plain: bool = False) -> Posterior:
    """A model of exactly these runs. A plain one keeps to the plainest scale."""
    problem, nuisance = observations.problem, Nuisance(observations)
    kernel = with_standouts(kernel, observations, nuisance)
    rng = generator(problem.seed, len(observations.values))

    def draw(options: list[Transform], *, stated_noise: bool) -> tuple[Transform, Draws]:
        likelihood = Likelihood(kernel, observations, nuisance, options, stated_noise=stated_noise)
        prior = Prior(kernel, observations, nuisance, noise=likelihood.stated_noise)
        draws, chosen = sample(prior, likelihood, rng)
        return options[chosen], draws

    options = observations.transforms()[: 1 if plain else None]
    if problem.noise_sd and len(options) > 1:
        options = [draw(options, stated_noise=False)[0]]
    return Posterior(kernel, observations, *draw(options, stated_noise=bool(problem.noise_sd)))


def evidence(model: Posterior, observations: Observations, belief: Belief) -> float:
    """The log marginal likelihood of this model's kind, if no more than `belief` has an effect."""
    return mean_likelihood(*_weighing(model, observations, belief))


def goodness(model: Posterior, belief: Belief) -> float:
    """The mean log likelihood of a posterior's draws, for where hyperparameters are too many for `evidence`."""
    prior, likelihood, rng = _weighing(model, model.observations, belief)
    return float(likelihood(sample(prior, likelihood, rng)[0]).mean())


def _weighing(
    model: Posterior, observations: Observations, belief: Belief
) -> tuple[Prior, Likelihood, np.random.Generator]:
    problem, nuisance = observations.problem, Nuisance(observations)
    stated = bool(problem.noise_sd)
    likelihood = Likelihood(model.kernel, observations, nuisance, [model.transform], stated_noise=stated)
    prior = Prior(model.kernel, observations, nuisance, noise=likelihood.stated_noise, belief=belief)
    return prior, likelihood, generator(problem.seed, len(observations.values), 6)

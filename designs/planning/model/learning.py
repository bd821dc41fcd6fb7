"""From observations to their posterior."""

import numpy as np

from designs.planning.arrays import generator
from designs.planning.model.kernel import Kernel
from designs.planning.model.likelihood import Likelihood
from designs.planning.model.nuisance import Nuisance
from designs.planning.model.observations import Observations
from designs.planning.model.posterior import Posterior
from designs.planning.model.prior import Draws, Hypothesis, Prior
from designs.planning.model.sampler import mean_likelihood, sample
from designs.planning.model.sparse_effects import with_sparse_effects
from designs.planning.model.transform import Transform


def learn(kernel: Kernel, observations: Observations, *, plain: bool = False) -> Posterior:
    """Fit a model to exactly these runs. With `plain`, the responses keep their own scale."""
    problem, nuisance = observations.problem, Nuisance(observations)
    kernel = with_sparse_effects(kernel, observations, nuisance)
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


def evidence(model: Posterior, observations: Observations, hypothesis: Hypothesis) -> float:
    """Return the log marginal likelihood of the observations under this model's kernel and this hypothesis."""
    return mean_likelihood(*_prior_and_likelihood(model, observations, hypothesis))


def mean_log_likelihood(model: Posterior, hypothesis: Hypothesis) -> float:
    """Return the mean log likelihood of posterior draws, for where hyperparameters are too many for `evidence`."""
    prior, likelihood, rng = _prior_and_likelihood(model, model.observations, hypothesis)
    return float(likelihood(sample(prior, likelihood, rng)[0]).mean())


def _prior_and_likelihood(
    model: Posterior, observations: Observations, hypothesis: Hypothesis
) -> tuple[Prior, Likelihood, np.random.Generator]:
    problem, nuisance = observations.problem, Nuisance(observations)
    stated = bool(problem.noise_sd)
    likelihood = Likelihood(model.kernel, observations, nuisance, [model.transform], stated_noise=stated)
    prior = Prior(model.kernel, observations, nuisance, noise=likelihood.stated_noise, hypothesis=hypothesis)
    return prior, likelihood, generator(problem.seed, len(observations.values), 6)

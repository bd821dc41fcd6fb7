"""From observations to their posterior."""

from designs.planning.arrays import generator
from designs.planning.model.kernel import kernel_of
from designs.planning.model.likelihood import Likelihood
from designs.planning.model.nuisance import Nuisance
from designs.planning.model.observations import Observations
from designs.planning.model.posterior import Posterior
from designs.planning.model.prior import Draws, Prior
from designs.planning.model.sampler import mean_likelihood, sample
from designs.planning.model.standouts import with_standouts
from designs.planning.model.transform import Transform


def learn(observations: Observations, *, plain: bool = False) -> Posterior:
    """A model of exactly these runs. A plain one has only effects that words can say, on the plainest scale."""
    problem, nuisance = observations.problem, Nuisance(observations)
    kernel = with_standouts(kernel_of(problem, plain=plain), observations, nuisance)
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


def evidence(model: Posterior, observations: Observations, *, orderless: bool = False) -> float:
    """The log marginal likelihood of this model's kind or, if `orderless`, of nothing but blocks, drift and noise."""
    problem, nuisance = observations.problem, Nuisance(observations)
    stated = bool(problem.noise_sd)
    likelihood = Likelihood(model.kernel, observations, nuisance, [model.transform], stated_noise=stated)
    prior = Prior(model.kernel, observations, nuisance, noise=likelihood.stated_noise, orderless=orderless)
    return mean_likelihood(prior, likelihood, generator(problem.seed, len(observations.values), 6))

"""Draws the hyperparameters from their posterior, by parallel Metropolis chains.

A few dozen runs rarely single out one explanation. A planner that commits to the likeliest is
often sure and wrong, so the model averages over the draws instead.

Every move is a preconditioned Crank-Nicolson step, which leaves the prior's standard normal distribution
unchanged, so accepting it depends on the likelihood alone.
"""

import numpy as np

from designs.planning.arrays import Floats
from designs.planning.model.likelihood import Likelihood
from designs.planning.model.prior import Draws, Prior

START_CANDIDATES = 96
EVALUATIONS = 400
"""These and the starts take most of a plan's time. Four times as many found no better orders in tidy labs."""
PLAIN_DIMENSIONS = 23
"""About the most hyperparameters that orders alone have."""


def draw_count(rows: int) -> int:
    """Return how many draws to keep. Many rows leave less doubt about the hyperparameters, and make each dearer."""
    return min(max(1200 // rows, 2), 16)


def sample(prior: Prior, likelihood: Likelihood, rng: np.random.Generator) -> tuple[Draws, int]:
    """Return up to 16 posterior draws of the hyperparameters, and the index of the likeliest transform."""

    def log_densities_by_transform(points: Floats) -> Floats:
        draws, log_weight = prior(points)
        return likelihood(draws) + log_weight[:, None]

    def log_density(points: Floats) -> Floats:
        return np.asarray(np.logaddexp.reduce(log_densities_by_transform(points), axis=1))

    count = draw_count(likelihood.rows)
    candidates = rng.standard_normal((START_CANDIDATES, len(prior.move_probabilities)))
    chunks = np.split(candidates, 2 if count > 8 else 48)
    log_densities = np.concatenate([log_density(chunk) for chunk in chunks])
    # The largest of log weight plus Gumbel noise is a draw in proportion to the weights.
    starts = (log_densities + rng.gumbel(size=(count, len(log_densities)))).argmax(axis=1)
    chains, log_densities = candidates[starts], log_densities[starts]

    shape = (_evaluations(chains.shape[1], likelihood.size) // count, *chains.shape)
    is_moved = rng.random(shape) < prior.move_probabilities
    step_sizes = is_moved * np.minimum(1, np.exp(rng.uniform(-2.5, 0.7, shape)))
    innovations = step_sizes * rng.standard_normal(shape)
    log_uniforms = -rng.standard_exponential(shape[:2])
    for step_size, innovation, log_uniform in zip(step_sizes, innovations, log_uniforms, strict=True):
        moved = chains * np.sqrt(1 - step_size**2) + innovation
        new_log_densities = log_density(moved)
        accepted = new_log_densities - log_densities > log_uniform
        chains[accepted], log_densities[accepted] = moved[accepted], new_log_densities[accepted]

    # A chain that is stuck far below the others is a failure to mix, and no posterior draw.
    has_mixed = log_densities > log_densities.max() - 8
    chains, log_densities = chains[has_mixed], log_densities[has_mixed]
    support = np.exp(log_densities_by_transform(chains) - log_densities[:, None]).sum(axis=0)
    return prior(chains)[0], int(support.argmax())


def _evaluations(dimensions: int, rows: int) -> int:
    """Return how many Metropolis steps to take in all. More dimensions get more, as long as steps are cheap."""
    return round(EVALUATIONS * max(1, min(1 + (dimensions - PLAIN_DIMENSIONS) / 6, 4, 300 / rows)))


def mean_likelihood(prior: Prior, likelihood: Likelihood, rng: np.random.Generator) -> float:
    """Return the log of the likelihood's mean over a sample of the prior. It errs low where few draws fit."""
    points = rng.standard_normal((2 * START_CANDIDATES, len(prior.move_probabilities)))
    chunks = map(prior, np.split(points, 4 if likelihood.size < 150 else START_CANDIDATES))
    log_densities = np.concatenate([likelihood(draws)[:, 0] + log_weight for draws, log_weight in chunks])
    return float(np.logaddexp.reduce(log_densities) - np.log(len(log_densities)))

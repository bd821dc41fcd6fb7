"""Draws the hyperparameters from their posterior, by parallel Metropolis chains.

A few dozen runs rarely single out one explanation. A planner that commits to the likeliest is
often sure and wrong, so the model averages over the draws instead.

Every move keeps the prior's standard normal variables as they are distributed, so accepting it
depends on the likelihood alone.
"""

import numpy as np

from designs.planning.arrays import Floats
from designs.planning.model.likelihood import Likelihood
from designs.planning.model.prior import Draws, Prior

FIRST_GUESSES = 96
EVALUATIONS = 400
"""With the first guesses, most of a plan's time. Four times as many found no better orders in tidy labs."""
PLAIN_DIMENSIONS = 23
"""About the most hyperparameters that orders alone have."""


def draw_count(rows: int) -> int:
    """Many rows leave less doubt about the hyperparameters, and make each draw dearer."""
    return min(max(1200 // rows, 2), 16)


def sample(prior: Prior, likelihood: Likelihood, rng: np.random.Generator) -> tuple[Draws, int]:
    """Up to 16 draws, and the likeliest transform."""

    def heights_by_transform(points: Floats) -> Floats:
        draws, log_weight = prior(points)
        return likelihood(draws) + log_weight[:, None]

    def height(points: Floats) -> Floats:
        return np.asarray(np.logaddexp.reduce(heights_by_transform(points), axis=1))

    count = draw_count(likelihood.rows)
    guesses = rng.standard_normal((FIRST_GUESSES, len(prior.restlessness)))
    heights = np.concatenate([height(chunk) for chunk in np.split(guesses, 2 if count > 8 else 48)])
    # The largest of log weight plus Gumbel noise is a draw in proportion to the weights.
    picks = (heights + rng.gumbel(size=(count, len(heights)))).argmax(axis=1)
    chains, heights = guesses[picks], heights[picks]

    shape = (_evaluations(chains.shape[1], likelihood.size) // count, *chains.shape)
    strides = (rng.random(shape) < prior.restlessness) * np.minimum(1, np.exp(rng.uniform(-2.5, 0.7, shape)))
    kicks = strides * rng.standard_normal(shape)
    bars = -rng.standard_exponential(shape[:2])
    for keep, kick, bar in zip(np.sqrt(1 - strides**2), kicks, bars, strict=True):
        moved = chains * keep + kick
        new_heights = height(moved)
        accepted = new_heights - heights > bar
        chains[accepted], heights[accepted] = moved[accepted], new_heights[accepted]

    # A chain that is stuck far below the others is a failure to mix, and no posterior draw.
    sound = heights > heights.max() - 8
    chains, heights = chains[sound], heights[sound]
    support = np.exp(heights_by_transform(chains) - heights[:, None]).sum(axis=0)
    return prior(chains)[0], int(support.argmax())


def _evaluations(dimensions: int, rows: int) -> int:
    """Variables bring more hyperparameters, which get more steps for as long as steps are cheap."""
    return round(EVALUATIONS * max(1, min(1 + (dimensions - PLAIN_DIMENSIONS) / 6, 4, 300 / rows)))


def mean_likelihood(prior: Prior, likelihood: Likelihood, rng: np.random.Generator) -> float:
    """Over the prior, as a logarithm. From a sample, it errs low where few hyperparameters fit."""
    points = rng.standard_normal((2 * FIRST_GUESSES, len(prior.restlessness)))
    chunks = map(prior, np.split(points, 4 if likelihood.size < 150 else FIRST_GUESSES))
    heights = np.concatenate([likelihood(draws)[:, 0] + log_weight for draws, log_weight in chunks])
    return float(np.logaddexp.reduce(heights) - np.log(len(heights)))

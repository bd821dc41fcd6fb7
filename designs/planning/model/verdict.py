"""Whether the recipe has any effect, beyond what blocks, drift and noise would give."""

from dataclasses import replace

import numpy as np

from designs.planning.history import History
from designs.planning.model.fitting import Fit
from designs.planning.model.learning import evidence, mean_log_likelihood
from designs.planning.model.observations import Observations
from designs.planning.model.posterior import Posterior
from designs.planning.problem import Recipe

MIN_LOG_BAYES_FACTOR = 1.0
"""The log Bayes factor that counts as an effect. Pure noise reaches it about 1 time in 30."""
TYPO_PENALTY = 4.0
"""The log Bayes factor that a model pays for calling a value a typo that noise alone would not find odd."""
BETTER_FIT = 2.5
"""In log likelihood, what the order must add to the variables. Less names an effect sooner, and a false one oftener."""


def shows_effect(fit: Fit, history: History) -> bool:
    """Say whether the runs show any effect of the recipe, by a Bayes factor.

    That stays fair when the planner has chased lucky values, as cross-validation does not.
    """
    model, observations = fit.model, fit.model.observations

    def factors_in(recipe: Recipe) -> list[int]:
        """Only partial orders differ in this. A flexible order has an entry for a factor that it leaves out."""
        return sorted(entry % model.kernel.size for entry in recipe[: model.kernel.size])

    sets = list(map(factors_in, observations.recipes))
    groups = np.unique(list(map(str, sets)), return_inverse=True)[1][observations.rows]
    varied = [
        np.ptp(values) > 0 for group in set(groups) if len(values := observations.values[groups == group]) > 2
    ]
    if not any(varied) or model.exact:
        return any(varied)
    # Partial runs differ anyway, so for the other model each set of factors is a block.
    runs = tuple(replace(run, block=f"{run.block} {factors_in(run.order)}") for run in history.measured)
    skipped = set(range(len(runs))) - set(observations.indices.tolist())
    regrouped = Observations(observations.problem, History(runs), skipped)
    values = observations.values
    ordinary = sum(abs(runs[index].value - values.mean()) < 3 * values.std() for index in fit.suspects)
    return (
        evidence(model, observations, "recipe") - evidence(model, regrouped, "nothing")
        > MIN_LOG_BAYES_FACTOR + TYPO_PENALTY * ordinary
    )


def order_matters(model: Posterior) -> bool:
    """Given that the recipe matters, say whether its order does: it adds to the variables, or they explain nothing."""
    recipe, variables = mean_log_likelihood(model, "recipe"), mean_log_likelihood(model, "variables")
    return recipe - variables > BETTER_FIT or variables - mean_log_likelihood(model, "nothing") < BETTER_FIT

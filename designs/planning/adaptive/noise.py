"""How far runs of the leading recipe scatter, in the response's unit."""

import numpy as np

from designs.planning.adaptive.ranking import Ranking
from designs.planning.model.nuisance import BLOCK
from designs.planning.model.posterior import Posterior

MODEL_WEIGHT = 1.0
"""On a curved scale, the model's own figure counts as this many replicates near the leader."""


def noise_sd(ranking: Ranking) -> float:
    """Return the SD of one run of the leader."""
    model, estimate = ranking.model, ranking.best.estimate
    if model.exact or ranking.problem.noise_sd is not None:
        return ranking.problem.noise_sd or 0.0
    if model.observations.pass_fail:
        return float(np.sqrt(estimate * (1 - estimate)))
    variance = model.noise_variance
    if not model.observations.replicated.any():
        # Without replicates, the noise is whatever no effect explains, as in a regression.
        variance = variance + model.draws.weights[:, -1] * model.scale
    modelled = float(np.sqrt(np.median(variance)) / model.transform.slope(np.array(estimate)))
    return _checked_by_replicates(model, estimate, modelled) if model.transform.curvature else modelled


def noise_applies_at(ranking: Ranking) -> float | None:
    """Return the response for which `noise_sd` holds, or None if it is the same for every response."""
    model = ranking.model
    is_estimated = ranking.problem.noise_sd is None and not model.exact
    varies = model.transform.curvature or model.observations.pass_fail
    return ranking.best.estimate if is_estimated and varies else None


def _checked_by_replicates(model: Posterior, level: float, modelled: float) -> float:
    """Pool the model's figure with what replicates near this level of the response show.

    A curved scale takes the noise to change with the response, which the lab's need not. Noise that was learnt at one
    end of the scale can then be far off at the other. Nor can it be more than the scatter of all the runs.
    """
    observations = model.observations
    groups = observations.recipe_ids
    if model.shows(BLOCK):
        groups = groups * len(model.nuisance.labels) + model.nuisance.membership[observations.rows]
    is_number = observations.sides == 0
    values, groups = observations.values[is_number], np.unique(groups[is_number], return_inverse=True)[1]
    means = (np.bincount(groups, values) / np.bincount(groups))[groups]
    stretch = model.transform.slope(means) / model.transform.slope(np.array(level))
    nearness = np.minimum(stretch, 1 / stretch) ** 2
    squares = float(nearness @ (values - means) ** 2)
    dof = float(nearness @ (1 - 1 / np.bincount(groups)[groups]))
    modelled = min(modelled, float(observations.full_values.std()))
    # Replicates that plainly contradict the model's figure overrule it.
    if dof >= 1 and squares > 0:
        modelled = float(np.clip(modelled, *np.sqrt(squares / dof) * np.array([0.5, 2.0])))
    return float(np.sqrt((MODEL_WEIGHT * modelled**2 + squares) / (MODEL_WEIGHT + dof)))

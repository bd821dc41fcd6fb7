"""Outlier detection: which values look like typos, and are left out of the model."""

from collections.abc import Collection

import numpy as np

from designs.planning.arrays import Mask
from designs.planning.history import History
from designs.planning.model.kernel import Kernel
from designs.planning.model.learning import learn
from designs.planning.model.objective import Objective
from designs.planning.model.observations import Observations
from designs.planning.model.posterior import Posterior
from designs.planning.model.validation import leave_one_out
from designs.planning.problem import Problem

FALSE_ALARM = 0.005
"""The chance that an honest history has a value set aside."""
SCREENING_LEVEL = 0.5
"""The false-alarm rate for a second fit. A model that has seen a value is far less often surprised than this."""
MAX_RETRIED = 300
FEWEST_TO_DOUBT = 8
EXTREME_GAP = 6.0
"""A value that lies this many ranges of the others away from them is suspected without a model."""
TOLERATED_STEPS = 5
"""A miss of this many recorded steps is never a typo: a rare 1 among scores of 5 is what the lab saw."""


def without_typos(
    kernel: Kernel, problem: Problem, history: History, skipped: Collection[int]
) -> tuple[Posterior, set[int]]:
    """Return a model of the runs that are neither `skipped` nor suspected typos, and the suspects' indices.

    A typo inflates the noise that it is judged by, so each outlier is tested by a model fitted without it.
    """

    def all_but(suspects: set[int]) -> Observations:
        return Observations(problem, history, {*skipped, *suspects})

    everything = all_but(set())
    if len(suspects := _extreme_values(everything)) > 1:
        suspects -= _predictable(learn(kernel, everything, plain=True), suspects)
    model = learn(kernel, all_but(suspects) if suspects else everything)
    count = len(model.observations.values)
    for _ in range(3 if count <= MAX_RETRIED else 0):
        if not (candidates := _outliers(model, SCREENING_LEVEL / count)):
            break
        without = learn(kernel, all_but(suspects | candidates))
        confirmed = candidates & _outliers(without.given(all_but(suspects)), FALSE_ALARM / count)
        if not confirmed:
            break
        suspects |= confirmed
        model = without.given(all_but(suspects))
    # Among very many values a typo cannot hide, and one fit is all there is time for.
    if count > MAX_RETRIED and (confirmed := _outliers(model, FALSE_ALARM / count)):
        suspects |= confirmed
        model = model.given(all_but(suspects))
    return model, suspects


def _extreme_values(observations: Observations) -> set[int]:
    """Return the runs whose values are so far from all others of their length that no model is needed to tell."""
    values = observations.values
    lengths = np.array([len(recipe) for recipe in observations.recipes])[observations.rows]
    found = np.zeros(len(values), dtype=bool)
    for length in np.unique(lengths):
        for sign in (1, -1):
            group = np.flatnonzero(lengths == length)
            group = group[np.argsort(sign * values[group])]
            ranked = sign * values[group]
            for cut in range(max(4, len(group) - 1 - len(group) // 10), len(group)):
                # Censored values hide how far the rest reach.
                hidden = observations.sides[group[:cut]].mean() * sign < -0.5
                gap, span = ranked[cut] - ranked[cut - 1], ranked[cut - 1] - ranked[0]
                if gap > EXTREME_GAP * span > 0 and not hidden:
                    found[group[cut:]] = True
                    break
    return set(observations.indices[found & ~_is_corroborated(observations, found)].tolist())


def _is_corroborated(observations: Observations, extreme: Mask) -> Mask:
    """Mark the runs for which a replicate is extreme too, or the whole of a block of several runs."""
    blocks = np.unique(list(map(repr, observations.blocks)), return_inverse=True)[1][observations.rows]
    in_block, ids = np.bincount(blocks, extreme), observations.recipe_ids
    by_replicate = np.bincount(ids, extreme) > 1
    by_block = (in_block > 1) & (in_block == np.bincount(blocks))
    return np.asarray(by_replicate[ids] | by_block[blocks])


def _predictable(model: Posterior, extreme: set[int]) -> set[int]:
    """Return the extreme runs that the others predict: they share a cause, such as one level of a variable."""
    observations = model.observations
    values, is_extreme = observations.values, np.isin(observations.indices, list(extreme))
    near = np.abs(values - leave_one_out(model).predicted) < np.abs(values - np.median(values)) / 2
    return set(observations.indices[is_extreme & near].tolist())


def _outliers(model: Posterior, level: float) -> set[int]:
    """Return the runs with a p-value below `level`. A typo makes its neighbours look odd, so only the worst few."""
    observations = model.observations
    values, full = observations.values, observations.full[observations.rows]
    if len(values) < FEWEST_TO_DOUBT or observations.pass_fail:
        return set()
    held_out = leave_one_out(model)
    trusted = np.abs(values - held_out.predicted) < TOLERATED_STEPS * observations.resolution
    if model.exact:
        trusted |= observations.replicated
    if observations.problem.noise_sd == 0:
        # An exact lab's best value is recommended whatever the model thinks, so the model must follow it.
        trusted[np.where(full, Objective.of(observations.problem).loss(values), np.inf).argmin()] = True
    # Against partial runs, a surprising full run is evidence, and no typo.
    if not full.all() and observations.full_count < FEWEST_TO_DOUBT:
        trusted |= full
    p_values = np.where(trusted, 1, held_out.p_values)
    worst = np.argsort(p_values)[: 1 + len(p_values) // 50]
    worst = worst[np.unique(observations.recipe_ids[worst], return_index=True)[1]]
    return set(observations.indices[worst[p_values[worst] < level]].tolist())

"""Which values to doubt."""

from collections.abc import Collection

import numpy as np

from designs.planning.arrays import Mask
from designs.planning.history import History
from designs.planning.model.kernel import Kernel
from designs.planning.model.learning import learn
from designs.planning.model.objective import Objective
from designs.planning.model.observations import Observations
from designs.planning.model.posterior import Posterior
from designs.planning.model.validation import left_out
from designs.planning.problem import Problem

FALSE_ALARM = 0.005
"""The chance that an honest history has a value set aside."""
ODD = 0.5
"""The same for a value worth a second fit. A model that has seen the value is far less often surprised than this."""
MAX_RETRIED = 300
FEWEST_TO_DOUBT = 8
WILD_GAP = 6.0
"""A value this many ranges of the others away from them is doubted at sight."""
HONEST_STEPS = 5
"""A miss of this many recorded steps is never a typo: a rare 1 among scores of 5 is what the lab saw."""


def without_typos(
    kernel: Kernel, problem: Problem, history: History, skipped: Collection[int]
) -> tuple[Posterior, set[int]]:
    """A model of the runs that are neither `skipped` nor doubted, and the places of the doubted ones.

    A typo inflates the noise that it is judged by, so each odd value is tried by a model fitted without it.
    """

    def all_but(suspects: set[int]) -> Observations:
        return Observations(problem, history, {*skipped, *suspects})

    everything = all_but(set())
    if len(suspects := _wild(everything)) > 1:
        suspects -= _foreseen(learn(kernel, everything, plain=True), suspects)
    model = learn(kernel, all_but(suspects) if suspects else everything)
    count = len(model.observations.values)
    for _ in range(3 if count <= MAX_RETRIED else 0):
        if not (odd := _odd(model, ODD / count)):
            break
        without = learn(kernel, all_but(suspects | odd))
        guilty = odd & _odd(without.given(all_but(suspects)), FALSE_ALARM / count)
        if not guilty:
            break
        suspects |= guilty
        model = without.given(all_but(suspects))
    # Among very many values a typo cannot hide, and one fit is all there is time for.
    if count > MAX_RETRIED and (guilty := _odd(model, FALSE_ALARM / count)):
        suspects |= guilty
        model = model.given(all_but(suspects))
    return model, suspects


def _wild(observations: Observations) -> set[int]:
    """Values so far from all others of their length that no model is needed to doubt them."""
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
                if (
                    ranked[cut] - ranked[cut - 1] > WILD_GAP * (ranked[cut - 1] - ranked[0]) > 0
                    and not hidden
                ):
                    found[group[cut:]] = True
                    break
    return set(observations.indices[found & ~_vouched_for(observations, found)].tolist())


def _vouched_for(observations: Observations, wild: Mask) -> Mask:
    """Whether a replicate is as far out, or the whole of a block of several runs."""
    blocks = np.unique(list(map(repr, observations.blocks)), return_inverse=True)[1][observations.rows]
    in_block, ids = np.bincount(blocks, wild), observations.recipe_ids
    return np.asarray(
        (np.bincount(ids, wild) > 1)[ids] | ((in_block > 1) & (in_block == np.bincount(blocks)))[blocks]
    )


def _foreseen(model: Posterior, wild: set[int]) -> set[int]:
    """The wild values that the others lead one to expect: they share a cause, such as one level of a variable."""
    observations = model.observations
    values, is_wild = observations.values, np.isin(observations.indices, list(wild))
    near = np.abs(values - left_out(model).predicted) < np.abs(values - np.median(values)) / 2
    return set(observations.indices[is_wild & near].tolist())


def _odd(model: Posterior, rarity: float) -> set[int]:
    """The values that the others account for worst. A typo makes its neighbours look odd, so few at a time."""
    observations = model.observations
    values, full = observations.values, observations.full[observations.rows]
    if len(values) < FEWEST_TO_DOUBT or observations.pass_fail:
        return set()
    held_out = left_out(model)
    trusted = np.abs(values - held_out.predicted) < HONEST_STEPS * observations.resolution
    if model.exact:
        trusted |= observations.replicated
    if observations.problem.noise_sd == 0:
        # An exact lab's best value is recommended whatever the model thinks, so the model must follow it.
        trusted[np.where(full, Objective.of(observations.problem).loss(values), np.inf).argmin()] = True
    # Against partial runs, a surprising full run is evidence, and no typo.
    if not full.all() and observations.full_count < FEWEST_TO_DOUBT:
        trusted |= full
    surprise = np.where(trusted, 1, held_out.surprise)
    worst = np.argsort(surprise)[: 1 + len(surprise) // 50]
    worst = worst[np.unique(observations.recipe_ids[worst], return_index=True)[1]]
    return set(observations.indices[worst[surprise[worst] < rarity]].tolist())

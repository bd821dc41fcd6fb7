"""When a run is best spent on repeating an order in another block, to show how much the blocks differ."""

import numpy as np

from designs.planning.adaptive.assessment import Assessment
from designs.planning.adaptive.ranking import Ranking
from designs.planning.model.confounding import confounded_blocks
from designs.planning.model.nuisance import BLOCK
from designs.planning.model.posterior import Posterior
from designs.planning.problem import Recipe

SMALLEST_BLOCK = 3
"""In a smaller one, too few runs gain from the link."""
MIN_VARIANCE_RATIO = 1.5
"""By this factor a repeat must beat what the model knows of a shift. Less repeats oftener, and gains nothing."""


def linking_recipe(assessment: Assessment) -> Recipe | None:
    """Return a measured recipe to repeat so as to link two blocks, or None if that is not worth a run."""
    ranking = assessment.ranking
    if any(map(ranking.run_log.measured_like, ranking.run_log.pending)):
        return None
    if confounded := confounded_blocks(ranking.model):
        return _from_another_block(ranking, confounded)
    if not ranking.model.shows(BLOCK):
        return None
    if ranking.problem.batch_size > SMALLEST_BLOCK:
        return ranking.leader if _next_batch_needs_a_link(assessment) else None
    return _from_another_block(ranking, []) if _latest_block_needs_a_link(ranking.model) else None


def _next_batch_needs_a_link(assessment: Assessment) -> bool:
    """Say whether the next batch, likely a new block, needs a known recipe for its shift to show."""
    run_log, batch = assessment.ranking.run_log, assessment.ranking.problem.batch_size
    keys, noise = run_log.space.keys(assessment.shortlist), assessment.ranking.model.noise_variance.mean()
    new = [row for row, key in enumerate(keys) if key not in run_log.responses][:batch]
    if not new or not run_log.may_repeat(keys[0]):
        return False
    covariance = assessment.joint[1].mean(axis=0)
    without_link = covariance[np.ix_(new, new)].mean() + noise / batch
    return bool(without_link > MIN_VARIANCE_RATIO * (covariance[0, 0] + noise))


def _latest_block_needs_a_link(model: Posterior) -> bool:
    """Say whether the shift of the latest block, which a single run is likely to join, is too uncertain."""
    latest = _latest(model)
    uncertainty = model.nuisance_effect(model.nuisance.block_contrasts(np.array([latest])), BLOCK)[1][0]
    return bool(
        len(_recipes_in(model, [latest])) >= SMALLEST_BLOCK
        and uncertainty > MIN_VARIANCE_RATIO * 2 * model.noise_variance.mean()
    )


def _from_another_block(ranking: Ranking, preferred: list[int]) -> Recipe | None:
    """Return the best recipe of the `preferred` blocks, or else of any but the latest; None if that has one already."""
    model, run_log = ranking.model, ranking.run_log
    latest = _latest(model)
    others = set(preferred) - {latest}
    if not others:
        others = set(range(len(model.nuisance.labels))) - {latest}
    there = _recipes_in(model, list(others))
    for key in _recipes_in(model, [latest]):
        if there.intersection([key, *run_log.measured_like(key)]):
            return None
    there = set(filter(run_log.may_repeat, there))
    ranked = run_log.space.keys(ranking.ranked)
    return next((run_log.recommendable[key] for key in ranked if key in there), None)


def _latest(model: Posterior) -> int:
    return int(model.nuisance.membership[model.observations.times.argmax()])


def _recipes_in(model: Posterior, blocks: list[int]) -> set[Recipe]:
    rows = np.flatnonzero(np.isin(model.nuisance.membership, blocks))
    return {model.observations.recipes[row] for row in rows.tolist()}

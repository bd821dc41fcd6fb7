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
WORTH = 1.5
"""By this factor a repeat must beat what the model knows of a shift. Less repeats oftener, and gains nothing."""


def linking_recipe(assessment: Assessment) -> Recipe | None:
    ranking = assessment.ranking
    if any(map(ranking.tried.measured_like, ranking.tried.pending)):
        return None
    if confounded := confounded_blocks(ranking.model):
        return _from_another_block(ranking, confounded)
    if not ranking.model.shows(BLOCK):
        return None
    if ranking.problem.batch_size > SMALLEST_BLOCK:
        return ranking.leader if _next_batch_needs_a_link(assessment) else None
    return _from_another_block(ranking, []) if _latest_block_needs_a_link(ranking.model) else None


def _next_batch_needs_a_link(assessment: Assessment) -> bool:
    """A batch is likely to be a new block, whose shift shows only against what is expected of its orders."""
    tried, batch = assessment.ranking.tried, assessment.ranking.problem.batch_size
    keys, noise = tried.space.keys(assessment.shortlist), assessment.ranking.model.noise_variance.mean()
    new = [row for row, key in enumerate(keys) if key not in tried.responses][:batch]
    if not new or not tried.may_repeat(keys[0]):
        return False
    covariance = assessment.joint[1].mean(axis=0)
    return bool(covariance[np.ix_(new, new)].mean() + noise / batch > WORTH * (covariance[0, 0] + noise))


def _latest_block_needs_a_link(model: Posterior) -> bool:
    """A single run is likely to fall into the block of the last."""
    latest = _latest(model)
    doubt = model.nuisance_effect(model.nuisance.against_the_others(np.array([latest])), BLOCK)[1][0]
    return bool(
        len(_recipes_in(model, [latest])) >= SMALLEST_BLOCK
        and doubt > WORTH * 2 * model.noise_variance.mean()
    )


def _from_another_block(ranking: Ranking, preferred: list[int]) -> Recipe | None:
    """The best order of those blocks or else of any but the latest, unless the latest has one of them already."""
    model, tried = ranking.model, ranking.tried
    latest = _latest(model)
    others = [block for block in preferred if block != latest]
    there = _recipes_in(
        model, others or [block for block in range(len(model.nuisance.labels)) if block != latest]
    )
    if any(
        like in there for key in _recipes_in(model, [latest]) for like in (key, *tried.measured_like(key))
    ):
        return None
    there = {key for key in there if tried.may_repeat(key)}
    return next((tried.spellings[key] for key in tried.space.keys(ranking.ranked) if key in there), None)


def _latest(model: Posterior) -> int:
    return int(model.nuisance.membership[model.observations.times.argmax()])


def _recipes_in(model: Posterior, blocks: list[int]) -> set[Recipe]:
    rows = np.flatnonzero(np.isin(model.nuisance.membership, blocks))
    return {model.observations.recipes[row] for row in rows.tolist()}

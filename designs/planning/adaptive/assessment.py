"""Where an experiment stands by its model. A plan and an analysis both start from this, and so agree."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from designs.planning.adaptive import baseline, stopping, warnings
from designs.planning.adaptive.candidates import shortlist
from designs.planning.adaptive.feasibility import Viability
from designs.planning.adaptive.ranking import Ranking
from designs.planning.adaptive.shortfall import outlook
from designs.planning.adaptive.tried import Tried
from designs.planning.history import Best, Estimate, Plan
from designs.planning.lazy import lazy
from designs.planning.model.fitting import fit


class Assessment:
    """Needs `can_model(tried)`."""

    def __init__(self, tried: Tried, viability: Viability) -> None:
        self.viability = viability
        self.ranking = ranking = Ranking(tried, fit(tried.problem, tried.history), viability)
        self.shortlist = shortlist(ranking)
        self.joint = mean, covariance = ranking.model.joint(self.shortlist)
        rivals = viability.is_likely(self.shortlist) & ranking.open_to_doubt(self.shortlist)
        rows = np.flatnonzero([True, *rivals[1:]])
        self.tolerance = stopping.tolerance(ranking)
        ahead = outlook(
            ranking, self.shortlist[rows], mean[:, rows], covariance[:, rows[:, None], rows], self.tolerance
        )
        self.chance_better, self.headroom = ahead.chance_better, ahead.headroom

    @lazy
    def standing(self) -> Plan:
        """A plan that says where things stand, and proposes nothing yet."""
        ranking, tried = self.ranking, self.ranking.tried
        [gain] = baseline.gains(ranking, tried.space.stack([ranking.best.recipe]))
        by_model = (
            *warnings.about_target(ranking, self.tolerance, self.headroom),
            *warnings.about_flagged_runs(tried, self.viability, ranking, ranking.best, self.tolerance),
            *warnings.about_fit(tried, ranking.fit),
        )
        plan = _standing(tried, self.viability, ranking.best, gain, by_model)
        return replace(
            plan, chance_better=self.chance_better, tolerance=self.tolerance, headroom=self.headroom
        )


def standing_without_model(tried: Tried, viability: Viability) -> Plan:
    keys = tried.space.stack(tried.spellings)
    best = tried.best_observed(tried.space.keys(keys[viability.safest(keys)]))
    if best is None:
        return _standing(tried, viability, None, None, ())
    flagged = warnings.about_flagged_runs(tried, viability, None, best, tried.problem.tolerance or 0)
    return _standing(tried, viability, best, baseline.observed_gain(tried, best), flagged)


def _standing(
    tried: Tried,
    viability: Viability,
    best: Best | None,
    gain: Estimate | None,
    further_warnings: Iterable[str],
) -> Plan:
    if best:
        recipe = tried.space.stack([best.recipe])
        [others], [chance] = viability.estimates(recipe), viability.chances_within(recipe)
        best = replace(best, others=others, chance_within_limits=chance, gain=gain)
    found = (
        *warnings.about_runs(tried, viability),
        *warnings.about_limits(tried, viability, best),
        *further_warnings,
    )
    return Plan(best=best, warnings=found, offers=tuple(warnings.offers(tried, viability)))

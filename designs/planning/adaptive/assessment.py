"""Where an experiment stands by its model. A plan and an analysis both start from this, and so agree."""

import numpy as np

from designs.planning.adaptive import stopping, warnings
from designs.planning.adaptive.candidates import shortlist
from designs.planning.adaptive.ranking import Ranking
from designs.planning.adaptive.tried import Tried
from designs.planning.adaptive.viability import Viability
from designs.planning.history import Plan
from designs.planning.model.fitting import fit


class Assessment:
    """Needs `can_model(tried)`."""

    def __init__(self, tried: Tried, viability: Viability) -> None:
        self.viability = viability
        self.ranking = ranking = Ranking(tried, fit(tried.problem, tried.history))
        self.shortlist = shortlist(ranking, viability)
        self.joint = mean, covariance = ranking.model.joint(self.shortlist)
        rivals = viability.is_likely(self.shortlist) & ranking.open_to_doubt(self.shortlist)
        rows = np.flatnonzero([True, *rivals[1:]])
        self.tolerance = stopping.tolerance(ranking)
        self.chance_better = stopping.chance_better(
            ranking, mean[:, rows], covariance[:, rows[:, None], rows], self.tolerance
        )
        self.warnings = [*warnings.about_runs(tried, viability), *warnings.about_fit(tried, ranking.fit)]

    @property
    def standing(self) -> Plan:
        """A plan that says where things stand, and proposes nothing yet."""
        return Plan(
            (), self.ranking.best, "in_progress", self.chance_better, self.tolerance, tuple(self.warnings)
        )


def standing_without_model(tried: Tried, viability: Viability) -> Plan:
    return Plan(best=tried.best_observed(), warnings=tuple(warnings.about_runs(tried, viability)))

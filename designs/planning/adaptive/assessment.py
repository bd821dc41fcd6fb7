"""Where an experiment stands by its model. A plan and an analysis both start from this, and so agree."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from designs.planning.adaptive import baseline, stopping, warnings
from designs.planning.adaptive.candidates import shortlist
from designs.planning.adaptive.feasibility import Feasibility
from designs.planning.adaptive.ranking import Ranking
from designs.planning.adaptive.regret import estimate_regret
from designs.planning.adaptive.run_log import RunLog
from designs.planning.history import Best, Estimate, Plan
from designs.planning.lazy import lazy
from designs.planning.model.fitting import fit


class Assessment:
    """The fitted model, its leader and rivals, and how much better they may be. It needs `can_model(run_log)`."""

    def __init__(self, run_log: RunLog, feasibility: Feasibility) -> None:
        self.feasibility = feasibility
        self.ranking = ranking = Ranking(run_log, fit(run_log.problem, run_log.history), feasibility)
        self.shortlist = shortlist(ranking)
        self.joint = mean, covariance = ranking.model.joint(self.shortlist)
        rivals = feasibility.is_likely(self.shortlist) & ranking.is_informative(self.shortlist)
        rows = np.flatnonzero([True, *rivals[1:]])
        self.tolerance = stopping.tolerance(ranking)
        regret = estimate_regret(
            ranking, self.shortlist[rows], mean[:, rows], covariance[:, rows[:, None], rows], self.tolerance
        )
        self.chance_better, self.headroom = regret.chance_better, regret.headroom

    @lazy
    def status(self) -> Plan:
        """A plan with the recommendation and the warnings, which proposes no runs yet."""
        ranking, run_log = self.ranking, self.ranking.run_log
        [gain] = baseline.gains(ranking, run_log.space.stack([ranking.best.recipe]))
        by_model = (
            *warnings.about_target(ranking, self.tolerance, self.headroom),
            *warnings.about_flagged_runs(run_log, self.feasibility, ranking, ranking.best, self.tolerance),
            *warnings.about_fit(run_log, ranking.fit),
        )
        plan = _status(run_log, self.feasibility, ranking.best, gain, by_model)
        return replace(
            plan, chance_better=self.chance_better, tolerance=self.tolerance, headroom=self.headroom
        )


def status_without_model(run_log: RunLog, feasibility: Feasibility) -> Plan:
    """Return a plan that recommends the best recipe as measured, and proposes no runs yet."""
    keys = run_log.space.stack(run_log.recommendable)
    best = run_log.best_observed(run_log.space.keys(keys[feasibility.safest(keys)]))
    if best is None:
        return _status(run_log, feasibility, None, None, ())
    flagged = warnings.about_flagged_runs(run_log, feasibility, None, best, run_log.problem.tolerance or 0)
    return _status(run_log, feasibility, best, baseline.observed_gain(run_log, best), flagged)


def _status(
    run_log: RunLog,
    feasibility: Feasibility,
    best: Best | None,
    gain: Estimate | None,
    further_warnings: Iterable[str],
) -> Plan:
    if best:
        recipe = run_log.space.stack([best.recipe])
        [others], [chance] = feasibility.estimates(recipe), feasibility.chances_within(recipe)
        best = replace(best, others=others, chance_within_limits=chance, gain=gain)
    found = (
        *warnings.about_runs(run_log, feasibility),
        *warnings.about_limits(run_log, feasibility, best),
        *further_warnings,
    )
    return Plan(best=best, warnings=found, offers=tuple(warnings.offers(run_log, feasibility)))

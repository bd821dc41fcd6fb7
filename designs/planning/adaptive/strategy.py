"""The adaptive planner: when to explore, when to repeat a run, and when to stop."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain, islice

from designs.planning.adaptive.acquisition import most_promising
from designs.planning.adaptive.assessment import Assessment, standing_without_model
from designs.planning.adaptive.first_runs import can_model, spread_out
from designs.planning.adaptive.links import linking_order
from designs.planning.adaptive.ranking import Ranking
from designs.planning.adaptive.stopping import SETTLED, runs_to_confirm, seen_enough
from designs.planning.adaptive.tried import Tried
from designs.planning.adaptive.viability import Viability
from designs.planning.history import Basis, History, Plan, Proposal, Stage
from designs.planning.problem import Problem


def plan_adaptively(problem: Problem, history: History) -> Plan:
    """For the strategy `adaptive`, and for refining a finished schedule."""
    tried = Tried(problem, history)
    viability = Viability(tried)
    if not can_model(tried):
        return _open(tried, viability)
    assessment = Assessment(tried, viability)
    ranking, standing = assessment.ranking, assessment.standing
    stage: Stage = "refine" if problem.strategy == "pivot_partition" else "adaptive"
    owed = tried.owed_replicates(stage)
    checks = _second_looks(ranking, stage)
    if problem.stop_early and assessment.chance_better < SETTLED and seen_enough(ranking):
        confirmation = _confirmation(assessment, stage)
        # Runs that cannot finish a confirmation are better spent on the search.
        if len(confirmation) <= max(0, problem.max_runs - history.spent):
            checks += confirmation
            return _conclude(tried, standing, owed + checks, "budget" if checks else "converged")
    planned = owed + checks + _link(assessment, stage)
    return _conclude(tried, standing, chain(planned, most_promising(assessment, stage, planned)), "budget")


def _open(tried: Tried, viability: Viability) -> Plan:
    stage: Stage = "refine" if tried.problem.strategy == "pivot_partition" else "initial"
    proposals = tried.owed_replicates(stage)
    reason = "Chosen to be unlike the other runs, so as to learn which kind of effect matters."
    for order in spread_out(tried, viability, tried.history.room(tried.problem)):
        proposals += tried.replicated(Proposal(order, stage, reason))
    return _conclude(tried, standing_without_model(tried, viability), proposals, "budget")


def _conclude(tried: Tried, standing: Plan, wanted: Iterable[Proposal], basis: Basis) -> Plan:
    """As many wanted runs as there is room for, or else the finish."""
    proposals = tuple(islice(wanted, tried.history.room(tried.problem)))
    if proposals or tried.history.pending:
        return replace(standing, proposals=proposals)
    return replace(standing, basis="exhaustive" if tried.exhausted() else basis)


def _second_looks(ranking: Ranking, stage: Stage) -> list[Proposal]:
    tried = ranking.tried
    reason = "A replicate: this order's response was too good to trust from one run."
    return [
        Proposal(tried.spellings[key], stage, reason, replicate=True)
        for key in ranking.too_good
        if not ranking.at_face_value and key not in tried.pending and key not in tried.ruled_out
    ]


def _link(assessment: Assessment, stage: Stage) -> list[Proposal]:
    reason = "A replicate from an earlier block, to show how much the blocks differ."
    order = linking_order(assessment)
    return [Proposal(order, stage, reason, replicate=True)] if order else []


def _confirmation(assessment: Assessment, stage: Stage) -> list[Proposal]:
    ranking = assessment.ranking
    tried, key = ranking.tried, ranking.problem.canonical(ranking.leader)
    missing = (
        0 if key in tried.ruled_out else runs_to_confirm(ranking, assessment.tolerance) - tried.runs_of(key)
    )
    reason = "A replicate of the best order so far, to confirm that its response was not luck."
    return [Proposal(ranking.leader, stage, reason, replicate=True)] * missing
